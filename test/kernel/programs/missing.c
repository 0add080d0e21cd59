// Makes a call that the kernel lacks, and exits with the status that it is given.
#include <stdlib.h>
#include <sys/inotify.h>

int main(int argc, char **argv)
{
	inotify_init1(0);
	return atoi(argv[1]);
}
