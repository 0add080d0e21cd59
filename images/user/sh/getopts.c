// getopts LETTERS NAME [ARGUMENT...]: each call takes one option. OPTIND numbers the next argument to look at.
#include "sh.h"

// How far into a cluster such as -ab the last call got, and what it left in OPTIND. A script may start again by
// setting OPTIND itself.
static size_t offset;

void restart_getopts(void)
{
	offset = 0;
}

static void set_index(long index, size_t within)
{
	set_number("OPTIND", index);
	offset = within;
}

// With a colon before the letters, a mistake is the script's to report.
static void refuse(char **argv, const char *letter, const char *quiet_result, const char *problem)
{
	bool quiet = argv[1][0] == ':';

	if (!quiet)
		warnx("%s -- %s", problem, letter);
	set_variable("OPTARG", quiet ? letter : NULL);
	set_variable(argv[2], quiet ? quiet_result : "?");
}

int builtin_getopts(char **argv)
{
	if (!argv[1] || !argv[2]) {
		warnx("usage: getopts LETTERS NAME [ARGUMENT...]");
		return STATUS_MISUSE;
	}

	char **words = argv[3] ? argv + 3 : shell.arguments.items;
	const char *given = get_variable("OPTIND");
	long count = 0, index;

	while (words && words[count])
		count++;
	if (!given || !parse_number(given, &index) || index < 1)
		index = 1;

	const char *word = index <= count ? words[index - 1] : "";
	size_t at = offset > 0 && offset < strlen(word) ? offset : 1;

	if (word[0] != '-' || word[1] == '\0' || equal(word, "--")) {
		set_index(index + equal(word, "--"), 0);
		set_variable(argv[2], "?");
		return 1;
	}

	char letter[] = { word[at], '\0' };
	const char *known = *letter == ':' ? NULL : strchr(argv[1], *letter), *rest = word + at + 1;

	set_variable(argv[2], letter);
	set_variable("OPTARG", NULL);
	if (known && known[1] == ':') {
		const char *value = *rest ? rest : index < count ? words[index++] : NULL;

		set_index(index + 1, 0);
		set_variable("OPTARG", value);
		if (!value)
			refuse(argv, letter, ":", "option requires an argument");
		return 0;
	}
	set_index(*rest ? index : index + 1, *rest ? at + 1 : 0);
	if (!known)
		refuse(argv, letter, "?", "illegal option");
	return 0;
}
