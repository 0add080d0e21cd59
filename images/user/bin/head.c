// Prints the first lines of files.
#include "libc.h"

const char synopsis[] = "[-n LINES] [FILE...]";

static long wanted;

static int head(int fd, const char *path)
{
	static char data[4096];

	touch_pages(data, sizeof(data));
	for (long left = wanted; left > 0;) {
		long length = read(fd, data, sizeof(data)), used = 0;

		if (length <= 0)
			return length < 0 ? warn("%s", path) : 0;
		while (used < length && left > 0)
			left -= data[used++] == '\n';
		print_bytes(data, used);
		flush();
	}
	return 0;
}

int main(int argc, char **argv)
{
	(void)argc;
	wanted = line_count_option(&argv);
	return for_each_input(argv, head);
}
