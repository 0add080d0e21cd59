// The parts of Linux's ABI that both guests share. The rest is in numbers.h.
#pragma once

#include "numbers.h"

enum {
	EPERM = 1, ENOENT, ESRCH, EINTR, EIO, ENXIO, E2BIG, ENOEXEC, EBADF, ECHILD, EAGAIN, ENOMEM, EACCES, EFAULT,
	EBUSY = 16, EEXIST, EXDEV, ENODEV, ENOTDIR, EISDIR, EINVAL, ENFILE, EMFILE, ENOTTY, ETXTBSY, EFBIG, ENOSPC,
	ESPIPE, EROFS, EMLINK, EPIPE, EDOM, ERANGE,
};

enum {
	SIGHUP = 1, SIGINT, SIGQUIT, SIGILL, SIGTRAP, SIGABRT, SIGFPE = 8, SIGKILL, SIGSEGV = 11,
	SIGPIPE = 13, SIGALRM, SIGTERM, SIGTTIN = 21, SIGTTOU, LAST_SIGNAL = 64,
};

enum { O_RDONLY, O_WRONLY, O_RDWR };
enum { SEEK_SET, SEEK_CUR, SEEK_END };
enum { X_OK = 1, W_OK = 2, R_OK = 4 };
enum { WNOHANG = 1, WUNTRACED = 2 };
enum { CLOCK_REALTIME, CLOCK_MONOTONIC };
enum { F_DUPFD_CLOEXEC = 1030 };
enum { AT_FDCWD = -100 };
enum { POLLIN = 1 };
enum { PATH_MAX = 4096 };

enum { S_IFIFO = 0010000, S_IFCHR = 0020000, S_IFDIR = 0040000, S_IFBLK = 0060000, S_IFREG = 0100000 };
enum { S_IFLNK = 0120000, S_IFMT = 0170000 };
#define S_ISDIR(mode) (((mode) & S_IFMT) == S_IFDIR)
#define S_ISREG(mode) (((mode) & S_IFMT) == S_IFREG)
#define S_ISLNK(mode) (((mode) & S_IFMT) == S_IFLNK)

#define WIFEXITED(status) (((status) & 0x7f) == 0)
#define WIFSTOPPED(status) (((status) & 0xff) == 0x7f)
#define WEXITSTATUS(status) (((status) >> 8) & 0xff)
#define WSTOPSIG(status) WEXITSTATUS(status)
#define WTERMSIG(status) ((status) & 0x7f)

typedef unsigned long sigset_t;
#define SIGNAL_BIT(number) (1UL << ((number) - 1))

typedef void (*signal_handler)(int);
#define SIG_DFL ((signal_handler)0)
#define SIG_IGN ((signal_handler)1)

// SPARC calls this layout stat64.
struct stat {
	unsigned long st_dev, st_ino, st_nlink;
	unsigned int st_mode, st_uid, st_gid;
	unsigned long st_rdev;
	long st_size, st_blksize, st_blocks;
	long st_atime, st_atime_nsec, st_mtime, st_mtime_nsec, st_ctime, st_ctime_nsec;
	long reserved[3];
};

struct dirent {
	unsigned long d_ino;
	long d_off;
	unsigned short d_reclen;
	unsigned char d_type;
	char d_name[];
};

struct timespec {
	long tv_sec, tv_nsec;
};

struct pollfd {
	int fd;
	short events, revents;
};

enum { ICANON = 0x02, ECHO = 0x08 };

struct termios {
	unsigned int c_iflag, c_oflag, c_cflag, c_lflag;
	unsigned char c_line, c_cc[NCCS];
};

struct winsize {
	unsigned short ws_row, ws_col, ws_xpixel, ws_ypixel;
};

struct utsname {
	char sysname[65], nodename[65], release[65], version[65], machine[65], domainname[65];
};
