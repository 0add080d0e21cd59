#include "libc.h"
#include "raw.h"

#define REBOOT_MAGIC_1 0xfee1dead
#define REBOOT_MAGIC_2 0x28121969
#define REBOOT_POWER_OFF 0x4321fedc

long read(int fd, void *data, size_t length)
{
	return CALL(read, fd, data, length);
}

long write(int fd, const void *data, size_t length)
{
	return CALL(write, fd, data, length);
}

int open(const char *path, int flags, int mode)
{
	return CALL(open, path, flags, mode);
}

int close(int fd)
{
	return CALL(close, fd);
}

long lseek(int fd, long offset, int whence)
{
	return CALL(lseek, fd, offset, whence);
}

int ftruncate(int fd, long length)
{
	return CALL(ftruncate, fd, length);
}

int ioctl(int fd, unsigned long request, void *argument)
{
	return CALL(ioctl, fd, request, argument);
}

int fcntl(int fd, int command, long argument)
{
	return CALL(fcntl, fd, command, argument);
}

int pipe2(int ends[2], int flags)
{
	return CALL(pipe2, ends, flags);
}

int dup2(int from, int to)
{
	return CALL(dup2, from, to);
}

int ppoll(struct pollfd *fds, size_t count, struct timespec *timeout, const sigset_t *mask)
{
	return CALL(ppoll, fds, count, timeout, mask, sizeof(sigset_t));
}

int stat(const char *path, struct stat *status)
{
	return CALL(stat, path, status);
}

int lstat(const char *path, struct stat *status)
{
	return CALL(lstat, path, status);
}

int fstat(int fd, struct stat *status)
{
	return CALL(fstat, fd, status);
}

int access(const char *path, int mode)
{
	return CALL(access, path, mode);
}

int chmod(const char *path, int mode)
{
	return CALL(chmod, path, mode);
}

int utimensat(int directory, const char *path, const struct timespec *times, int flags)
{
	return CALL(utimensat, directory, path, times, flags);
}

char *getcwd(char *path, size_t size)
{
	return CALL(getcwd, path, size) < 0 ? NULL : path;
}

int chdir(const char *path)
{
	return CALL(chdir, path);
}

int mkdir(const char *path, int mode)
{
	return CALL(mkdir, path, mode);
}

int rmdir(const char *path)
{
	return CALL(rmdir, path);
}

int link(const char *from, const char *to)
{
	return CALL(link, from, to);
}

int symlink(const char *target, const char *path)
{
	return CALL(symlink, target, path);
}

long readlink(const char *path, char *target, size_t size)
{
	return CALL(readlink, path, target, size);
}

int unlink(const char *path)
{
	return CALL(unlink, path);
}

int rename(const char *from, const char *to)
{
	return CALL(rename, from, to);
}

long getdents64(int fd, void *entries, size_t size)
{
	return CALL(getdents64, fd, entries, size);
}

void sync(void)
{
	CALL(sync);
}

int fork(void)
{
	return CALL(fork);
}

int execve(const char *path, char **argv, char **envp)
{
	return CALL(execve, path, argv, envp);
}

void _exit(int status)
{
	CALL(exit_group, status);
	__builtin_trap();
}

int waitpid(int pid, int *status, int options)
{
	return CALL(wait4, pid, status, options, NULL);
}

int getpid(void)
{
	return CALL(getpid);
}

unsigned int getuid(void)
{
	return CALL(getuid);
}

int setuid(unsigned int uid)
{
	return CALL(setuid, uid);
}

unsigned int getgid(void)
{
	return CALL(getgid);
}

int setgid(unsigned int gid)
{
	return CALL(setgid, gid);
}

int getpgid(int pid)
{
	return CALL(getpgid, pid);
}

int setpgid(int pid, int group)
{
	return CALL(setpgid, pid, group);
}

int setsid(void)
{
	return CALL(setsid);
}

int prctl(int option)
{
	return CALL(prctl, option);
}

int kill(int pid, int number)
{
	return CALL(kill, pid, number);
}

int sigprocmask(int how, const sigset_t *set, sigset_t *old)
{
	return CALL(rt_sigprocmask, how, set, old, sizeof(sigset_t));
}

int nanosleep(const struct timespec *duration, struct timespec *left)
{
	return CALL(nanosleep, duration, left);
}

int clock_gettime(int clock, struct timespec *time)
{
	return CALL(clock_gettime, clock, time);
}

int uname(struct utsname *names)
{
	return CALL(uname, names);
}

void *sbrk(long increment)
{
	static char *end;

	if (!end)
		end = (char *)CALL(brk, 0);
	// This call has no error number: when it fails, the break stays where it was.
	if ((char *)CALL(brk, end + increment) != end + increment) {
		errno = ENOMEM;
		return (void *)-1;
	}
	end += increment;
	return end - increment;
}

int power_off(void)
{
	sync();
	return CALL(reboot, REBOOT_MAGIC_1, REBOOT_MAGIC_2, REBOOT_POWER_OFF);
}
