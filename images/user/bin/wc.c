// Counts lines, words and bytes.
#include "libc.h"

const char synopsis[] = "[-lwc] [FILE...]";

enum { LINES, WORDS, BYTES, COLUMNS };

static bool hidden[COLUMNS];
static long totals[COLUMNS];
static int width = 7;

static void print_counts(const long *counts, const char *name)
{
	const char *separator = "";

	for (int column = 0; column < COLUMNS; column++) {
		if (hidden[column])
			continue;
		printf("%s%*ld", separator, width, counts[column]);
		separator = " ";
	}
	if (!equal(name, "-"))
		printf(" %s", name);
	printf("\n");
}

static int count(int fd, const char *path)
{
	static char data[8192];
	long counts[COLUMNS] = { 0 }, length;
	bool in_word = false;

	touch_pages(data, sizeof(data));
	while ((length = read(fd, data, sizeof(data))) > 0) {
		for (long i = 0; i < length; i++) {
			bool was_in_word = in_word;

			in_word = !isspace(data[i]);
			counts[WORDS] += in_word && !was_in_word;
			counts[LINES] += data[i] == '\n';
		}
		counts[BYTES] += length;
	}
	if (length < 0)
		return warn("%s", path);
	for (int column = 0; column < COLUMNS; column++)
		totals[column] += counts[column];
	print_counts(counts, path);
	return 0;
}

int main(int argc, char **argv)
{
	int chosen = 0;

	(void)argc;
	for (int option; (option = next_option(&argv, "lwc"));) {
		if (chosen++ == 0)
			memset(hidden, true, sizeof(hidden));
		hidden[option == 'l' ? LINES : option == 'w' ? WORDS : BYTES] = false;
	}

	bool several = argv[0] && argv[1];

	// A lone number is usually meant for a script.
	if (chosen == 1 && !several)
		width = 0;

	int status = for_each_input(argv, count);

	if (several)
		print_counts(totals, "total");
	return status;
}
