// The numbers of Linux's ABI that are particular to x86-64.
#pragma once

#define SYS_read 0
#define SYS_write 1
#define SYS_open 2
#define SYS_close 3
#define SYS_stat 4
#define SYS_lstat 6
#define SYS_fstat 5
#define SYS_lseek 8
#define SYS_brk 12
#define SYS_rt_sigaction 13
#define SYS_rt_sigprocmask 14
#define SYS_rt_sigreturn 15
#define SYS_ioctl 16
#define SYS_access 21
#define SYS_pipe2 293
#define SYS_dup2 33
#define SYS_fcntl 72
#define SYS_nanosleep 35
#define SYS_clock_gettime 228
#define SYS_ppoll 271
#define SYS_getpid 39
#define SYS_getppid 110
#define SYS_getuid 102
#define SYS_getgid 104
#define SYS_setuid 105
#define SYS_setgid 106
#define SYS_fork 57
#define SYS_execve 59
#define SYS_exit_group 231
#define SYS_wait4 61
#define SYS_kill 62
#define SYS_setpgid 109
#define SYS_getpgid 121
#define SYS_setsid 112
#define SYS_prctl 157
#define SYS_uname 63
#define SYS_getcwd 79
#define SYS_chdir 80
#define SYS_rename 82
#define SYS_mkdir 83
#define SYS_rmdir 84
#define SYS_link 86
#define SYS_unlink 87
#define SYS_symlink 88
#define SYS_readlink 89
#define SYS_chmod 90
#define SYS_utimensat 280
#define SYS_getdents64 217
#define SYS_sync 162
#define SYS_reboot 169

#define O_APPEND 0x400
#define O_CREAT 0x40
#define O_TRUNC 0x200
#define O_NOCTTY 0x100
#define O_CLOEXEC 0x80000

#define ELOOP 40
#define ENAMETOOLONG 36
#define ENOSYS 38
#define ENOTEMPTY 39
#define ELIBACC 79

#define SIGBUS 7
#define SIGUSR1 10
#define SIGUSR2 12
#define SIGCHLD 17
#define SIGCONT 18
#define SIGSTOP 19
#define SIGTSTP 20
#define SIGSYS 31

#define SIG_BLOCK 0x0
#define SIG_SETMASK 0x2
#define SA_NOCLDSTOP 0x1
#define SA_RESTART 0x10000000

#define TCGETS 0x5401
#define TCSETS 0x5402
#define VMIN 6
#define NCCS 19
#define TIOCSCTTY 0x540e
#define TIOCGPGRP 0x540f
#define TIOCSPGRP 0x5410
#define TIOCGWINSZ 0x5413
