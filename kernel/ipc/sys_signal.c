// The calls with which a process says what it wants done with signals, and waits for them.
#include "signal.h"
#include "syscall.h"
#include "vm.h"

static int set_from_user(sigset_t *set, uaddr_t address, size_t size)
{
	return size == sizeof(*set) ? copy_from_user(set, address, size) : -EINVAL;
}

// The body of rt_sigaction, whose arguments differ between architectures.
long sigaction_exchange(int signal, uaddr_t new, uaddr_t old, size_t set_size, uaddr_t restorer)
{
	struct proc *proc = this_proc();
	struct sigaction action;

	if (set_size != sizeof(sigset_t) || signal < 1 || signal >= NSIG || (new && SIGNAL_BIT(signal) & UNBLOCKABLE))
		return -EINVAL;
	if (new && copy_from_user(&action, new, sizeof(action)))
		return -EFAULT;
	spin_lock(&proc_lock);
	struct sigaction previous = proc->actions[signal];
	if (new) {
		if (restorer)
			action.sa_restorer = restorer;
		action.sa_mask &= ~UNBLOCKABLE;
		proc->actions[signal] = action;
		if (signal_ignored(proc, signal))
			signal_discard(proc, SIGNAL_BIT(signal));
	}
	spin_unlock(&proc_lock);
	return old ? copy_to_user(old, &previous, sizeof(previous)) : 0;
}

// The handlers went with the old program. What was ignored stays ignored.
void signal_reset_handlers(struct proc *proc)
{
	spin_lock(&proc_lock);
	for (int signal = 1; signal < NSIG; signal++) {
		struct sigaction *action = &proc->actions[signal];
		*action = (struct sigaction){ .sa_handler = action->sa_handler == SIG_IGN ? SIG_IGN : SIG_DFL };
	}
	spin_unlock(&proc_lock);
}

long sys_rt_sigprocmask(int how, uaddr_t new, uaddr_t old, size_t set_size)
{
	sigset_t previous = this_thread()->blocked;
	sigset_t set;

	if (set_size != sizeof(set))
		return -EINVAL;
	if (new) {
		if (copy_from_user(&set, new, sizeof(set)))
			return -EFAULT;
		if (how == SIG_BLOCK)
			signal_set_blocked(previous | set);
		else if (how == SIG_UNBLOCK)
			signal_set_blocked(previous & ~set);
		else if (how == SIG_SETMASK)
			signal_set_blocked(set);
		else
			return -EINVAL;
	}
	return old ? copy_to_user(old, &previous, sizeof(previous)) : 0;
}

long sys_rt_sigpending(uaddr_t address, size_t set_size)
{
	sigset_t pending = signals_waiting(this_thread()) & this_thread()->blocked;

	return set_size == sizeof(pending) ? copy_to_user(address, &pending, sizeof(pending)) : -EINVAL;
}

// Changes the mask until the call is over and any signal that interrupted it has been delivered.
int signal_block_during_call(uaddr_t address, size_t set_size)
{
	struct thread *thread = this_thread();
	sigset_t set;
	int error = set_from_user(&set, address, set_size);

	if (error)
		return error;
	thread->saved_blocked = thread->blocked;
	thread->restore_blocked = true;
	signal_set_blocked(set);
	return 0;
}

void signal_end_call_mask(void)
{
	struct thread *thread = this_thread();

	if (thread->restore_blocked)
		signal_set_blocked(thread->saved_blocked);
	thread->restore_blocked = false;
}

long sys_pause(void)
{
	sleep_until(FOREVER);
	return -ERESTARTNOHAND;
}

long sys_rt_sigsuspend(uaddr_t set, size_t set_size)
{
	int error = signal_block_during_call(set, set_size);

	return error ? error : sys_pause();
}

long sys_rt_sigtimedwait(uaddr_t set, uaddr_t info_address, uaddr_t timeout, size_t set_size)
{
	struct thread *thread = this_thread();
	sigset_t blocked = thread->blocked;
	sigset_t wanted;
	struct siginfo info;
	nsec_t deadline;
	bool found;
	int error;

	if ((error = set_from_user(&wanted, set, set_size)) || (error = deadline_from_user(timeout, &deadline)))
		return error;
	wanted &= ~UNBLOCKABLE;
	thread->awaited = wanted;
	// Another thread may take the signal first.
	do {
		signal_set_blocked(blocked & ~wanted);
		error = sleep_until(deadline);
		spin_lock(&proc_lock);
		found = signal_take(thread, wanted, &info);
		thread->blocked = blocked;
		signal_review(thread);
		spin_unlock(&proc_lock);
	} while (!found && error != -ETIMEDOUT && !signal_pending(thread));
	thread->awaited = 0;
	if (!found)
		return error == -ETIMEDOUT ? -EAGAIN : -EINTR;
	DTRACE_PROBE1(proc, signal__clear, int, info.si_signo);
	if (info_address && siginfo_to_user(info_address, &info))
		return -EFAULT;
	return info.si_signo;
}

long sys_sigaltstack(uaddr_t new, uaddr_t old)
{
	struct thread *thread = this_thread();
	struct sigaltstack previous = signal_stack_state(frame_sp(thread->frame));
	struct sigaltstack stack;

	if (new) {
		if (copy_from_user(&stack, new, sizeof(stack)))
			return -EFAULT;
		if (previous.ss_flags == SS_ONSTACK)
			return -EPERM;
		if (stack.ss_flags == SS_DISABLE)
			stack = (struct sigaltstack){ 0 };
		else if (stack.ss_flags != 0 && stack.ss_flags != SS_ONSTACK)
			return -EINVAL;
		else if (stack.ss_size < MINSIGSTKSZ)
			return -ENOMEM;
		thread->signal_stack = stack;
	}
	return old ? copy_to_user(old, &previous, sizeof(previous)) : 0;
}
