// Editing a line at the prompt, with a history. The terminal's own editing and echo are off until the line is done.
#include "sh.h"

#define CONTROL(letter) ((letter) & 0x1f)

enum { HISTORY_SIZE = 500, ESCAPE = 0x1b, RUBOUT = 0x7f };
// Keys that have no control character of their own.
enum { NO_KEY = -1, DELETE_KEY = 0x100, WORD_LEFT, WORD_RIGHT, UNKNOWN_KEY };

static struct list history;

struct editor {
	int fd;
	const char *prompt;
	struct buffer line, screen; // `screen` is what has still to be written
	size_t cursor;
	size_t width, shown_at; // the terminal's, and where its cursor is, in cells from the start of the prompt
	size_t recalled;	// an index into the history, or its length for the line that is being typed
	char *unfinished;	// that line, while an older one is shown
};

static bool continues_character(char byte)
{
	return (byte & 0xc0) == 0x80;
}

// A character of UTF-8 takes one cell, and a sequence such as a colour in the prompt takes none.
static size_t cells(const char *text, size_t length)
{
	size_t count = 0;

	for (size_t i = 0; i < length; i++) {
		if (text[i] == ESCAPE)
			while (i < length && !isalpha(text[i]))
				i++;
		else
			count += !continues_character(text[i]);
	}
	return count;
}

static size_t cell_of(const struct editor *editor, size_t index)
{
	return cells(editor->prompt, strlen(editor->prompt)) + cells(editor->line.data, index);
}

static void move_along(struct editor *editor, long distance, char backwards, char forwards)
{
	if (distance != 0)
		buffer_printf(&editor->screen, "\033[%ld%c", distance < 0 ? -distance : distance,
			      distance < 0 ? backwards : forwards);
}

// A long line wraps, so a move may be to another row.
static void move_to(struct editor *editor, size_t index)
{
	long from = editor->shown_at, to = cell_of(editor, index), width = editor->width;

	move_along(editor, to / width - from / width, 'A', 'B');
	move_along(editor, to % width - from % width, 'D', 'C');
	editor->cursor = index;
	editor->shown_at = to;
}

// Shows the line from the cursor on, and leaves the cursor at `index`.
static void draw(struct editor *editor, size_t index, bool erases)
{
	size_t start = editor->shown_at;

	for (const char *byte = editor->line.data + editor->cursor; *byte; byte++)
		buffer_add_char(&editor->screen, *byte == '\t' ? ' ' : *byte);
	editor->shown_at = cell_of(editor, editor->line.length);
	// A terminal stays in the last column until one more character comes.
	if (editor->shown_at > start && editor->shown_at % editor->width == 0)
		buffer_printf(&editor->screen, " \r");
	if (erases)
		buffer_printf(&editor->screen, "\033[J");
	move_to(editor, index);
}

// Every change is this one: the bytes from `start` to `end` give way to a text, and the cursor follows it.
static void replace(struct editor *editor, size_t start, size_t end, const char *text)
{
	char *tail = strdup(editor->line.data + end);

	move_to(editor, start);
	editor->line.length = start;
	buffer_printf(&editor->line, "%s%s", text, tail);
	editor->line.data[editor->line.length] = '\0';
	draw(editor, start + strlen(text), end > start);
	free(tail);
}

static size_t previous_character(const struct editor *editor)
{
	size_t index = editor->cursor;

	while (index > 0 && continues_character(editor->line.data[--index]))
		continue;
	return index;
}

static size_t next_character(const struct editor *editor)
{
	size_t index = editor->cursor;

	while (index < editor->line.length && continues_character(editor->line.data[++index]))
		continue;
	return index;
}

static size_t previous_word(const struct editor *editor)
{
	size_t index = editor->cursor;

	while (index > 0 && isspace(editor->line.data[index - 1]))
		index--;
	while (index > 0 && !isspace(editor->line.data[index - 1]))
		index--;
	return index;
}

static size_t next_word(const struct editor *editor)
{
	size_t index = editor->cursor + strspn(editor->line.data + editor->cursor, " \t");

	return index + strcspn(editor->line.data + index, " \t");
}

static void recall(struct editor *editor, size_t entry)
{
	if (entry > history.count)
		return;
	if (editor->recalled == history.count) {
		free(editor->unfinished);
		editor->unfinished = strdup(editor->line.data);
	}
	editor->recalled = entry;
	replace(editor, 0, editor->line.length, entry < history.count ? history.items[entry] : editor->unfinished);
}

static void remember(const char *line)
{
	if (!line[strspn(line, " \t")] || (history.count > 0 && equal(line, history.items[history.count - 1])))
		return;
	if (history.count == HISTORY_SIZE) {
		free(history.items[0]);
		memmove(history.items, history.items + 1, history.count-- * sizeof(char *));
	}
	list_add(&history, strdup(line));
}

int builtin_history(char **argv)
{
	(void)argv;
	for (size_t i = 0; i < history.count; i++)
		dprintf(STDOUT, "%5zu  %s\n", i + 1, history.items[i]);
	return 0;
}

static int read_byte(int fd)
{
	unsigned char byte;

	errno = 0;
	return read(fd, &byte, 1) == 1 ? byte : NO_KEY;
}

