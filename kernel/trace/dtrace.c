// What the kernel does for the tracer.
#include "kernel.h"
#include "sdt.h"
#include "signal.h"
#include "syscall.h"

char dtrace_stacks[NCPU][DTRACE_STACK_SIZE] ALIGNED(16);

// Safety rule 8. The probe may have fired anywhere, even inside another fault, so this changes nothing but the
// tracer's own state and the frame: it takes no lock, pages nothing in, and leaves interrupts masked.
NOPROBE void dtrace_skip_load(struct trapframe *frame, uintptr_t address)
{
	struct dtrace_cpu *dtrace = &this_cpu()->dtrace;

	dtrace->flags |= DTRACE_BADADDR;
	dtrace->bad_address = address;
	frame_skip_load(frame);
}

// Probe context may not call the kernel, so a destructive action leaves a note and raises an interrupt. For raise() and
// stop() there is nothing to do here: the interrupt's purpose is to send the thread through return_to_user.
void dtrace_interrupt(void)
{
	struct dtrace_cpu *dtrace = &this_cpu()->dtrace;

	if (dtrace->request == DTRACE_REQUEST_PANIC) {
		dtrace->message[sizeof(dtrace->message) - 1] = '\0';
		panic("%s", dtrace->message);
	}
}

void dtrace_act_on_thread(void)
{
	struct thread *thread = this_thread();
	int signal = thread->dtrace_signal;
	bool stop = thread->dtrace_stop;

	thread->dtrace_signal = 0;
	thread->dtrace_stop = 0;
	if (signal > 0 && signal < NSIG)
		signal_send_self(signal);
	if (stop)
		signal_send_self(SIGSTOP);
}

// The syscall provider traces a call by pointing its table entry here, so a call that is not traced costs nothing.
NOPROBE long systrace(long a0, long a1, long a2, long a3, long a4, long a5)
{
	struct thread *thread = this_thread();
	int number = thread->syscall;

	DTRACE_PROBE2(syscall, entry, int, number, long *, thread->arguments);
	long result = syscalls[number].handler(a0, a1, a2, a3, a4, a5);

	// A script sees what the C library would show: -1, and errno.
	thread->error = syscall_error(result);
	long shown = thread->error ? -1 : result == RESULT_IN_FRAME ? 0 : result;
	DTRACE_PROBE2(syscall, return, int, number, long, shown);
	return result;
}

static NOPROBE void systrace_return_in_child(void)
{
	DTRACE_PROBE2(syscall, return, int, this_thread()->syscall, long, 0L);
}

// A fork returns twice. The child starts with a stack of its own, so it does not come back through systrace.
NOPROBE void systrace_fork(struct thread *child)
{
	struct thread *parent = this_thread();

	child->syscall = parent->syscall;
	memcpy(child->arguments, parent->arguments, sizeof(child->arguments));
	if (syscalls[parent->syscall].call == systrace)
		child->entry = systrace_return_in_child;
}
