// The Korn shell's [[ ... ]]. Its words are not split, and are expanded only if the answer depends on them.
#include "sh.h"

struct conditional {
	char **words;
	bool malformed;
};

static const char *next_word(struct conditional *test)
{
	test->malformed |= !*test->words;
	return *test->words ? *test->words++ : "";
}

static bool accept(struct conditional *test, const char *word)
{
	return *test->words && equal(*test->words, word) && next_word(test);
}

// To the right of = and != stands a pattern, and around -eq and its kin, arithmetic.
static bool compare(const char *left, const struct comparison *how, const char *word)
{
	bool matches = strchr("=!", *how->operator), holds;
	char *right = matches ? expand_pattern(word) : expand_text(word);

	if (matches)
		holds = pattern_matches(right, left) == how->if_equal;
	else if (*how->operator == '-')
		holds = compares(evaluate(left), how, evaluate(right));
	else
		holds = compares(strcmp(left, right), how, 0);
	free(right);
	return holds;
}

static bool either(struct conditional *test, bool matters);

static bool primary(struct conditional *test, bool matters)
{
	if (accept(test, "!"))
		return !primary(test, matters);
	if (accept(test, "(")) {
		bool holds = either(test, matters);

		test->malformed |= !accept(test, ")");
		return holds;
	}

	const char *first = next_word(test);
	const struct comparison *how = *test->words ? find_comparison(*test->words) : NULL;
	bool unary = !how && is_unary_test(first);
	const char *second = how ? (next_word(test), next_word(test)) : unary ? next_word(test) : NULL;

	if (!matters || test->malformed)
		return false;

	char *text = expand_text(unary ? second : first);
	bool holds = how ? compare(text, how, second) : unary ? unary_test(first, text) : *text != '\0';

	free(text);
	return holds;
}

static bool both(struct conditional *test, bool matters)
{
	bool holds = primary(test, matters);

	while (accept(test, "&&"))
		holds &= primary(test, matters && holds);
	return holds;
}

static bool either(struct conditional *test, bool matters)
{
	bool holds = both(test, matters);

	while (accept(test, "||"))
		holds |= both(test, matters && !holds);
	return holds;
}

int run_conditional(const struct node *node)
{
	struct conditional test = { .words = node->words.items };
	bool holds = either(&test, true);

	if (!test.malformed && !*test.words)
		return !holds;
	abandon("[[: %s: not a condition", *test.words ? *test.words : "]]");
	return STATUS_MISUSE;
}
