// Signals.
#pragma once

#include "proc.h"

#define SIGNAL_BIT(signal) (1UL << ((signal) - 1))
#define UNBLOCKABLE (SIGNAL_BIT(SIGKILL) | SIGNAL_BIT(SIGSTOP))
#define STOP_SIGNALS (SIGNAL_BIT(SIGSTOP) | SIGNAL_BIT(SIGTSTP) | SIGNAL_BIT(SIGTTIN) | SIGNAL_BIT(SIGTTOU))

// How wait4 encodes what became of a process.
#define STATUS_EXITED(code) (((code) & 0xff) << 8)
#define STATUS_KILLED(signal) (signal)
#define STATUS_STOPPED(signal) ((signal) << 8 | 0x7f)
#define STATUS_CONTINUED 0xffff

// Whether the thread should give up what it is waiting for, and head for user mode.
INLINE bool signal_pending(struct thread *thread)
{
	// The kernel's own threads never return to user mode, where a request of the tracer's would be cleared.
	if (!thread->proc->space)
		return false;
	return thread->signalled || thread->dtrace_signal || thread->dtrace_stop;
}

// Blocked or not.
INLINE sigset_t signals_waiting(struct thread *thread)
{
	return thread->signals.pending | thread->proc->signals.pending;
}

INLINE bool thread_is_killed(struct thread *thread)
{
	return thread->doomed || thread->proc->signals.pending & SIGNAL_BIT(SIGKILL);
}

// signal_queue.c
int signal_queue_add(struct signal_queue *queue, const struct siginfo *info);
void signal_queue_discard(struct signal_queue *queue, sigset_t unwanted);
bool signal_take(struct thread *thread, sigset_t wanted, struct siginfo *info);
void signal_discard(struct proc *proc, sigset_t unwanted);

// signal_send.c. The first eight need proc_lock.
void thread_alert(struct thread *thread);
void signal_review(struct thread *thread);
void signal_forget_thread(struct thread *thread);
int signal_post(struct proc *proc, const struct siginfo *info);
int signal_post_to_thread(struct thread *thread, const struct siginfo *info);
int signal_post_to_member(struct proc *proc, const struct siginfo *info);
void signal_fork_begin(void);
void signal_fork_end(struct proc *child);
bool signal_ignored(struct proc *proc, int signal);
void signal_send(struct proc *proc, int signal);
void signal_send_self(int signal); // To the current thread.
void signal_send_group(pid_t pgid, int signal);
void signal_force(int signal, int code, uaddr_t address); // To the current thread, even if blocked or ignored.

// signal_stop.c
void stop_begin(struct proc *proc, int signal);
void stop_report_if_complete(struct proc *proc);
void stop_self(void);
void thread_resume(struct thread *thread);
void control_job(struct proc *proc, int signal);

// signal_deliver.c
void signal_deliver(struct trapframe *frame);
void signal_set_blocked(sigset_t blocked);
uaddr_t signal_stack(const struct sigaction *action, uaddr_t sp); // The top of the stack for a handler's frame.
struct sigaltstack signal_stack_state(uaddr_t sp);                // As sigaltstack would report it.
int siginfo_to_user(uaddr_t address, const struct siginfo *info); // Writes SIGINFO_SIZE bytes.

// sys_signal.c
long sigaction_exchange(int signal, uaddr_t new, uaddr_t old, size_t set_size, uaddr_t restorer); // 0: new's own.
int signal_block_during_call(uaddr_t set, size_t set_size);
void signal_end_call_mask(void);
void signal_reset_handlers(struct proc *proc);
