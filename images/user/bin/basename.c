// Prints the last name of a path, without a suffix if one is given.
#include "libc.h"

const char synopsis[] = "PATH [SUFFIX]";

int main(int argc, char **argv)
{
	if (argc < 2 || argc > 3)
		usage();

	char *path = argv[1];
	const char *suffix = argc == 3 ? argv[2] : "";

	for (size_t end = strlen(path); end > 1 && path[end - 1] == '/';)
		path[--end] = '\0';

	char *slash = strrchr(path, '/'), *name = slash && slash[1] ? slash + 1 : path;
	long stem = strlen(name) - strlen(suffix);

	if (stem > 0 && equal(name + stem, suffix))
		name[stem] = '\0';
	printf("%s\n", name);
	return 0;
}