// A special key sends ESC, then [ or O, then perhaps numbers, and a letter or a tilde.
static int read_key(int fd)
{
	int byte = read_byte(fd), number = 0;
	bool modified = false;

	if (byte != ESCAPE)
		return byte;
	byte = read_byte(fd);
	if (byte != '[' && byte != 'O')
		return byte == 'b' ? WORD_LEFT : byte == 'f' ? WORD_RIGHT : byte < ' ' ? byte : UNKNOWN_KEY;
	while ((byte = read_byte(fd)) == ';' || isdigit(byte)) {
		modified |= byte == ';';
		if (!modified && number < 100)
			number = 10 * number + byte - '0';
	}
	switch (byte == '~' ? number : byte) {
	case NO_KEY: return NO_KEY;
	case 'A': return CONTROL('P');
	case 'B': return CONTROL('N');
	case 'C': return modified ? WORD_RIGHT : CONTROL('F');
	case 'D': return modified ? WORD_LEFT : CONTROL('B');
	case 'H': case 1: case 7: return CONTROL('A');
	case 'F': case 4: case 8: return CONTROL('E');
	case 3: return DELETE_KEY;
	default: return UNKNOWN_KEY;
	}
}

// A character of several bytes goes in whole, so that the terminal is never sent half of one.
static void insert(struct editor *editor, int first)
{
	char character[5] = { first };

	for (int i = 1, length = first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : first >= 0xc0 ? 2 : 1; i < length; i++) {
		int byte = read_byte(editor->fd);

		if (byte == NO_KEY || !continues_character(byte))
			return;
		character[i] = byte;
	}
	replace(editor, editor->cursor, editor->cursor, character);
}

static void draw_afresh(struct editor *editor, const char *before)
{
	size_t cursor = editor->cursor;

	buffer_printf(&editor->screen, "%s%s", before, editor->prompt);
	editor->cursor = 0;
	editor->shown_at = cell_of(editor, 0);
	draw(editor, cursor, false);
}

static void obey(struct editor *editor, int key)
{
	size_t cursor = editor->cursor, end = editor->line.length;

	switch (key) {
	case CONTROL('A'): return move_to(editor, 0);
	case CONTROL('E'): return move_to(editor, end);
	case CONTROL('B'): return move_to(editor, previous_character(editor));
	case CONTROL('F'): return move_to(editor, next_character(editor));
	case WORD_LEFT: return move_to(editor, previous_word(editor));
	case WORD_RIGHT: return move_to(editor, next_word(editor));
	case CONTROL('P'): return recall(editor, editor->recalled - 1);
	case CONTROL('N'): return recall(editor, editor->recalled + 1);
	case CONTROL('H'): case RUBOUT: return replace(editor, previous_character(editor), cursor, "");
	case CONTROL('D'): case DELETE_KEY: return replace(editor, cursor, next_character(editor), "");
	case CONTROL('W'): return replace(editor, previous_word(editor), cursor, "");
	case CONTROL('U'): return replace(editor, 0, cursor, "");
	case CONTROL('K'): return replace(editor, cursor, end, "");
	case CONTROL('L'): return draw_afresh(editor, "\033[H\033[2J");
	default:
		if (key == '\t' || (key >= ' ' && key < DELETE_KEY))
			insert(editor, key);
	}
}

static void show(struct editor *editor)
{
	write_all(STDERR, editor->screen.data, editor->screen.length);
	editor->screen.length = 0;
}

// Returns false if the line was not ended by Return.
static bool edit(struct editor *editor)
{
	draw_afresh(editor, "");
	for (;;) {
		show(editor);

		int key = read_key(editor->fd);

		if (key == NO_KEY || (key == CONTROL('D') && editor->line.length == 0))
			return false;
		if (key == '\n' || key == '\r')
			break;
		obey(editor, key);
	}
	move_to(editor, editor->line.length);
	buffer_add_char(&editor->screen, '\n');
	return true;
}

// Adds a line to `input`, or nothing at Ctrl-D and Ctrl-C, which leaves EINTR in errno. Returns false, having done
// nothing, if this is no terminal.
bool edit_line(int fd, const char *prompt, struct buffer *input)
{
	struct termios usual, raw;
	struct winsize size = { 0 };

	if (!isatty(STDERR) || ioctl(fd, TCGETS, &usual) < 0)
		return false;
	raw = usual;
	raw.c_lflag &= ~(ICANON | ECHO);
	raw.c_cc[VMIN] = 1;
	ioctl(fd, TCSETS, &raw);
	ioctl(fd, TIOCGWINSZ, &size);

	struct editor editor = { .fd = fd, .prompt = prompt, .width = size.ws_col ?: 80, .recalled = history.count };

	buffer_reserve(&editor.line, 0);

	bool entered = edit(&editor);
	int error = entered ? 0 : errno;

	ioctl(fd, TCSETS, &usual);
	show(&editor);
	if (entered) {
		remember(editor.line.data);
		buffer_printf(input, "%s\n", editor.line.data);
	}
	free(editor.line.data);
	free(editor.screen.data);
	free(editor.unfinished);
	errno = error;
	return true;
}
