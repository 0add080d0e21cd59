// Who a process is: its numbers, its user, its group and session, and its name.
#include "kernel.h"
#include "proc.h"
#include "syscall.h"
#include "vm.h"

long sys_getpid(void)
{
	return this_proc()->pid;
}

long sys_getppid(void)
{
	return this_proc()->parent->pid;
}

long sys_gettid(void)
{
	return this_thread()->tid;
}

// A process has one user and one group: real, effective and saved are the same.
long sys_getuid(void)
{
	return this_proc()->uid;
}

long sys_getgid(void)
{
	return this_proc()->gid;
}

static long put_three_ids(unsigned int id, uaddr_t real, uaddr_t effective, uaddr_t saved)
{
	bool failed = copy_to_user(real, &id, sizeof(id)) || copy_to_user(effective, &id, sizeof(id)) ||
		      copy_to_user(saved, &id, sizeof(id));

	return failed ? -EFAULT : 0;
}

long sys_getresuid(uaddr_t real, uaddr_t effective, uaddr_t saved)
{
	return put_three_ids(this_proc()->uid, real, effective, saved);
}

long sys_getresgid(uaddr_t real, uaddr_t effective, uaddr_t saved)
{
	return put_three_ids(this_proc()->gid, real, effective, saved);
}

long sys_getgroups(int room, uaddr_t list)
{
	struct groups groups = this_proc()->groups;

	if (room != 0 && room < groups.count)
		return -EINVAL;
	return room != 0 && copy_to_user(list, groups.ids, groups.count * sizeof(gid_t)) ? -EFAULT : groups.count;
}

long sys_setgroups(int count, uaddr_t list)
{
	struct groups groups = { .count = count };

	if (this_proc()->uid != 0)
		return -EPERM;
	if (count < 0 || count > NGROUPS)
		return -EINVAL;
	if (copy_from_user(groups.ids, list, count * sizeof(gid_t)))
		return -EFAULT;
	this_proc()->groups = groups;
	return 0;
}

static long change_id(unsigned int *id, unsigned int value)
{
	if (this_proc()->uid != 0 && value != *id)
		return -EPERM;
	*id = value;
	return 0;
}

long sys_setuid(int uid)
{
	return change_id(&this_proc()->uid, uid);
}

long sys_setgid(int gid)
{
	return change_id(&this_proc()->gid, gid);
}

#define KEEP_ID (-1)

// The three must come out the same. To change only the effective one and take it back later is beyond this kernel.
static long change_three_ids(unsigned int *id, int real, int effective, int saved)
{
	unsigned int new_real = real == KEEP_ID ? *id : (unsigned int)real;
	unsigned int new_effective = effective == KEEP_ID ? *id : (unsigned int)effective;
	unsigned int new_saved = saved == KEEP_ID ? *id : (unsigned int)saved;

	return new_real == new_effective && new_real == new_saved ? change_id(id, new_real) : -EPERM;
}

long sys_setresuid(int real, int effective, int saved)
{
	return change_three_ids(&this_proc()->uid, real, effective, saved);
}

long sys_setresgid(int real, int effective, int saved)
{
	return change_three_ids(&this_proc()->gid, real, effective, saved);
}

long sys_setreuid(int real, int effective)
{
	return sys_setresuid(real, effective, effective);
}

long sys_setregid(int real, int effective)
{
	return sys_setresgid(real, effective, effective);
}

long sys_getpgid(int pid)
{
	spin_lock(&proc_lock);
	struct proc *proc = proc_find(pid);
	long result = proc ? proc->pgid : -ESRCH;
	spin_unlock(&proc_lock);
	return result;
}

long sys_getpgrp(void)
{
	return this_proc()->pgid;
}

long sys_getsid(int pid)
{
	spin_lock(&proc_lock);
	struct proc *proc = proc_find(pid);
	long result = proc ? proc->sid : -ESRCH;
	spin_unlock(&proc_lock);
	return result;
}

// Needs proc_lock.
static bool group_exists(pid_t pgid, pid_t sid)
{
	FOR_EACH_PROC(proc) {
		if (proc->pgid == pgid && proc->sid == sid)
			return true;
	}
	return false;
}

// Needs proc_lock.
static int join_group(struct proc *proc, pid_t pgid)
{
	struct proc *caller = this_proc();

	if (!proc || (proc != caller && proc->parent != caller))
		return -ESRCH;
	if (proc->sid != caller->sid || proc->sid == proc->pid)
		return -EPERM;
	if (pgid != 0 && pgid != proc->pid && !group_exists(pgid, caller->sid))
		return -EPERM;
	proc->pgid = pgid ? pgid : proc->pid;
	return 0;
}

long sys_setpgid(int pid, int pgid)
{
	if (pgid < 0)
		return -EINVAL;
	spin_lock(&proc_lock);
	int error = join_group(proc_find(pid), pgid);
	spin_unlock(&proc_lock);
	return error;
}

long sys_setsid(void)
{
	struct proc *proc = this_proc();

	spin_lock(&proc_lock);
	bool leads_a_group = group_exists(proc->pid, proc->sid);
	if (!leads_a_group)
		proc->sid = proc->pgid = proc->pid;
	spin_unlock(&proc_lock);
	return leads_a_group ? -EPERM : proc->pid;
}

long sys_prctl(int option, uaddr_t argument)
{
	struct thread *thread = this_thread();
	struct proc *proc = thread->proc;
	char name[sizeof(proc->name)] = "";

	switch (option) {
	case PR_SET_NAME:
		if (copy_string_from_user(name, argument, sizeof(name) - 1) == -EFAULT)
			return -EFAULT;
		// Only the first thread speaks for the process, whose name is D's execname.
		memcpy(thread->tid == proc->pid ? proc->name : thread->name, name, sizeof(name));
		return 0;
	case PR_GET_NAME:
		return copy_to_user(argument, thread->name[0] ? thread->name : proc->name, sizeof(name));
	case PR_STOP_AFTER_EXEC:
		proc->stop_after_exec = true;
		return 0;
	default:
		return -EINVAL;
	}
}
