// The simplest conditions, which test(1) and the shell's [[ ]] have in common.
#include "libc.h"

bool is_unary_test(const char *word)
{
	return word[0] == '-' && word[1] && !word[2] && strchr("nzedfbcpshLrwxt", word[1]);
}

static bool has_type(const char *path, unsigned int type)
{
	struct stat status;

	return (type == S_IFLNK ? lstat : stat)(path, &status) == 0 && (status.st_mode & S_IFMT) == type;
}

bool unary_test(const char *operator, const char *operand)
{
	struct stat status;
	long fd;

	switch (operator[1]) {
	case 'n': return *operand != '\0';
	case 'z': return *operand == '\0';
	case 'e': return stat(operand, &status) == 0;
	case 's': return stat(operand, &status) == 0 && status.st_size > 0;
	case 'd': return has_type(operand, S_IFDIR);
	case 'f': return has_type(operand, S_IFREG);
	case 'b': return has_type(operand, S_IFBLK);
	case 'c': return has_type(operand, S_IFCHR);
	case 'p': return has_type(operand, S_IFIFO);
	case 'r': return access(operand, R_OK) == 0;
	case 'w': return access(operand, W_OK) == 0;
	case 'x': return access(operand, X_OK) == 0;
	case 't': return parse_number(operand, &fd) && isatty(fd);
	default: return has_type(operand, S_IFLNK);
	}
}

const struct comparison *find_comparison(const char *word)
{
	static const struct comparison comparisons[] = {
		{ "=", false, true, false },   { "==", false, true, false },  { "!=", true, false, true },
		{ "<", true, false, false },   { "<=", true, true, false },   { ">", false, false, true },
		{ ">=", false, true, true },   { "-eq", false, true, false }, { "-ne", true, false, true },
		{ "-lt", true, false, false }, { "-le", true, true, false },  { "-gt", false, false, true },
		{ "-ge", false, true, true },
	};

	for (size_t i = 0; i < LENGTH(comparisons); i++)
		if (equal(word, comparisons[i].operator))
			return &comparisons[i];
	return NULL;
}

bool compares(long a, const struct comparison *how, long b)
{
	return a < b ? how->if_less : a > b ? how->if_greater : how->if_equal;
}
