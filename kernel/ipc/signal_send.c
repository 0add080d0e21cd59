// Sending signals. Each waits in the queue of a thread or a process, until signal_deliver.c or sigtimedwait takes it.
// For a process's signal one thread is alerted. If that one blocks the signal or exits first, it alerts another.
#include "kernel.h"
#include "sdt.h"
#include "signal.h"

#define IGNORED_BY_DEFAULT (SIGNAL_BIT(SIGCHLD) | SIGNAL_BIT(SIGCONT) | SIGNAL_BIT(SIGURG) | SIGNAL_BIT(SIGWINCH))

// The first argument of proc:::fault, as illumos numbers it.
enum fault_code { FLTILL = 1, FLTPRIV, FLTBPT, FLTTRACE, FLTACCESS, FLTBOUNDS, FLTIOVF, FLTIZDIV, FLTFPE };

bool signal_ignored(struct proc *proc, int signal)
{
	uaddr_t handler = proc->actions[signal].sa_handler;

	return handler == SIG_IGN || (handler == SIG_DFL && IGNORED_BY_DEFAULT & SIGNAL_BIT(signal));
}

void thread_alert(struct thread *thread)
{
	thread->signalled = true;
	sleep_interrupt(thread);
	if (thread->state == THREAD_RUNNING)
		cpu_poke(thread->cpu);
}

INLINE bool would_take(struct thread *thread, sigset_t signals)
{
	return signals & ~thread->blocked && !thread->doomed;
}

// The oldest thread that will have it, but a profiler's signal is for the thread that has used the time.
static struct thread *choose_thread(struct proc *proc, int signal)
{
	bool is_profiling = signal == SIGPROF || signal == SIGVTALRM;

	if (is_profiling && this_proc() == proc && would_take(this_thread(), SIGNAL_BIT(signal)))
		return this_thread();
	FOR_EACH_THREAD(thread, proc) {
		if (would_take(thread, SIGNAL_BIT(signal)))
			return thread;
	}
	return NULL;
}

static void pass_on(struct proc *proc, sigset_t signals)
{
	for (struct thread *thread = proc->thread; thread && signals; thread = thread->sibling) {
		if (would_take(thread, signals)) {
			signals &= thread->blocked;
			thread_alert(thread);
		}
	}
}

// Works out afresh whether a thread has anything to act on. It is the caller, or has not yet run.
void signal_review(struct thread *thread)
{
	struct proc *proc = thread->proc;

	if (thread->signalled)
		pass_on(proc, proc->signals.pending & thread->blocked);
	thread->signalled = thread->doomed || proc->stop_signal || signals_waiting(thread) & ~thread->blocked;
}

// For a thread that has left its process.
void signal_forget_thread(struct thread *thread)
{
	signal_queue_discard(&thread->signals, ~0UL);
	if (thread->signalled)
		pass_on(thread->proc, thread->proc->signals.pending);
}

// `thread` is null for a signal to the whole process.
static int enqueue_signal(struct proc *proc, struct thread *thread, const struct siginfo *info)
{
	int signal = info->si_signo;

	DTRACE_PROBE3(proc, signal__send, struct thread *, thread ? thread : proc->thread, struct proc *, proc, int,
		      signal);
	int error = signal_queue_add(thread && signal != SIGKILL ? &thread->signals : &proc->signals, info);
	if (error)
		return error;
	// The masks are read only now. A thread that changes its own looks at the queues afterwards.
	BARRIER();
	if (signal == SIGKILL) {
		FOR_EACH_THREAD(each, proc)
			thread_alert(each);
		return 0;
	}
	if (!thread)
		thread = choose_thread(proc, signal);
	else if (!would_take(thread, SIGNAL_BIT(signal)))
		thread = NULL;
	if (thread)
		thread_alert(thread);
	return 0;
}

static int signal_offer(struct proc *proc, struct thread *thread, const struct siginfo *info)
{
	struct thread *first = thread ? thread : proc->thread;
	int signal = info->si_signo;

	if (!proc->space)
		return 0; // A zombie, or one of the kernel's own.
	control_job(proc, signal);

	// A blocked signal is kept even if ignored, since its action may change. init gets only what it asks for.
	bool blocked = (first->blocked | first->awaited) & SIGNAL_BIT(signal);
	bool spared = proc == init_proc && proc->actions[signal].sa_handler == SIG_DFL;
	if (!blocked && (spared || signal_ignored(proc, signal))) {
		DTRACE_PROBE3(proc, signal__discard, struct thread *, first, struct proc *, proc, int, signal);
		return 0;
	}
	return enqueue_signal(proc, thread, info);
}

int signal_post(struct proc *proc, const struct siginfo *info)
{
	return signal_offer(proc, NULL, info);
}

int signal_post_to_thread(struct thread *thread, const struct siginfo *info)
{
	return signal_offer(thread->proc, thread, info);
}

// For a signal to a whole group. A child that one of its threads is making on another CPU cannot be found yet, and
// would escape. So each thread notes the signal, and passes it on if it turns out to have been in fork.
int signal_post_to_member(struct proc *proc, const struct siginfo *info)
{
	int error = signal_post(proc, info);

	FOR_EACH_THREAD(thread, proc)
		thread->group_signals |= proc->signals.pending & SIGNAL_BIT(info->si_signo);
	return error;
}

// Forgets those that clearly came before the fork: they have been acted on, or are blocked.
void signal_fork_begin(void)
{
	struct thread *thread = this_thread();

	thread->group_signals &= (signals_waiting(thread) & ~thread->blocked) | SIGNAL_BIT(SIGKILL);
}

void signal_fork_end(struct proc *child)
{
	sigset_t left = this_thread()->group_signals;

	for (int signal = 1; left; signal++, left >>= 1) {
		if (left & 1)
			signal_post(child, &(struct siginfo){ .si_signo = signal, .si_code = SI_KERNEL });
	}
}

void signal_send_self(int signal)
{
	struct siginfo info = { .si_signo = signal, .si_code = SI_KERNEL };

	spin_lock(&proc_lock);
	signal_post_to_thread(this_thread(), &info);
	spin_unlock(&proc_lock);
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
			signal_post_to_member(proc, &info);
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
	enqueue_signal(thread->proc, thread, &info);
	spin_unlock(&proc_lock);
}
