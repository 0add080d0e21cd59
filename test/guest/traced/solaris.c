// Calls that glibc makes in a way of its own, and that scripts know by their names on Solaris.
#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

struct stat status;

static void *nothing(void *argument)
{
	return argument;
}

int main(void)
{
	pthread_t thread;
	// The paths are on the stack, which is in memory already when a probe reads them.
	char made[] = "/tmp/made", file[] = "/etc/motd", link[] = "/usr/bin";
	int fd = open(made, O_WRONLY | O_CREAT, 0640);

	stat(file, &status);
	lstat(link, &status);
	fstat(fd, &status);
	pwrite(fd, "abc", 3, 100);
	if (fork() == 0)
		_exit(0);
	wait(NULL);
	pthread_create(&thread, NULL, nothing, NULL);
	pthread_join(thread, NULL);
	return 7;
}
