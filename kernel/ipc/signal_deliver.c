// Acting on signals, which a thread does for itself on its way to user mode.
#include "signal.h"
#include "syscall.h"
#include "vm.h"

void signal_set_blocked(sigset_t blocked)
{
	this_thread()->blocked = blocked & ~UNBLOCKABLE;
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

static void run_handler(struct trapframe *frame, struct siginfo *info)
{
	struct thread *thread = this_thread();
	int signal = info->si_signo;
	struct sigaction *action = &thread->proc->actions[signal];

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
	if (action->sa_flags & SA_RESETHAND)
		action->sa_handler = SIG_DFL;
}

static void stop(struct proc *proc, int signal)
{
	// Whoever looks at the stopped process should find its whole stack in memory.
	arch_flush_user_state();

	spin_lock(&proc_lock);
	if (proc->pending & SIGNAL_BIT(SIGKILL)) {
		spin_unlock(&proc_lock);
		return;
	}
	proc->stopped = true;
	proc_notify_parent(proc, STATUS_STOPPED(signal));
	spin_lock(&sched_lock);
	spin_unlock(&proc_lock);
	proc->thread->state = THREAD_STOPPED;
	sched_switch();
	spin_unlock(&sched_lock);
}

void signal_deliver(struct trapframe *frame)
{
	struct thread *thread = this_thread();
	struct proc *proc = thread->proc;
	struct siginfo info;

	for (;;) {
		spin_lock(&proc_lock);
		bool found = signal_take(proc, ~thread->blocked, &info);
		spin_unlock(&proc_lock);
		if (!found)
			break;

		int signal = info.si_signo;
		uaddr_t handler = proc->actions[signal].sa_handler;
		if (signal_ignored(proc, signal))
			continue;
		DTRACE_PROBE3(proc, signal__handle, int, signal, struct siginfo *, &info, void *, handler);
		if (handler != SIG_DFL)
			run_handler(frame, &info);
		else if (SIGNAL_BIT(signal) & STOP_SIGNALS)
			stop(proc, signal);
		else
			proc_exit(STATUS_KILLED(signal));
	}

	if (thread->restart)
		settle_interrupted_call(frame, NULL);
	signal_end_call_mask();
}
