#include "sh.h"

// Longest first.
static const char *const operators[] = {
	"<<-", "&&", "||", ";;", ">>", ">|", "<<", ">&", "<&", "&", "|", ";", ">", "<", "(", ")", "\n",
};

static size_t enclosed_length(const char *text, size_t length, char closer)
{
	while (text[length] != closer) {
		char character = text[length];
		size_t step = 1;

		if (character == '\0')
			return 0;
		if (closer == ')' && character == '(')
			step = enclosed_length(text + length, 1, ')');
		else if (closer == '`' ? character == '\\' : closer != '\'' && !(closer == '"' && character == '\''))
			step = construct_length(text + length);
		if (step == 0)
			return 0;
		length += step;
	}
	return length + 1;
}

// The length of the quotation, escape or substitution at the start of a text, or 1 for a plain character. It is 0 if
// the text ends first.
size_t construct_length(const char *text)
{
	if (text[0] == '\\')
		return text[1] ? 2 : 1;
	if (text[0] == '\'' || text[0] == '"' || text[0] == '`')
		return enclosed_length(text, 1, text[0]);
	if (text[0] == '$' && (text[1] == '(' || text[1] == '{'))
		return enclosed_length(text, 2, text[1] == '(' ? ')' : '}');
	return 1;
}

static const char *prompt(const struct lexer *lexer)
{
	bool first = lexer->input.length == 0;
	const char *chosen = get_variable(first ? "PS1" : "PS2");

	return chosen ? chosen : !first ? "> " : getuid() == 0 ? "# " : "$ ";
}

// Reads a byte at a time, since what follows the line may be meant for the command on it.
static bool read_line(struct lexer *lexer)
{
	size_t before = lexer->input.length;
	char byte = '\0';

	if (lexer->fd < 0 || lexer->failed)
		return false;
	if (lexer->prompts && edit_line(lexer->fd, prompt(lexer), &lexer->input)) {
		lexer->failed = errno == EINTR;
		return lexer->input.length > before;
	}
	if (lexer->prompts)
		dprintf(STDERR, "%s", prompt(lexer));
	while (byte != '\n') {
		long count = read(lexer->fd, &byte, 1);

		if (count < 0 && errno == EINTR) {
			// Ctrl-C throws away what has been typed. To a script, a signal is no reason to stop reading.
			if (!lexer->prompts)
				continue;
			lexer->failed = true;
			return false;
		}
		if (count <= 0)
			break;
		if (byte != '\0')
			buffer_add_char(&lexer->input, byte);
	}
	return lexer->input.length > before;
}

// The input that is left, which is empty only at the very end. Reading more may move it.
static const char *rest(struct lexer *lexer)
{
	if (lexer->position == lexer->input.length)
		read_line(lexer);
	return lexer->input.data + lexer->position;
}

void syntax_error(struct lexer *lexer, const char *problem)
{
	if (!lexer->failed)
		abandon("syntax error: %s", problem);
	lexer->failed = true;
}

static void skip_blanks(struct lexer *lexer)
{
	for (;;) {
		const char *text = rest(lexer);

		if (*text == ' ' || *text == '\t' || *text == '\r')
			lexer->position++;
		else if (*text == '#')
			lexer->position += strcspn(text, "\n");
		else if (text[0] == '\\' && text[1] == '\n')
			lexer->position += 2;
		else
			return;
	}
}

static void read_documents(struct lexer *lexer)
{
	for (struct redirection *here = lexer->unread_documents; here; here = here->next_unread) {
		struct buffer document = { 0 };
		char *end = expand_text(here->word);

		for (const char *line; *(line = rest(lexer));) {
			size_t indent = here->indented ? strspn(line, "\t") : 0;

			line += indent;

			size_t length = strcspn(line, "\n"), with_newline = length + (line[length] == '\n');

			lexer->position += indent + with_newline;
			if (length == strlen(end) && strncmp(line, end, length) == 0)
				break;
			buffer_add(&document, line, with_newline);
		}
		here->document = buffer_finish(&document);
		free(end);
	}
	lexer->unread_documents = NULL;
}

static bool scan_operator(struct lexer *lexer, const char *text)
{
	bool numbered = isdigit(text[0]) && (text[1] == '<' || text[1] == '>');

	lexer->redirected_fd = numbered ? *text++ - '0' : -1;
	for (size_t i = 0; i < LENGTH(operators); i++) {
		if (*text != *operators[i] || strncmp(text, operators[i], strlen(operators[i])) != 0)
			continue;
		lexer->position += numbered + strlen(operators[i]);
		lexer->text = strdup(operators[i]);
		if (*text == '\n')
			read_documents(lexer);
		return true;
	}
	return false;
}

static void scan_word(struct lexer *lexer)
{
	for (const char *text; *(text = rest(lexer)) && !strchr(" \t\r\n&|;<>()", *text);) {
		size_t length = construct_length(text);

		if (length == 0 && !read_line(lexer)) {
			syntax_error(lexer, "a quotation or a substitution is not closed");
			break;
		}
		lexer->position += length;
	}
	lexer->text = strndup(lexer->input.data + lexer->token_start, lexer->position - lexer->token_start);
}

// After an error it gives only TOKEN_END, so the parser comes to an end by itself.
enum token peek(struct lexer *lexer)
{
	if (!lexer->scanned && !lexer->failed) {
		lexer->previous_end = lexer->position;
		skip_blanks(lexer);
		lexer->scanned = true;
		lexer->token_start = lexer->position;

		const char *text = lexer->input.data + lexer->position;

		lexer->token = *text == '\0' ? TOKEN_END : scan_operator(lexer, text) ? TOKEN_OPERATOR : TOKEN_WORD;
		if (lexer->token == TOKEN_WORD)
			scan_word(lexer);
	}
	return lexer->failed ? TOKEN_END : lexer->token;
}

// Consumes the token that peek() saw. Its text is the caller's to free.
char *take(struct lexer *lexer)
{
	char *text = lexer->text;

	lexer->text = NULL;
	lexer->scanned = false;
	lexer->previous_end = lexer->position;
	return text;
}

// If the "(" that peek() saw starts a (( ... )), consumes all that and returns what is inside. Otherwise it is NULL.
char *take_arithmetic(struct lexer *lexer)
{
	const char *inner = lexer->input.data + lexer->position;
	size_t length = *inner == '(' ? enclosed_length(inner, 1, ')') : 0;

	if (length == 0 || inner[length] != ')')
		return NULL;
	lexer->position += length + 1;
	free(take(lexer));
	return strndup(inner + 1, length - 2);
}

// Forgets the commands before, and what is left of a line that was wrong.
void start_line(struct lexer *lexer)
{
	free(take(lexer));
	buffer_reserve(&lexer->input, 0);
	if (lexer->fd >= 0) {
		buffer_drop(&lexer->input, lexer->failed ? lexer->input.length : lexer->position);
		lexer->position = 0;
	}
	lexer->failed = false;
	lexer->unread_documents = NULL;
}
