// Stopping and continuing. The thread that takes a stop signal tells the others, each stops itself on its way to user
// mode, and the last to do so tells the parent.
#include "signal.h"

// Needs proc_lock, like all but stop_self.
void stop_begin(struct proc *proc, int signal)
{
	proc->stop_signal = signal;
	FOR_EACH_THREAD(thread, proc)
		thread_alert(thread);
}

// Called when a thread has stopped or exited.
void stop_report_if_complete(struct proc *proc)
{
	if (proc->stop_signal && proc->thread_count > 0 && proc->stopped_threads == proc->thread_count)
		proc_notify_parent(proc, STATUS_STOPPED(proc->stop_signal));
}

void stop_self(void)
{
	struct thread *thread = this_thread();
	struct proc *proc = thread->proc;

	// Whoever looks at the stopped process should find its whole stack in memory.
	arch_flush_user_state();

	spin_lock(&proc_lock);
	if (!proc->stop_signal || thread->doomed) {
		spin_unlock(&proc_lock);
		return;
	}
	thread->stopped = true;
	proc->stopped_threads++;
	stop_report_if_complete(proc);
	sched_leave(THREAD_STOPPED, &proc_lock);
}

void thread_resume(struct thread *thread)
{
	if (!thread->stopped)
		return;
	thread->stopped = false;
	thread->proc->stopped_threads--;
	sched_wake(thread);
}

// Job control takes effect when a signal is sent, whatever the process does with it afterwards.
void control_job(struct proc *proc, int signal)
{
	if (SIGNAL_BIT(signal) & STOP_SIGNALS)
		signal_discard(proc, SIGNAL_BIT(SIGCONT));
	if (signal == SIGCONT)
		signal_discard(proc, STOP_SIGNALS);
	if (!proc->stop_signal || (signal != SIGCONT && signal != SIGKILL))
		return;

	bool was_reported = proc->stopped_threads == proc->thread_count;
	proc->stop_signal = 0;
	proc->has_news = false;
	FOR_EACH_THREAD(thread, proc)
		thread_resume(thread);
	if (signal == SIGCONT && was_reported)
		proc_notify_parent(proc, STATUS_CONTINUED);
}
