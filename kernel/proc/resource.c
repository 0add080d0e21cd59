// What a process may use, and what it has used.
#include "proc.h"
#include "syscall.h"
#include "vm.h"

#define PRIO_PROCESS 0

void limits_init(struct proc *proc)
{
	for (int i = 0; i < RLIMIT_COUNT; i++)
		proc->limits[i] = (struct rlimit){ RLIM_INFINITY, RLIM_INFINITY };
	proc->limits[RLIMIT_STACK].rlim_cur = USER_STACK_SIZE;
	proc->limits[RLIMIT_CORE].rlim_cur = 0;
	proc->limits[RLIMIT_NOFILE] = (struct rlimit){ NOFILE, NOFILE };
	proc->limits[RLIMIT_NPROC] = (struct rlimit){ NPROC, NPROC };
}

long sys_prlimit64(int pid, int resource, uaddr_t new, uaddr_t old)
{
	struct proc *proc = this_proc();
	struct rlimit limit;

	if (resource < 0 || resource >= RLIMIT_COUNT)
		return -EINVAL;
	if (pid != 0 && pid != proc->pid)
		return -EPERM;
	struct rlimit previous = proc->limits[resource];
	if (new) {
		if (copy_from_user(&limit, new, sizeof(limit)))
			return -EFAULT;
		if (limit.rlim_cur > limit.rlim_max)
			return -EINVAL;
		if (proc->uid != 0 && limit.rlim_max > previous.rlim_max)
			return -EPERM;
		if (resource == RLIMIT_NOFILE && limit.rlim_max > NOFILE)
			return -EPERM;
		spin_lock(&proc_lock);
		proc->limits[resource] = limit;
		spin_unlock(&proc_lock);
	}
	return old ? copy_to_user(old, &previous, sizeof(previous)) : 0;
}

long sys_getrlimit(int resource, uaddr_t result)
{
	return result ? sys_prlimit64(0, resource, 0, result) : -EFAULT;
}

long sys_setrlimit(int resource, uaddr_t limit)
{
	return limit ? sys_prlimit64(0, resource, limit, 0) : -EFAULT;
}

// The total is exact. It is shared between user and system in the proportion in which the ticks found them.
static nsec_t system_time(const struct usage *usage)
{
	long ticks = usage->user_ticks + usage->system_ticks;

	return ticks ? usage->cpu_time / ticks * usage->system_ticks : 0;
}

int usage_to_user(uaddr_t address, const struct usage *usage)
{
	nsec_t system = system_time(usage);
	struct rusage result = {
		.ru_utime = to_timeval(usage->cpu_time - system),
		.ru_stime = to_timeval(system),
		.ru_minflt = usage->minor_faults,
		.ru_majflt = usage->major_faults,
		.ru_nvcsw = usage->sleeps,
		.ru_nivcsw = usage->preemptions,
	};

	return copy_to_user(address, &result, sizeof(result));
}

static struct usage usage_of(int who)
{
	struct proc *proc = this_proc();

	if (who == RUSAGE_THREAD)
		return thread_usage(this_thread());
	spin_lock(&proc_lock);
	struct usage usage = who == RUSAGE_SELF ? usage_total(proc) : proc->children_usage;
	spin_unlock(&proc_lock);
	return usage;
}

long sys_getrusage(int who, uaddr_t result)
{
	if (who != RUSAGE_SELF && who != RUSAGE_THREAD && who != RUSAGE_CHILDREN)
		return -EINVAL;
	struct usage usage = usage_of(who);
	return usage_to_user(result, &usage);
}

long sys_times(uaddr_t result)
{
	struct usage usages[2] = { usage_of(RUSAGE_SELF), usage_of(RUSAGE_CHILDREN) };
	long ticks[2][2];

	for (int i = 0; i < 2; i++) {
		nsec_t system = system_time(&usages[i]);
		ticks[i][0] = (usages[i].cpu_time - system) / NSEC_PER_TICK;
		ticks[i][1] = system / NSEC_PER_TICK;
	}
	if (result && copy_to_user(result, ticks, sizeof(ticks)))
		return -EFAULT;
	return clock_now() / NSEC_PER_TICK;
}

// The threads of a process have one nice value, and the tid of any of them names it. Needs proc_lock.
static struct proc *proc_with(pid_t id)
{
	struct thread *thread = thread_find(id);

	return thread ? thread->proc : proc_find(id);
}

// Linux returns 20 minus the nice value, so that the result cannot look like an error.
long sys_getpriority(int which, int pid)
{
	if (which != PRIO_PROCESS)
		return -EINVAL;
	spin_lock(&proc_lock);
	struct proc *proc = proc_with(pid);
	long result = proc ? 20 - proc->nice : -ESRCH;
	spin_unlock(&proc_lock);
	return result;
}

long sys_setpriority(int which, int pid, int nice)
{
	uid_t uid = this_proc()->uid;
	int error = 0;

	if (which != PRIO_PROCESS)
		return -EINVAL;
	spin_lock(&proc_lock);
	struct proc *proc = proc_with(pid);
	if (!proc)
		error = -ESRCH;
	else if (uid != 0 && (uid != proc->uid || nice < proc->nice))
		error = -EACCES;
	else
		proc->nice = MAX(-20, MIN(nice, 19));
	spin_unlock(&proc_lock);
	return error;
}
