// fork, vfork and clone: new processes, and new threads.
#include "file.h"
#include "kernel.h"
#include "signal.h"
#include "syscall.h"
#include "vm.h"

#define CLONE_CLEAR_SIGHAND (1UL << 32)

// The threads of a process share all of these, and two processes share none.
#define CLONE_PROCESS_STATE (CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD)
#define CLONE_SUPPORTED \
	(CLONE_PROCESS_STATE | CLONE_VM | CLONE_VFORK | CLONE_SYSVSEM | CLONE_SETTLS | CLONE_PARENT_SETTID | \
	 CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID | CLONE_DETACHED | CLONE_CLEAR_SIGHAND)

// The argument of clone3.
struct clone_request {
	uint64_t flags;
	uaddr_t pidfd, child_tid, parent_tid;
	uint64_t exit_signal;
	uaddr_t stack;
	size_t stack_size;
	uaddr_t tls;
};

static void inherit(struct proc *child, struct proc *parent)
{
	child->pgid = parent->pgid;
	child->sid = parent->sid;
	child->uid = parent->uid;
	child->gid = parent->gid;
	child->groups = parent->groups;
	child->nice = parent->nice;
	child->umask = parent->umask;
	child->argc = parent->argc;
	child->argv = parent->argv;
	child->envp = parent->envp;
	memcpy(child->name, parent->name, sizeof(child->name));
	memcpy(child->args, parent->args, sizeof(child->args));
	memcpy(child->path, parent->path, sizeof(child->path));
	spin_lock(&proc_lock);
	memcpy(child->actions, parent->actions, sizeof(child->actions));
	memcpy(child->limits, parent->limits, sizeof(child->limits));
	spin_unlock(&proc_lock);

	child->cwd = cwd_hold();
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
static void vfork_wait(struct proc *child, pid_t pid)
{
	struct waitq *queue = &this_proc()->children;

	for (;;) {
		ticket_t ticket = waitq_ticket(queue);
		if (child->pid != pid || !child->borrows_space)
			return;
		sleep_on(queue, ticket);
	}
}

// Called when a process leaves its address space, in execve or exit. Needs proc_lock.
void vfork_release(struct proc *proc)
{
	if (!proc->borrows_space)
		return;
	proc->borrows_space = false;
	wakeup(&proc->parent->children);
}

// What a new thread takes from its creator, whichever process it is in.
static void copy_thread(struct thread *child, const struct clone_request *request)
{
	struct thread *parent = this_thread();

	child->blocked = parent->blocked;
	arch_fork(child, parent, request->stack);
	if (request->flags & CLONE_SETTLS)
		arch_set_tls(child, request->tls);
	if (request->flags & CLONE_CHILD_CLEARTID)
		child->clear_tid = request->child_tid;

	// As on Linux, a bad address here is no reason to fail.
	if (request->flags & CLONE_CHILD_SETTID)
		copy_to_space(child->proc->space, request->child_tid, &child->tid, sizeof(child->tid));
	if (request->flags & CLONE_PARENT_SETTID)
		copy_to_user(request->parent_tid, &child->tid, sizeof(child->tid));
}

static long proc_fork(const struct clone_request *request)
{
	struct proc *parent = this_proc();
	struct thread *thread = over_process_limit(parent) ? NULL : proc_alloc();

	if (request->flags & CLONE_VFORK)
		CPU_COUNT(sysvfork);
	else
		CPU_COUNT(sysfork);
	if (!thread) {
		CPU_COUNT(procovf);
		return -EAGAIN;
	}
	struct proc *child = thread->proc;
	pid_t pid = child->pid;
	if (!(child->space = request->flags & CLONE_VM ? space_hold(parent->space) : space_copy(parent->space))) {
		thread_free(thread);
		proc_free(child);
		return -ENOMEM;
	}
	child->exit_signal = request->exit_signal;
	child->borrows_space = request->flags & CLONE_VFORK;
	inherit(child, parent);
	if (request->flags & CLONE_CLEAR_SIGHAND)
		signal_reset_handlers(child);
	thread->signal_stack = this_thread()->signal_stack;
	copy_thread(thread, request);
	systrace_fork(thread);

	proc_launch(thread);
	if (request->flags & CLONE_VFORK)
		vfork_wait(child, pid);
	return pid;
}

static long thread_create(const struct clone_request *request)
{
	struct thread *thread = thread_alloc(this_proc());

	if (!thread)
		return -EAGAIN;
	pid_t tid = thread->tid;
	memcpy(thread->name, this_thread()->name, sizeof(thread->name));
	copy_thread(thread, request);

	spin_lock(&proc_lock);
	thread->doomed = this_thread()->doomed; // If the process is ending, this one must not be overlooked.
	thread_join_proc(thread);
	thread_launch(thread);
	spin_unlock(&proc_lock);
	return tid;
}

static long clone(const struct clone_request *request)
{
	uint64_t flags = request->flags;

	if (flags & ~CLONE_SUPPORTED || request->exit_signal >= NSIG ||
	    (flags & CLONE_SETTLS && request->tls >= USER_TOP))
		return -EINVAL;
	if (flags & CLONE_PROCESS_STATE &&
	    (~flags & (CLONE_PROCESS_STATE | CLONE_VM) || flags & (CLONE_VFORK | CLONE_CLEAR_SIGHAND)))
		return -EINVAL;
	if (arch_flush_user_state())
		return -EFAULT;
	return flags & CLONE_THREAD ? thread_create(request) : proc_fork(request);
}

long sys_fork(void)
{
	return clone(&(struct clone_request){ .exit_signal = SIGCHLD });
}

long sys_vfork(void)
{
	return clone(&(struct clone_request){ .flags = CLONE_VM | CLONE_VFORK, .exit_signal = SIGCHLD });
}

long sys_clone(unsigned long flags, uaddr_t stack, uaddr_t parent_tid, uaddr_t fourth, uaddr_t fifth)
{
	return clone(&(struct clone_request){
		.flags = (uint32_t)flags & ~CLONE_SIGNAL_MASK,
		.exit_signal = flags & CLONE_SIGNAL_MASK,
		.stack = stack,
		.parent_tid = parent_tid,
		.child_tid = CLONE_CHILD_TID_IS_LAST ? fifth : fourth,
		.tls = CLONE_CHILD_TID_IS_LAST ? fourth : fifth,
	});
}

long sys_clone3(uaddr_t address, size_t size)
{
	struct clone_request request;

	if (size < sizeof(request) || size > PAGE_SIZE)
		return size < sizeof(request) ? -EINVAL : -E2BIG;
	if (copy_from_user(&request, address, sizeof(request)))
		return -EFAULT;
	// Later versions of the structure ask for things that are not here, unless their fields are zero.
	for (size_t at = sizeof(request); at < size; at += sizeof(uint64_t)) {
		uint64_t word = 0;
		int error = copy_from_user(&word, address + at, MIN(size - at, sizeof(word)));

		if (error || word)
			return error ? error : -EINVAL;
	}
	if (!request.stack != !request.stack_size)
		return -EINVAL;
	request.stack += request.stack_size;
	return clone(&request);
}
