// Supplementary groups, and mlockall. Both need root on Linux, so the test states what POSIX expects.
#include "common.h"

#include <grp.h>

#define SHOW(call) printf("%s\n", (call) < 0 ? strerrorname_np(errno) : "ok")

int main(void)
{
	gid_t found[2];

	SHOW(mlockall(MCL_CURRENT | MCL_FUTURE) + munlockall());
	SHOW(mlockall(0));
	chown("/etc/motd", 0, 8);
	chown("/etc/group", 0, 9);
	chmod("/etc/motd", 0640);
	chmod("/etc/group", 0640);
	SHOW(setgroups(2, (gid_t[]){ 7, 8 }));
	fflush(stdout);
	if (fork())
		return wait(NULL) < 0;
	setgid(1000);
	setuid(1000);
	SHOW(getgroups(1, found));
	printf("%d %d\n", getgroups(0, NULL), getgroups(2, found) == 2 ? found[1] : -1);
	SHOW(open("/etc/motd", O_RDONLY));
	SHOW(open("/etc/group", O_RDONLY));
	SHOW(setgroups(0, NULL));
}
