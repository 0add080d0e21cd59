// The end of a thread, and of a process. No thread is ever ended from outside: it is told that it is doomed, and ends
// itself on its way to user mode. The last one frees all that the process has, and the slot goes when the parent waits.
#include "file.h"
#include "kernel.h"
#include "signal.h"
#include "syscall.h"
#include "vm.h"

// Describes proc->wait_status as SIGCHLD and waitid do.
struct siginfo child_siginfo(struct proc *proc)
{
	int status = proc->wait_status;
	struct siginfo info = { .si_signo = SIGCHLD, .si_pid = proc->pid, .si_uid = proc->uid, .si_value = 0 };

	if (status == STATUS_CONTINUED) {
		info.si_code = CLD_CONTINUED;
		info.si_status = SIGCONT;
	} else if ((status & 0xff) == STATUS_STOPPED(0)) {
		info.si_code = CLD_STOPPED;
		info.si_status = status >> 8;
	} else if (status & 0xff) {
		info.si_code = CLD_KILLED;
		info.si_status = status;
	} else {
		info.si_code = CLD_EXITED;
		info.si_status = status >> 8;
	}
	return info;
}

// Tells the parent that a process has stopped, continued or died. Needs proc_lock.
void proc_notify_parent(struct proc *proc, int wait_status)
{
	struct proc *parent = proc->parent;
	struct sigaction *action = &parent->actions[SIGCHLD];
	bool dead = proc->state == PROC_ZOMBIE;

	proc->wait_status = wait_status;
	proc->has_news = true;
	struct siginfo info = child_siginfo(proc);
	if (dead)
		info.si_signo = proc->exit_signal;
	if (dead ? proc->exit_signal != 0 : !(action->sa_flags & SA_NOCLDSTOP))
		signal_post(parent, &info);
	if (dead && (action->sa_handler == SIG_IGN || action->sa_flags & SA_NOCLDWAIT))
		proc_free(proc);
	wakeup(&parent->children);
}

static void give_children_to_init(struct proc *proc)
{
	FOR_EACH_PROC(child) {
		if (child->parent != proc)
			continue;
		child->parent = init_proc;
		child->exit_signal = SIGCHLD;
		if (child->state == PROC_ZOMBIE)
			proc_notify_parent(child, child->wait_status);
	}
}

// Gives up the address space and the executable, for execve or exit.
void proc_replace_program(struct address_space *space, struct inode *executable)
{
	struct proc *proc = this_proc();
	struct address_space *old_space = proc->space;
	struct inode *old_executable = proc->executable;

	spin_lock(&proc_lock);
	proc->space = space;
	proc->executable = executable;
	proc->missing_call = 0;
	__atomic_add_fetch(&spaces_dying, 1, __ATOMIC_SEQ_CST);
	vfork_release(proc);
	spin_unlock(&proc_lock);
	if (space) {
		__atomic_add_fetch(&executable->executions, 1, __ATOMIC_RELAXED);
		space_activate(space);
	}
	if (old_space)
		space_release(old_space);
	__atomic_sub_fetch(&spaces_dying, 1, __ATOMIC_SEQ_CST);
	if (old_executable) {
		__atomic_sub_fetch(&old_executable->executions, 1, __ATOMIC_RELAXED);
		inode_release(old_executable);
	}
}

// Called by the last thread.
static NORETURN void proc_end(int wait_status)
{
	struct proc *proc = this_proc();
	struct inode *cwd = proc->cwd;

	DTRACE_PROBE1(proc, exit, int, wait_status & 0xff ? CLD_KILLED : CLD_EXITED);
	if (proc == init_proc) {
		kprintf("init ended with wait status 0x%x\n", wait_status);
		power_off();
	}
	missing_call_report(proc, wait_status);
	timer_cancel(&proc->alarm);
	posix_timers_delete(proc);
	descriptors_close(false);
	proc_replace_program(NULL, NULL);
	proc->cwd = NULL;
	inode_release(cwd);

	spin_lock(&proc_lock);
	signal_discard(proc, ~0UL);
	thread_leave_proc(this_thread());
	give_children_to_init(proc);
	proc->state = PROC_ZOMBIE;
	proc_notify_parent(proc, wait_status);
	sched_leave(THREAD_DEAD, &proc_lock);
	panic("a dead thread ran");
}

// The status counts only if this is the last thread, and the process has not been given one.
void thread_exit(int wait_status)
{
	struct proc *proc = this_proc();

	DTRACE_PROBE(proc, lwp__exit);
	futex_exit();
	spin_lock(&proc_lock);
	if (proc->thread_count > 1) {
		thread_leave_proc(this_thread());
		stop_report_if_complete(proc);
		sched_leave(THREAD_DEAD, &proc_lock);
		panic("a dead thread ran");
	}
	spin_unlock(&proc_lock);
	proc_end(proc->exiting ? proc->exit_status : wait_status);
}

// Needs proc_lock.
static void doom_other_threads(void)
{
	FOR_EACH_THREAD(thread, this_proc()) {
		if (thread == this_thread())
			continue;
		thread->doomed = true;
		thread_alert(thread);
		thread_resume(thread);
	}
}

void proc_exit(int wait_status)
{
	struct proc *proc = this_proc();

	spin_lock(&proc_lock);
	if (!proc->exiting) {
		proc->exiting = this_thread()->doomed = true;
		proc->exit_status = wait_status;
		doom_other_threads();
	}
	spin_unlock(&proc_lock);
	thread_exit(wait_status);
}

// For execve. Leaves the caller as the only thread, with the process's number. False if another got there first.
bool proc_end_other_threads(void)
{
	struct thread *thread = this_thread();
	struct proc *proc = thread->proc;

	spin_lock(&proc_lock);
	bool survives = !thread->doomed;
	if (survives)
		doom_other_threads();
	while (survives && proc->thread_count > 1) {
		ticket_t ticket = waitq_ticket(&proc->thread_left);

		spin_unlock(&proc_lock);
		sleep_on(&proc->thread_left, ticket);
		spin_lock(&proc_lock);
	}
	spin_unlock(&proc_lock);
	if (survives) {
		futex_exit();
		thread->tid = proc->pid;
	}
	return survives;
}

long sys_exit(int code)
{
	thread_exit(STATUS_EXITED(code));
}

long sys_exit_group(int code)
{
	proc_exit(STATUS_EXITED(code));
}
