// Says who the user is. With -u or -g it prints just that number, and with -un the user's name.
#include "libc.h"

const char synopsis[] = "[-g | -u | -un]";

int main(int argc, char **argv)
{
	struct user user;
	const char *option = argc == 2 ? argv[1] : "";
	const char *name = find_user(NULL, getuid(), &user) ? user.name : "unknown";

	if (argc == 1)
		printf("uid=%u(%s) gid=%u\n", getuid(), name, getgid());
	else if (equal(option, "-un"))
		printf("%s\n", name);
	else if (equal(option, "-u") || equal(option, "-g"))
		printf("%u\n", option[1] == 'u' ? getuid() : getgid());
	else
		usage();
	return 0;
}
