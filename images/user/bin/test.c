// Tests files, strings and numbers, joined by ! -a -o and ( ). It is also called [, and then wants a closing bracket.
#include "libc.h"

const char synopsis[] = "[!] STRING | -nzedfbcpLrwxst OPERAND | A =|!=|-eq|-ne|-lt|-le|-gt|-ge B | TEST -a|-o TEST";

static char **words;
static int left;

static char *take(void)
{
	if (left-- == 0)
		usage();
	return *words++;
}

static bool accept(const char *word)
{
	return left > 0 && equal(*words, word) && take();
}

static bool compare(void)
{
	const char *a = take();
	const struct comparison *how = find_comparison(take());
	const char *b = take();

	return *how->operator == '-' ? compares(number_argument(a), how, number_argument(b)) : compares(strcmp(a, b), how, 0);
}

static bool either(void);

// The words that follow decide a word's meaning, so that an operand may look like an operator.
static bool primary(void)
{
	if (left >= 3 && find_comparison(words[1]))
		return compare();
	if (left < 2 || (left == 3 && (equal(words[1], "-a") || equal(words[1], "-o"))))
		return *take() != '\0';
	if (accept("!"))
		return !primary();
	if (accept("(")) {
		bool holds = left == 2 ? *take() != '\0' : either();

		if (!accept(")"))
			errx(2, "missing )");
		return holds;
	}

	const char *word = take();

	return is_unary_test(word) ? unary_test(word, take()) : *word != '\0';
}

static bool both(void)
{
	bool holds = primary();

	while (accept("-a"))
		holds &= primary();
	return holds;
}

static bool either(void)
{
	bool holds = both();

	while (accept("-o"))
		holds |= both();
	return holds;
}

int main(int argc, char **argv)
{
	if (equal(program_name, "[") && !equal(argv[--argc], "]"))
		errx(2, "missing ]");
	words = argv + 1;
	left = argc - 1;

	bool holds = left > 0 && either();

	if (left > 0)
		usage();
	return !holds;
}
