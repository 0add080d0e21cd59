// The system-call table, made from include/syscalls.def, and dispatch through it.
#include "file.h"
#include "proc.h"
#include "syscall.h"

#define IS_INT(type, bit) ((sizeof(type) == sizeof(int)) << (bit))
#define INT_ARGUMENTS(a, b, c, d, e, f, ...) \
	(IS_INT(a, 0) | IS_INT(b, 1) | IS_INT(c, 2) | IS_INT(d, 3) | IS_INT(e, 4) | IS_INT(f, 5))

// Every argument travels in a register, so a handler can be called with more than it takes.
#define AS_HANDLER(function) ((syscall_handler *)(void (*)(void))function)
#define SYSCALL_AS(name, function, ...) \
	[SYS_##name] = { #name, AS_HANDLER(function), AS_HANDLER(function), \
			 INT_ARGUMENTS(__VA_ARGS__, long, long, long, long, long, long) },

struct syscall syscalls[NSYSCALL] = {
#include "syscalls.def"
};

long sys_unimplemented(void)
{
	return -ENOSYS;
}

void syscall_dispatch(struct trapframe *frame, long number, const long arguments[6])
{
	struct thread *thread = this_thread();
	long result = -ENOSYS;

	interrupts_enable();
	if (number >= 0 && number < NSYSCALL && syscalls[number].name) {
		struct syscall *syscall = &syscalls[number];
		long *a = thread->arguments;

		// A program may leave anything in the top half of an int, where compiled code may expect the sign.
		for (int i = 0; i < 6; i++)
			a[i] = syscall->int_arguments & 1 << i ? (int)arguments[i] : arguments[i];
		thread->syscall = number;
		thread->in_syscall = true;
		result = syscall->call(a[0], a[1], a[2], a[3], a[4], a[5]);
		thread->in_syscall = false;
		if (thread->borrowed_count > 0)
			descriptors_give_back();
	}
	thread->error = syscall_error(result);
	if (result == -ENOSYS)
		missing_call_remember(number);

	// An interrupted call keeps its arguments in the frame until signal_deliver knows whether it starts again.
	if (result == -ERESTARTSYS || result == -ERESTARTNOHAND)
		thread->restart = -result;
	else if (result != RESULT_IN_FRAME)
		frame_set_result(frame, result);
	interrupts_mask();
}
