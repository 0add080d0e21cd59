// Basic regular expressions, for grep and expr: . * [...] $, a backslash to quote, and \( \) around a part to be kept.
#include "libc.h"

static int folded(const struct regex *regex, unsigned char character)
{
	return regex->ignores_case && isalpha(character) ? character | ('a' - 'A') : character;
}

// The length of the part of a pattern that matches one character.
static size_t atom_length(const struct regex *regex, const char *atom)
{
	if (*atom != '[')
		return *atom == '\\' && atom[1] ? 2 : 1;

	// A bracket at the start of a set is a member of it.
	const char *first = atom + (atom[1] == '^' ? 2 : 1);
	const char *end = *first ? strchr(first + 1, ']') : NULL;

	if (!end)
		errx(2, "%s: unmatched [", regex->pattern);
	return end + 1 - atom;
}

static bool atom_matches(const struct regex *regex, const char *atom, size_t length, char character)
{
	int wanted = folded(regex, character);

	if (character == '\0')
		return false;
	if (*atom != '[')
		return *atom == '.' || folded(regex, atom[length - 1]) == wanted;

	bool negated = atom[1] == '^';
	const char *end = atom + length - 1;

	for (const char *member = atom + 1 + negated; member < end; member++) {
		int low = folded(regex, *member);

		if (member[1] == '-' && member + 2 < end)
			member += 2;
		if (low <= wanted && wanted <= folded(regex, *member))
			return !negated;
	}
	return negated;
}

static const char *match_rest(struct regex *regex, const char *rest, const char *text)
{
	while (*rest && !equal(rest, "$")) {
		size_t length = atom_length(regex, rest), count = 0;

		if (rest[0] == '\\' && (rest[1] == '(' || rest[1] == ')')) {
			if (rest[2] == '*')
				errx(2, "%s: a group cannot be repeated", regex->pattern);
			*(rest[1] == '(' ? &regex->group_start : &regex->group_end) = text;
		} else if (rest[length] == '*') {
			// A star takes all that it can, and gives back what the rest needs.
			while (atom_matches(regex, rest, length, text[count]))
				count++;

			const char *end;

			while (!(end = match_rest(regex, rest + length + 1, text + count)) && count > 0)
				count--;
			return end;
		} else if (!atom_matches(regex, rest, length, *text++)) {
			return NULL;
		}
		rest += length;
	}
	return *rest == '\0' || *text == '\0' ? text : NULL;
}

const char *regex_match(struct regex *regex, const char *text)
{
	return match_rest(regex, regex->pattern + (*regex->pattern == '^'), text);
}
