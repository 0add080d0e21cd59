// Prints the environment, or runs a command, as in "#!/usr/bin/env sh". NAME=VALUE before it adds a variable.
#include "libc.h"

// All that follows the interpreter on a #! line comes as one argument: "dtrace -s", or "-S dtrace -s".
static char **split_first(char **argv)
{
	struct list words = { 0 };

	for (const char *rest = *argv; *(rest += strspn(rest, " \t")); rest += strcspn(rest, " \t"))
		list_add(&words, strndup(rest, strcspn(rest, " \t")));
	while (*++argv)
		list_add(&words, *argv);
	return words.items + equal(words.items[0], "-S");
}

static void set(struct list *environment, char *assignment)
{
	for (size_t i = 0; i < environment->count; i++) {
		if (strncmp(environment->items[i], assignment, strcspn(assignment, "=") + 1) == 0) {
			environment->items[i] = assignment;
			return;
		}
	}
	list_add(environment, assignment);
}

int main(int argc, char **argv)
{
	struct list environment = { 0 };

	argv++;
	if (argc > 2 && (*argv)[strcspn(*argv, " \t=")] != '=' && access(*argv, X_OK) < 0)
		argv = split_first(argv);
	for (char **entry = environ; *entry; entry++)
		list_add(&environment, *entry);
	while (*argv && strchr(*argv, '='))
		set(&environment, *argv++);
	if (environment.count > 0)
		environ = environment.items;
	if (*argv) {
		exec_on_path(argv, environ, getenv("PATH") ? getenv("PATH") : DEFAULT_PATH);
		err(errno == ENOENT ? 127 : 126, "%s", *argv);
	}
	for (char **entry = environ; *entry; entry++)
		printf("%s\n", *entry);
	return 0;
}
