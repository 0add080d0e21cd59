#include "libc.h"

enum { READ_SIZE = 8192 };

// The next line, with a NUL in place of its newline, good until the next call. NULL at the end, or with errno set.
char *next_line(struct line_reader *reader, size_t *length)
{
	struct buffer *text = &reader->text;
	char *end = memchr(text->data + reader->start, '\n', text->length - reader->start);

	while (!end) {
		buffer_drop(text, reader->start);
		reader->start = 0;
		// The read may wait, and whoever reads our output should not.
		flush();
		errno = 0;

		long count = buffer_read(text, reader->fd, READ_SIZE);

		if (count < 0 || text->length == 0) {
			free(buffer_finish(text));
			return NULL;
		}
		if (count == 0) {
			buffer_add_char(text, '\n');
			count = 1;
		}
		end = memchr(text->data + text->length - count, '\n', count);
	}

	char *line = text->data + reader->start;

	*end = '\0';
	*length = end - line;
	reader->start += *length + 1;
	return line;
}

// Opens each file in turn, or uses standard input for "-" or no file at all. Returns 1 if anything failed.
int for_each_input(char **paths, int (*use)(int fd, const char *path))
{
	int failed = *paths ? 0 : use(STDIN, "-");

	for (; *paths; paths++) {
		bool is_stdin = equal(*paths, "-");
		int fd = is_stdin ? STDIN : open(*paths, O_RDONLY, 0);

		failed |= fd < 0 ? warn("%s", *paths) : use(fd, *paths);
		if (fd >= 0 && !is_stdin)
			close(fd);
	}
	return failed;
}

// Returns 1, after a warning, if it failed.
int copy_stream(int from, const char *from_name, int to, const char *to_name)
{
	static char data[READ_SIZE];
	long count;

	touch_pages(data, sizeof(data));
	while ((count = read(from, data, sizeof(data))) > 0)
		if (!write_all(to, data, count))
			return warn("%s", to_name);
	return count < 0 ? warn("%s", from_name) : 0;
}

// The names in a directory, sorted, without "." and "..".
bool list_directory(const char *path, struct list *names)
{
	_Alignas(struct dirent) char entries[2048];
	int fd = open(path, O_RDONLY, 0);
	long length;

	if (fd < 0)
		return false;
	while ((length = getdents64(fd, entries, sizeof(entries))) > 0) {
		for (long offset = 0; offset < length;) {
			struct dirent *entry = (struct dirent *)(entries + offset);

			if (!equal(entry->d_name, ".") && !equal(entry->d_name, ".."))
				list_add(names, strdup(entry->d_name));
			offset += entry->d_reclen;
		}
	}
	close(fd);
	list_sort(names);
	return length == 0;
}

bool is_directory(const char *path)
{
	struct stat status;

	return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

bool isatty(int fd)
{
	struct termios settings;

	return ioctl(fd, TCGETS, &settings) == 0;
}

void move_descriptor(int from, int to)
{
	if (from == to)
		return;
	dup2(from, to);
	close(from);
}

// Executes argv[0], which is looked for in the directories of `search` unless it has a slash. Returns with errno set.
void exec_on_path(char **argv, char **envp, const char *search)
{
	int error = ENOENT;

	if (strchr(argv[0], '/')) {
		execve(argv[0], argv, envp);
		return;
	}
	for (bool more = argv[0][0] != '\0'; more; more = *search++ == ':') {
		int length = strcspn(search, ":");
		char *path = formatted("%.*s%s%s", length, search, length > 0 ? "/" : "", argv[0]);

		execve(path, argv, envp);
		if (errno != ENOENT && errno != ENOTDIR)
			error = errno;
		free(path);
		search += length;
	}
	errno = error;
}
