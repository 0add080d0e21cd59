// Prints a path without its last name.
#include "libc.h"

const char synopsis[] = "PATH";

int main(int argc, char **argv)
{
	if (argc != 2)
		usage();

	const char *path = argv[1];
	int end = strlen(path);

	while (end > 1 && path[end - 1] == '/')
		end--;
	while (end > 0 && path[end - 1] != '/')
		end--;
	while (end > 1 && path[end - 1] == '/')
		end--;
	printf("%.*s\n", end > 0 ? end : 1, end > 0 ? path : ".");
	return 0;
}
