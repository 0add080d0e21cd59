// Linux's ABI on sparc64, much of which follows SunOS. User programs may include it too.
#pragma once

typedef int suseconds_t;
#define NCCS 17

#include "../include/linux.h"
#include "unistd.h"

#define EINPROGRESS 36
#define ENOTSOCK 38
#define EDESTADDRREQ 39
#define EMSGSIZE 40
#define EPROTOTYPE 41
#define ENOPROTOOPT 42
#define EPROTONOSUPPORT 43
#define ESOCKTNOSUPPORT 44
#define EOPNOTSUPP 45
#define EAFNOSUPPORT 47
#define EADDRINUSE 48
#define EADDRNOTAVAIL 49
#define ENETUNREACH 51
#define ECONNRESET 54
#define ENOBUFS 55
#define EISCONN 56
#define ENOTCONN 57
#define ETOOMANYREFS 59
#define ETIMEDOUT 60
#define ECONNREFUSED 61
#define ELOOP 62
#define ENAMETOOLONG 63
#define ENOTEMPTY 66
#define EDEADLK 78
#define ENOLCK 79
#define ENOSYS 90
#define EOVERFLOW 92
#define ELIBACC 114

#define O_APPEND 0x8
#define O_CREAT 0x200
#define O_TRUNC 0x400
#define O_EXCL 0x800
#define O_DSYNC 0x2000
#define O_NONBLOCK 0x4000
#define O_NOCTTY 0x8000
#define O_SYNC 0x802000
#define O_LARGEFILE 0x40000
#define O_CLOEXEC 0x400000
#define O_PATH 0x1000000
#define O_TMPFILE_BIT 0x2000000
#define F_GETLK 7
#define F_SETLK 8
#define F_SETLKW 9
#define F_RDLCK 1
#define F_WRLCK 2
#define F_UNLCK 3

#define SOL_SOCKET 0xffff
#define SO_REUSEADDR 0x0004
#define SO_REUSEPORT 0x0200
#define SO_KEEPALIVE 0x0008
#define SO_BROADCAST 0x0020
#define SO_LINGER 0x0080
#define SO_OOBINLINE 0x0100
#define SO_SNDBUF 0x1001
#define SO_RCVBUF 0x1002
#define SO_RCVTIMEO 0x2000
#define SO_SNDTIMEO 0x4000
#define SO_TYPE 0x1008
#define SO_DOMAIN 0x1029
#define SO_PROTOCOL 0x1028
#define SO_ACCEPTCONN 0x8000
#define SO_ERROR 0x1007
#define SO_PEERCRED 0x0040

#define MAP_NORESERVE 0x40
#define MCL_CURRENT 0x2000
#define MCL_FUTURE 0x4000
#define MCL_ONFAULT 0x8000
#define POLLRDHUP 0x800
#define POLLWRNORM POLLOUT
#define RLIMIT_NOFILE 6
#define RLIMIT_NPROC 7

#define SIGEMT 7
#define EMT_TAGOVF 1
#define SIGBUS 10
#define SIGSYS 12
#define SIGURG 16
#define SIGSTOP 17
#define SIGTSTP 18
#define SIGCONT 19
#define SIGCHLD 20
#define SIGIO 23
#define SIGPWR 29
#define SIGUSR1 30
#define SIGUSR2 31
#define SIG_BLOCK 1
#define SIG_UNBLOCK 2
#define SIG_SETMASK 4
#define SA_ONSTACK 0x1
#define SA_RESTART 0x2
#define SA_RESETHAND 0x4
#define SA_NOCLDSTOP 0x8
#define SA_NODEFER 0x20
#define SA_NOCLDWAIT 0x100
#define SA_SIGINFO 0x200
#define MINSIGSTKSZ 4096

#define VMIN 4 // The slot of VEOF, which has no use outside canonical mode.
#define TCGETS 0x40245408
#define TCSETS 0x80245409
#define TCSETSW 0x8024540a
#define TCSETSF 0x8024540b
#define TCSBRK 0x20005405
#define TCFLSH 0x20005407
#define TIOCSCTTY 0x20007484
#define TIOCGPGRP 0x40047483
#define TIOCSPGRP 0x80047482
#define TIOCGWINSZ 0x40087468
#define TIOCSWINSZ 0x80087467
#define FIONREAD 0x4004667f
#define FIONBIO 0x8004667e
#define FIONCLEX 0x20006602
#define FIOCLEX 0x20006601

// The layout of stat64, fstat64, lstat64 and fstatat64. The older calls are not provided.
struct stat {
	unsigned long st_dev, st_ino, st_nlink;
	unsigned int st_mode, st_uid, st_gid, st_padding;
	unsigned long st_rdev;
	long st_size, st_blksize, st_blocks;
	struct timespec st_atim, st_mtim, st_ctim;
	long st_unused[3];
};

struct epoll_event {
	unsigned int events;
	unsigned long data;
};
