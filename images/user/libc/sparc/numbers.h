// The numbers of Linux's ABI that are particular to 64-bit SPARC.
#pragma once

#define SYS_read 3
#define SYS_write 4
#define SYS_open 5
#define SYS_close 6
#define SYS_stat 139 // stat64
#define SYS_lstat 132 // lstat64
#define SYS_fstat 63 // fstat64
#define SYS_lseek 19
#define SYS_ftruncate 130
#define SYS_brk 17
#define SYS_rt_sigaction 102
#define SYS_rt_sigprocmask 103
#define SYS_rt_sigreturn 101
#define SYS_ioctl 54
#define SYS_access 33
#define SYS_pipe2 321
#define SYS_dup2 90
#define SYS_fcntl 92
#define SYS_nanosleep 249
#define SYS_clock_gettime 257
#define SYS_ppoll 298
#define SYS_getpid 20
#define SYS_getppid 197
#define SYS_getuid 24
#define SYS_getgid 47
#define SYS_setuid 23
#define SYS_setgid 46
#define SYS_fork 2
#define SYS_execve 59
#define SYS_exit_group 188
#define SYS_wait4 7
#define SYS_kill 37
#define SYS_setpgid 185
#define SYS_getpgid 224
#define SYS_setsid 175
#define SYS_prctl 147
#define SYS_uname 189
#define SYS_getcwd 119
#define SYS_chdir 12
#define SYS_rename 128
#define SYS_mkdir 136
#define SYS_rmdir 137
#define SYS_link 9
#define SYS_unlink 10
#define SYS_symlink 57
#define SYS_readlink 58
#define SYS_chmod 15
#define SYS_utimensat 310
#define SYS_getdents64 154
#define SYS_sync 36
#define SYS_reboot 55

#define O_APPEND 0x8
#define O_CREAT 0x200
#define O_TRUNC 0x400
#define O_NOCTTY 0x8000
#define O_CLOEXEC 0x400000

#define ELOOP 62
#define ENAMETOOLONG 63
#define ENOSYS 90
#define ENOTEMPTY 66
#define ELIBACC 114

#define SIGBUS 10
#define SIGUSR1 30
#define SIGUSR2 31
#define SIGCHLD 20
#define SIGCONT 19
#define SIGSTOP 17
#define SIGTSTP 18
#define SIGSYS 12

#define SIG_BLOCK 0x1
#define SIG_SETMASK 0x4
#define SA_NOCLDSTOP 0x8
#define SA_RESTART 0x2

#define TCGETS 0x40245408
#define TCSETS 0x80245409
#define VMIN 4
#define NCCS 17
#define TIOCSCTTY 0x20007484
#define TIOCGPGRP 0x40047483
#define TIOCSPGRP 0x80047482
#define TIOCGWINSZ 0x40087468
