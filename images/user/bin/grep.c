// Prints the lines that match a pattern, which may use ^ $ . * [...] and \ to quote.
#include "libc.h"

const char synopsis[] = "[-cinqv] PATTERN [FILE...]";

static struct regex regex;
static bool only_count, numbered, quiet, inverted, several, found;

static bool matches(const char *line)
{
	while (!regex_match(&regex, line))
		if (*regex.pattern == '^' || *line++ == '\0')
			return false;
	return true;
}

static int search(int fd, const char *path)
{
	struct line_reader reader = { .fd = fd };
	long number = 0, count = 0;
	size_t length;

	for (char *line; (line = next_line(&reader, &length));) {
		number++;
		if (matches(line) == inverted)
			continue;
		if (quiet)
			exit(0);
		found = true;
		count++;
		if (only_count)
			continue;
		if (several)
			printf("%s:", path);
		if (numbered)
			printf("%ld:", number);
		print_bytes(line, length);
		printf("\n");
	}
	if (errno)
		return warn("%s", path);
	if (only_count && !quiet)
		printf("%s%s%ld\n", several ? path : "", several ? ":" : "", count);
	return 0;
}

int main(int argc, char **argv)
{
	(void)argc;
	for (int option; (option = next_option(&argv, "cinqv"));) {
		only_count |= option == 'c';
		regex.ignores_case |= option == 'i';
		numbered |= option == 'n';
		quiet |= option == 'q';
		inverted |= option == 'v';
	}
	if (!(regex.pattern = *argv++))
		usage();
	several = argv[0] && argv[1];
	return for_each_input(argv, search) ? 2 : !found;
}
