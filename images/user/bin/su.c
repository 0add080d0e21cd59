// Runs a user's shell as that user. There are no passwords, so only root may become someone else.
#include "libc.h"

const char synopsis[] = "[-] USER [-c COMMAND]";

int main(int argc, char **argv)
{
	struct list environment = { 0 };
	struct user user;

	argv += argc > 1 && equal(argv[1], "-") ? 2 : 1;
	if (!*argv || **argv == '-')
		usage();
	if (!find_user(*argv, 0, &user))
		errx(1, "%s: no such user in /etc/passwd", *argv);
	if (setgid(user.gid) < 0 || setuid(user.uid) < 0)
		err(1, "cannot become %s", user.name);

	list_add(&environment, formatted("USER=%s", user.name));
	list_add(&environment, formatted("HOME=%s", user.home));
	for (char **entry = environ; *entry; entry++)
		if (strncmp(*entry, "USER=", 5) != 0 && strncmp(*entry, "HOME=", 5) != 0)
			list_add(&environment, *entry);
	argv[0] = user.shell;
	execve(user.shell, argv, environment.items);
	err(127, "%s", user.shell);
}
