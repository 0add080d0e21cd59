// The kernel's limits. Assembly files may include this.
#pragma once

#define NCPU 8
#define NPROC 128   // Processes, counting the idle one and fsflush.
#define NTHREAD 1216 // Threads, of which the last NPROC are kept for new processes.
#define NOFILE 256  // Descriptors in one process.
#define NINODE 1024 // Inodes in memory.
#define NAREA 2560  // Mappings in one address space. A thread's stack and its guard are two.
#define NTIMER 8    // Timers that one process can make with timer_create.
#define NGROUPS 32  // Supplementary groups of one process.
#define HZ 100
#define DOMAIN_NAME "(none)"

#define DTRACE_STACK_SIZE 8192
#define DTRACE_TRAMPOLINES_SIZE (256 * 1024)

#define USER_STACK_SIZE (8L << 20)
#define USER_STACK_MAX (1L << 30)
#define ARG_MAX (256 * 1024) // Bytes of arguments and environment for one execve.
#define PATH_MAX 1024
#define NAME_MAX 255
#define PATH_KEPT 256 // How much of a path the kernel remembers for the tracer.
#define SYMLINK_MAX 40
