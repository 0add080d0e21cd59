// Record locks, those of open files, and flock.
#include "calls.h"

#include <sys/file.h>

static int lock(int fd, int command, int type, off_t start, off_t length)
{
	return fcntl(fd, command, &(struct flock){ .l_type = type, .l_start = start, .l_len = length });
}

// What each of the first bytes is locked as, and in ranges of what extent. An open file's view takes in our own locks.
static void show_locks(const char *what, int observer)
{
	printf("%s:", what);
	for (off_t at = 0; at < 64; at++) {
		struct flock found = { .l_type = F_WRLCK, .l_start = at, .l_len = 1 };

		fcntl(observer, F_OFD_GETLK, &found);
		if (found.l_type != F_UNLCK && found.l_start == at)
			printf(" %c%ld+%ld%s", found.l_type == F_RDLCK ? 'r' : 'w', at, found.l_len,
			       found.l_pid == getpid() ? "" : found.l_pid == -1 ? "(file)" : "(other)");
	}
	puts("");
}

static void ranges(int fd, int observer)
{
	const int types[] = { F_RDLCK, F_WRLCK, F_UNLCK };
	unsigned int state = 1;

	for (int i = 0; i < 200; i++) {
		state = state * 1103515245 + 12345;
		lock(fd, F_SETLK, types[(state >> 8) % 3], 4 + (state >> 12) % 40, (int)(state >> 20) % 16 - 3);
		show_locks("random", observer);
	}
	lock(fd, F_SETLK, F_UNLCK, 0, 0);
	SHOW(lock(fd, F_SETLK, 9, 0, 0));
	SHOW(lock(fd, F_SETLK, F_RDLCK, 2, -3));
	SHOW(lock(fd, F_SETLK, F_RDLCK, INT64_MAX, 2));
	SHOW(lock(observer, F_SETLK, F_WRLCK, 0, 0));
	SHOW(fcntl(fd, F_SETLK, &(struct flock){ F_WRLCK, SEEK_END, -2, 1 }));
	show_locks("from the end", observer);
	IN_CHILD("a child", SHOW(lock(fd, F_SETLK, F_RDLCK, 0, 0)); SHOW(lock(fd, F_SETLK, F_WRLCK, 0, 2));
		 show_locks("in the child", observer));
	show_locks("after its exit", observer);
	SHOW(lock(fd, F_OFD_SETLK, F_RDLCK, 20, 0));
	close(open("file", O_RDONLY));
	show_locks("after closing another descriptor", observer);
	lock(fd, F_OFD_SETLK, F_UNLCK, 0, 0);
}

HANDLER static void ignore(int number, siginfo_t *info, void *context)
{
}

// Whichever of the two asks second is refused, and lets go.
static int cross(int fd, int wanted)
{
	int refused = lock(fd, F_SETLKW, F_WRLCK, wanted, 1) < 0 && errno == EDEADLK;

	lock(fd, F_SETLK, F_UNLCK, 0, 0);
	return refused;
}

static void waiting(int fd)
{
	int ready[2], status;

	lock(fd, F_SETLK, F_WRLCK, 0, 1);
	IN_CHILD("interrupted", handle(SIGALRM, ignore, 0); tick_every(5000); SHOW(lock(fd, F_SETLKW, F_RDLCK, 0, 1)));
	pipe(ready);
	if (fork() == 0) {
		lock(fd, F_SETLK, F_WRLCK, 1, 1);
		write(ready[1], "", 1);
		_exit(cross(fd, 0));
	}
	read(ready[0], &status, 1);
	int refused = cross(fd, 1);
	wait(&status);
	printf("refused, to avoid a deadlock: %d\n", refused + WEXITSTATUS(status));
}

static void whole_files(int fd, int observer)
{
	int other = open("file", O_RDONLY), copy = dup(other);

	SHOW(flock(fd, LOCK_SH | LOCK_EX));
	SHOW(flock(fd, LOCK_SH) + flock(other, LOCK_SH));
	SHOW(flock(fd, LOCK_EX | LOCK_NB));
	SHOW(flock(other, LOCK_EX | LOCK_NB));
	SHOW(lock(fd, F_SETLK, F_WRLCK, 0, 0));
	show_locks("the two kinds do not meet", observer);
	close(other);
	SHOW(flock(fd, LOCK_SH | LOCK_NB));
	close(copy);
	SHOW(flock(fd, LOCK_SH | LOCK_NB));
}

// Four processes add to a number in the file, each under one kind of lock and then the other.
static void counting(int fd)
{
	long count = 0;

	flock(fd, LOCK_UN);
	pwrite(fd, &count, sizeof(count), 0);
	for (int by_flock = 0; by_flock < 2; by_flock++) {
		for (int i = 0; i < 4; i++) {
			if (fork())
				continue;
			for (int round = 0; round < 10; round++) {
				int own = open("file", O_RDWR);

				by_flock ? flock(own, LOCK_EX) : lockf(own, F_LOCK, 0);
				read(own, &count, sizeof(count));
				sched_yield();
				pwrite(own, &(long){ count + 1 }, sizeof(count), 0);
				close(own);
			}
			_exit(0);
		}
		while (wait(NULL) > 0)
			continue;
	}
	SHOW((pread(fd, &count, sizeof(count), 0), count));
}

static void body(void)
{
	write_file("file", "0123456789", 0644);
	int fd = open("file", O_RDWR), observer = open("file", O_RDONLY);

	ranges(fd, observer);
	waiting(fd);
	whole_files(fd, observer);
	counting(fd);
}

int main(void)
{
	in_scratch_directory(body);
}
