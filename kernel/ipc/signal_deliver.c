// Acting on signals, which a thread does for itself on its way to user mode.
#include "signal.h"
#include "syscall.h"
#include "vm.h"

void signal_set_blocked(sigset_t blocked)
{
	struct thread *thread = this_thread();

	thread->blocked = blocked & ~UNBLOCKABLE;
	BARRIER();
	if (signals_waiting(thread)) {
		spin_lock(&proc_lock);
		signal_review(thread);
		spin_unlock(&proc_lock);
	}
}

struct sigaltstack signal_stack_state(uaddr_t sp)
{
	struct sigaltstack stack = this_thread()->signal_stack;

	if (stack.ss_size == 0)
		stack.ss_flags = SS_DISABLE;
	else
		stack.ss_flags = sp - stack.ss_sp < stack.ss_size ? SS_ONSTACK : 0;
	return stack;
}

uaddr_t signal_stack(const struct sigaction *action, uaddr_t sp)
{
	struct sigaltstack stack = signal_stack_state(sp);

	return action->sa_flags & SA_ONSTACK && stack.ss_flags == 0 ? stack.ss_sp + stack.ss_size : sp;
}

int siginfo_to_user(uaddr_t address, const struct siginfo *info)
{
	union {
		char bytes[SIGINFO_SIZE];
		struct siginfo info;
	} padded = { { 0 } };

	padded.info = *info;
	return copy_to_user(address, &padded, sizeof(padded));
}

// Decides what becomes of a system call that a signal interrupted. action is the handler about to run, if any.
static void settle_interrupted_call(struct trapframe *frame, const struct sigaction *action)
{
	struct thread *thread = this_thread();

	if (!action || (thread->restart == ERESTARTSYS && action->sa_flags & SA_RESTART))
		frame_restart_call(frame);
	else
		frame_set_result(frame, -EINTR);
	thread->restart = 0;
}

static void run_handler(struct trapframe *frame, struct siginfo *info, const struct sigaction *action)
{
	struct thread *thread = this_thread();
	int signal = info->si_signo;

	// This comes first, since the signal frame saves the outcome.
	if (thread->restart)
		settle_interrupted_call(frame, action);
	thread->restart_deadline = 0;

	pid_enter_handler(frame);
	if (signal_frame_push(frame, action, info, thread->restore_blocked ? thread->saved_blocked : thread->blocked)) {
		if (signal == SIGSEGV)
			proc_exit(STATUS_KILLED(SIGSEGV));
		signal_force(SIGSEGV, SI_KERNEL, 0);
		return;
	}
	thread->restore_blocked = false;
	sigset_t itself = action->sa_flags & SA_NODEFER ? 0 : SIGNAL_BIT(signal);
	signal_set_blocked(thread->blocked | action->sa_mask | itself);
}

// Takes the next signal that is not ignored, with its action. Whatever another thread could see half done is done
// here, under the lock.
static bool next_signal(struct thread *thread, struct siginfo *info, struct sigaction *action)
{
	struct proc *proc = thread->proc;
	bool found = false;

	spin_lock(&proc_lock);
	while (!found && !thread->doomed && !proc->stop_signal && signal_take(thread, ~thread->blocked, info))
		found = !signal_ignored(proc, info->si_signo);
	if (found) {
		*action = proc->actions[info->si_signo];
		if (action->sa_flags & SA_RESETHAND)
			proc->actions[info->si_signo].sa_handler = SIG_DFL;
		if (action->sa_handler == SIG_DFL && SIGNAL_BIT(info->si_signo) & STOP_SIGNALS)
			stop_begin(proc, info->si_signo);
	}
	signal_review(thread);
	spin_unlock(&proc_lock);
	return found;
}

void signal_deliver(struct trapframe *frame)
{
	struct thread *thread = this_thread();
	struct sigaction action;
	struct siginfo info;

	while (thread->signalled) {
		if (thread->doomed)
			thread_exit(0);
		if (thread->proc->stop_signal)
			stop_self();
		if (!next_signal(thread, &info, &action))
			continue;

		int signal = info.si_signo;
		DTRACE_PROBE3(proc, signal__handle, int, signal, struct siginfo *, &info, void *, action.sa_handler);
		if (action.sa_handler != SIG_DFL)
			run_handler(frame, &info, &action);
		else if (!(SIGNAL_BIT(signal) & STOP_SIGNALS))
			proc_exit(STATUS_KILLED(signal));
	}

	if (thread->restart)
		settle_interrupted_call(frame, NULL);
	signal_end_call_mask();
}
