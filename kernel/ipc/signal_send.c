// Sending signals. Each waits in the process's queue until signal_deliver.c or sigtimedwait takes it.
#include "kernel.h"
#include "sdt.h"
#include "signal.h"

#define IGNORED_BY_DEFAULT (SIGNAL_BIT(SIGCHLD) | SIGNAL_BIT(SIGCONT) | SIGNAL_BIT(SIGURG) | SIGNAL_BIT(SIGWINCH))
#define FAULT_SIGNALS \
	(SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGBUS) | SIGNAL_BIT(SIGILL) | SIGNAL_BIT(SIGFPE) | SIGNAL_BIT(SIGTRAP))

// Real-time signals may be queued more than once, but must leave room for one of every signal.
#define REPEAT_LIMIT (SIGNAL_QUEUE_SIZE - NSIG)

// The first argument of proc:::fault, as illumos numbers it.
enum fault_code { FLTILL = 1, FLTPRIV, FLTBPT, FLTTRACE, FLTACCESS, FLTBOUNDS, FLTIOVF, FLTIZDIV, FLTFPE };

bool signal_ignored(struct proc *proc, int signal)
{
	uaddr_t handler = proc->actions[signal].sa_handler;

	return handler == SIG_IGN || (handler == SIG_DFL && IGNORED_BY_DEFAULT & SIGNAL_BIT(signal));
}

static void queue_remove(struct proc *proc, int index)
{
	proc->pending = 0;
	proc->queued--;
	for (int i = 0; i < proc->queued; i++) {
		if (i >= index)
			proc->queue[i] = proc->queue[i + 1];
		proc->pending |= SIGNAL_BIT(proc->queue[i].si_signo);
	}
}

// Takes the most urgent of the wanted signals: SIGKILL, then a fault's, whose handler must see the faulting
// instruction's registers, then the lowest number.
bool signal_take(struct proc *proc, sigset_t wanted, struct siginfo *info)
{
	wanted &= proc->pending;
	if (!wanted)
		return false;
	if (wanted & SIGNAL_BIT(SIGKILL))
		wanted = SIGNAL_BIT(SIGKILL);
	else if (wanted & FAULT_SIGNALS)
		wanted &= FAULT_SIGNALS;

	sigset_t lowest = wanted & -wanted;
	int index = 0;
	while (SIGNAL_BIT(proc->queue[index].si_signo) != lowest)
		index++;
	*info = proc->queue[index];
	queue_remove(proc, index);
	return true;
}

void signal_discard(struct proc *proc, sigset_t unwanted)
{
	struct siginfo info;

	while (signal_take(proc, unwanted, &info))
		continue;
}

static void resume(struct proc *proc)
{
	proc->stopped = false;
	proc->has_news = false;
	spin_lock(&sched_lock);
	sched_wake(proc->thread);
	spin_unlock(&sched_lock);
}

// Job control takes effect when a signal is sent, whatever the process does with it afterwards.
static void control_job(struct proc *proc, int signal)
{
	if (SIGNAL_BIT(signal) & STOP_SIGNALS)
		signal_discard(proc, SIGNAL_BIT(SIGCONT));
	if (signal == SIGCONT)
		signal_discard(proc, STOP_SIGNALS);
	if (proc->stopped && (signal == SIGCONT || signal == SIGKILL)) {
		resume(proc);
		if (signal == SIGCONT)
			proc_notify_parent(proc, STATUS_CONTINUED);
	}
}

static int enqueue_signal(struct proc *proc, const struct siginfo *info)
{
	int signal = info->si_signo;

	DTRACE_PROBE3(proc, signal__send, struct thread *, proc->thread, struct proc *, proc, int, signal);
	if (proc->pending & SIGNAL_BIT(signal)) {
		if (signal < SIGRTMIN)
			return 0;
		if (proc->queued >= REPEAT_LIMIT)
			return -EAGAIN;
	}
	proc->queue[proc->queued++] = *info;
	proc->pending |= SIGNAL_BIT(signal);
	if (signal_pending(proc->thread))
		sleep_interrupt(proc->thread);
	return 0;
}

int signal_post(struct proc *proc, const struct siginfo *info)
{
	int signal = info->si_signo;

	if (!proc->space)
		return 0; // A zombie, or one of the kernel's own.
	control_job(proc, signal);

	// A blocked signal is kept even if ignored, since its action may change. init gets only what it asks for.
	bool blocked = (proc->thread->blocked | proc->thread->awaited) & SIGNAL_BIT(signal);
	bool spared = proc == init_proc && proc->actions[signal].sa_handler == SIG_DFL;
	if (!blocked && (spared || signal_ignored(proc, signal))) {
		DTRACE_PROBE3(proc, signal__discard, struct thread *, proc->thread, struct proc *, proc, int, signal);
		return 0;
	}
	return enqueue_signal(proc, info);
}

void signal_send(struct proc *proc, int signal)
{
	struct siginfo info = { .si_signo = signal, .si_code = SI_KERNEL };

	spin_lock(&proc_lock);
	signal_post(proc, &info);
	spin_unlock(&proc_lock);
}

void signal_send_group(pid_t pgid, int signal)
{
	struct siginfo info = { .si_signo = signal, .si_code = SI_KERNEL };

	spin_lock(&proc_lock);
	FOR_EACH_PROC(proc) {
		if (proc->pgid == pgid)
			signal_post(proc, &info);
	}
	spin_unlock(&proc_lock);
}

static enum fault_code fault_code(int signal, int code)
{
	switch (signal) {
	case SIGILL:
		return code == ILL_PRVOPC ? FLTPRIV : FLTILL;
	case SIGTRAP:
		return code == TRAP_TRACE ? FLTTRACE : FLTBPT;
	case SIGFPE:
		return code == FPE_INTDIV ? FLTIZDIV : code == FPE_INTOVF ? FLTIOVF : FLTFPE;
	case SIGSEGV:
		return code == SEGV_ACCERR ? FLTACCESS : FLTBOUNDS;
	default:
		return FLTACCESS;
	}
}

// The thread cannot get past the instruction, so blocking or ignoring the signal would only make it fault for ever.
void signal_force(int signal, int code, uaddr_t address)
{
	struct thread *thread = this_thread();
	struct sigaction *action = &thread->proc->actions[signal];
	struct siginfo info = { .si_signo = signal, .si_code = code, .si_addr = address };
	int fault = fault_code(signal, code);

	DTRACE_PROBE2(proc, fault, int, fault, struct siginfo *, &info);
	spin_lock(&proc_lock);
	if (thread->blocked & SIGNAL_BIT(signal) || action->sa_handler == SIG_IGN) {
		action->sa_handler = SIG_DFL;
		thread->blocked &= ~SIGNAL_BIT(signal);
	}
	enqueue_signal(thread->proc, &info);
	spin_unlock(&proc_lock);
}
