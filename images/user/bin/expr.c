// Evaluates an expression whose every operand and operator is an argument: | & = != < <= > >= + - * / % : and ( ).
#include "libc.h"

const char synopsis[] = "EXPRESSION";

enum level { NONE, EITHER, BOTH, COMPARISON, SUM, PRODUCT, MATCH };

static char **words;

static enum level level_of(const char *word)
{
	if (find_comparison(word) && *word != '-')
		return COMPARISON;
	switch (word[0] && !word[1] ? word[0] : '\0') {
	case '|': return EITHER;
	case '&': return BOTH;
	case '+': case '-': return SUM;
	case '*': case '/': case '%': return PRODUCT;
	case ':': return MATCH;
	default: return NONE;
	}
}

static bool is_true(const char *value)
{
	long number;

	return *value && !(parse_number(value, &number) && number == 0);
}

static long calculate(long a, char operator, long b)
{
	long result = 0;

	if (level_of((char[]){ operator, '\0' }) == PRODUCT && operator != '*') {
		if (b == 0)
			errx(2, "division by zero");
		// The processor would trap on the most negative number.
		if (b == -1)
			return operator == '/' ? calculate(0, '-', a) : 0;
		return operator == '/' ? a / b : a % b;
	}
	if (operator == '+' ? __builtin_add_overflow(a, b, &result) :
	    operator == '-' ? __builtin_sub_overflow(a, b, &result) : __builtin_mul_overflow(a, b, &result))
		errx(2, "the result is too large");
	return result;
}

// What \( \) encloses if the pattern has them, and otherwise how many characters match.
static const char *match(const char *text, const char *pattern)
{
	struct regex regex = { .pattern = pattern };
	const char *end = regex_match(&regex, text);
	int groups = 0;

	for (const char *at = pattern; *at; at++)
		if (*at == '\\' && at[1])
			groups += *++at == '(';
	if (groups == 0)
		return formatted("%ld", end ? end - text : 0);
	if (groups > 1 || (end && !regex.group_end))
		errx(2, "%s: there may be one pair of \\( and \\)", pattern);
	return end ? strndup(regex.group_start, regex.group_end - regex.group_start) : "";
}

static const char *apply(const char *left, const char *operator, const char *right)
{
	long a, b;

	switch (level_of(operator)) {
	case EITHER:
		return is_true(left) ? left : is_true(right) ? right : "0";
	case BOTH:
		return is_true(left) && is_true(right) ? left : "0";
	case COMPARISON:
		if (!parse_number(left, &a) || !parse_number(right, &b))
			a = strcmp(left, right), b = 0;
		return compares(a, find_comparison(operator), b) ? "1" : "0";
	case MATCH:
		return match(left, right);
	default:
		return formatted("%ld", calculate(number_argument(left), *operator, number_argument(right)));
	}
}

static const char *expression(enum level lowest)
{
	const char *value = *words++;

	if (!value)
		usage();
	if (equal(value, "(") && *words) {
		value = expression(EITHER);
		if (!*words || !equal(*words++, ")"))
			errx(2, "missing )");
	}
	while (*words && level_of(*words) >= lowest) {
		const char *operator = *words++;

		value = apply(value, operator, expression(level_of(operator) + 1));
	}
	return value;
}

int main(int argc, char **argv)
{
	words = argv + 1 + (argc > 2 && equal(argv[1], "--"));

	const char *value = expression(EITHER);

	if (*words)
		errx(2, "%s: expected an operator", *words);
	printf("%s\n", value);
	return !is_true(value);
}
