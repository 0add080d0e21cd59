// System calls. A handler returns its result, or a negated error number.
#pragma once

#include "arch.h"

// Results that no program sees.
#define ERESTARTSYS 512        // A signal came. Start again, unless its handler lacks SA_RESTART.
#define ERESTARTNOHAND 514     // A signal came. Start again, unless it has a handler.
#define RESULT_IN_FRAME (-516) // The handler has set the user's registers itself.

#define IS_ERROR(result) ((unsigned long)(result) >= -4095UL)

// The errno that a handler's result stands for, or 0.
INLINE int syscall_error(long result)
{
	if (result == -ERESTARTSYS || result == -ERESTARTNOHAND)
		return EINTR;
	return IS_ERROR(result) && result != RESULT_IN_FRAME ? -result : 0;
}

typedef long syscall_handler(long, long, long, long, long, long);

struct syscall {
	const char *name;               // Linux's. Null if there is no such call.
	syscall_handler *volatile call; // `handler`, or systrace while the call is traced.
	syscall_handler *handler;
	unsigned int int_arguments; // A bit for each argument that is only 32 bits wide.
};

#define NSYSCALL 448
extern struct syscall syscalls[NSYSCALL];

#define SYSCALL_AS(name, handler, ...) long handler(__VA_ARGS__);
#define SYSCALL(name, ...) SYSCALL_AS(name, sys_##name, __VA_ARGS__)
#include "syscalls.def"
#undef SYSCALL_AS

// missing_call.c
struct proc;
void missing_call_remember(long number);
void missing_call_report(struct proc *proc, int wait_status);

// Handlers that only some architectures list.
long sys_stat(uaddr_t path, uaddr_t result);
long sys_lstat(uaddr_t path, uaddr_t result);
long sys_fstat(int fd, uaddr_t result);
long sys_newfstatat(int at, uaddr_t path, uaddr_t result, int flags);
long sys_pipe(uaddr_t fds);
long sys_clone3(uaddr_t address, size_t size);
long sys_time(uaddr_t result);
long sys_llseek(int fd, long high, long low, uaddr_t result, int whence);
