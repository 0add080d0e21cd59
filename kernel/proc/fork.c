// fork, vfork, and clone as far as it is one of those.
#include "file.h"
#include "kernel.h"
#include "signal.h"
#include "syscall.h"
#include "vm.h"

#define CLONE_SUPPORTED \
	(CLONE_SIGNAL_MASK | CLONE_VM | CLONE_VFORK | CLONE_PARENT_SETTID | CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID)

static void inherit(struct proc *child, struct proc *parent)
{
	child->pgid = parent->pgid;
	child->sid = parent->sid;
	child->uid = parent->uid;
	child->gid = parent->gid;
	child->nice = parent->nice;
	child->umask = parent->umask;
	child->argc = parent->argc;
	child->argv = parent->argv;
	child->envp = parent->envp;
	memcpy(child->name, parent->name, sizeof(child->name));
	memcpy(child->args, parent->args, sizeof(child->args));
	memcpy(child->path, parent->path, sizeof(child->path));
	memcpy(child->actions, parent->actions, sizeof(child->actions));
	memcpy(child->limits, parent->limits, sizeof(child->limits));
	child->thread->blocked = parent->thread->blocked;
	child->thread->signal_stack = parent->thread->signal_stack;

	child->cwd = inode_hold(parent->cwd);
	child->executable = inode_hold(parent->executable);
	__atomic_add_fetch(&child->executable->executions, 1, __ATOMIC_RELAXED);
	descriptors_copy(child, parent);
}

static bool over_process_limit(struct proc *parent)
{
	unsigned long count = 0;

	spin_lock(&proc_lock);
	FOR_EACH_PROC(proc)
		count += proc->uid == parent->uid;
	spin_unlock(&proc_lock);
	return parent->uid != 0 && count >= parent->limits[RLIMIT_NPROC].rlim_cur;
}

// Not even a signal ends this wait: the child is using the parent's stack.
static void vfork_wait(struct proc *child)
{
	struct waitq *queue = &this_proc()->children;
	pid_t pid = child->pid;

	for (;;) {
		ticket_t ticket = waitq_ticket(queue);
		if (child->pid != pid || !child->borrows_space)
			return;
		sleep_on(queue, ticket);
	}
}

// Called when a process leaves its address space, in execve or exit.
void vfork_release(struct proc *proc)
{
	if (!proc->borrows_space)
		return;
	proc->borrows_space = false;
	wakeup(&proc->parent->children);
}

static long proc_fork(unsigned long flags, uaddr_t stack, uaddr_t parent_tid, uaddr_t child_tid)
{
	struct proc *parent = this_proc();

	// Sharing memory with a process that runs at the same time would make a thread.
	if (flags & ~CLONE_SUPPORTED || (flags & CLONE_VM && !(flags & CLONE_VFORK)))
		return -ENOSYS;
	if ((flags & CLONE_SIGNAL_MASK) >= NSIG)
		return -EINVAL;
	if (arch_flush_user_state())
		return -EFAULT;
	struct proc *child = over_process_limit(parent) ? NULL : proc_alloc();
	if (!child)
		return -EAGAIN;

	if (flags & CLONE_VM) {
		child->space = parent->space;
		child->space->references++;
	} else if (!(child->space = space_copy(parent->space))) {
		spin_lock(&proc_lock);
		proc_free(child);
		spin_unlock(&proc_lock);
		return -ENOMEM;
	}
	pid_t pid = child->pid;
	child->exit_signal = flags & CLONE_SIGNAL_MASK;
	child->borrows_space = flags & CLONE_VFORK;
	inherit(child, parent);
	arch_fork(child->thread, parent->thread, stack);

	// As on Linux, a bad address here is no reason to fail.
	if (flags & CLONE_CHILD_SETTID)
		copy_to_space(child->space, child_tid, &pid, sizeof(pid));
	if (flags & CLONE_PARENT_SETTID)
		copy_to_user(parent_tid, &pid, sizeof(pid));

	proc_launch(child);
	if (flags & CLONE_VFORK)
		vfork_wait(child);
	return pid;
}

long sys_fork(void)
{
	return proc_fork(SIGCHLD, 0, 0, 0);
}

long sys_vfork(void)
{
	return proc_fork(CLONE_VM | CLONE_VFORK | SIGCHLD, 0, 0, 0);
}

long sys_clone(unsigned long flags, uaddr_t stack, uaddr_t parent_tid, uaddr_t fourth, uaddr_t fifth)
{
	return proc_fork(flags, stack, parent_tid, CLONE_CHILD_TID_IS_LAST ? fifth : fourth);
}
