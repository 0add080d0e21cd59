// The calls about where and how a thread is scheduled. There is one policy, SCHED_OTHER.
#include "proc.h"
#include "syscall.h"
#include "vm.h"

enum policy { SCHED_OTHER, SCHED_FIFO, SCHED_RR, SCHED_BATCH, SCHED_IDLE = 5, SCHED_DEADLINE };

// The thread's affinity, which is never empty, or an error.
static long affinity_of(pid_t tid)
{
	spin_lock(&proc_lock);
	struct thread *thread = thread_find(tid);
	long result = thread ? (long)thread->affinity : -ESRCH;
	spin_unlock(&proc_lock);
	return result;
}

static int check_thread(pid_t tid)
{
	return tid < 0 ? -EINVAL : affinity_of(tid) < 0 ? -ESRCH : 0;
}

long sys_sched_getaffinity(int tid, size_t size, uaddr_t result)
{
	long set = size < sizeof(set) || size % sizeof(set) ? -EINVAL : affinity_of(tid);

	return set < 0 ? set : copy_to_user(result, &set, sizeof(set)) ? -EFAULT : (long)sizeof(set);
}

// A thread that is in the wrong place moves itself, before it runs any more user code.
long sys_sched_setaffinity(int tid, size_t size, uaddr_t set)
{
	unsigned long wanted = 0;
	uid_t uid = this_proc()->uid;
	int error = 0;

	if (copy_from_user(&wanted, set, MIN(size, sizeof(wanted))))
		return -EFAULT;
	spin_lock(&proc_lock);
	struct thread *thread = thread_find(tid);
	if (!thread) {
		error = -ESRCH;
	} else if (uid != 0 && uid != thread->proc->uid) {
		error = -EPERM;
	} else if (!(wanted & all_cpus()) || !thread->proc->space) {
		error = -EINVAL;
	} else {
		thread->affinity = wanted & all_cpus();
		cpu_poke(thread->cpu);
	}
	spin_unlock(&proc_lock);
	return error;
}

long sys_getcpu(uaddr_t cpu, uaddr_t node)
{
	int id = cpu_id(), only_node = 0;

	if (cpu && copy_to_user(cpu, &id, sizeof(id)))
		return -EFAULT;
	return node ? copy_to_user(node, &only_node, sizeof(only_node)) : 0;
}

long sys_sched_getscheduler(int tid)
{
	int error = check_thread(tid);

	return error ? error : SCHED_OTHER;
}

long sys_sched_getparam(int tid, uaddr_t result)
{
	int priority = 0, error = result ? check_thread(tid) : -EINVAL;

	return error ? error : copy_to_user(result, &priority, sizeof(priority));
}

long sys_sched_get_priority_max(int policy)
{
	if (policy == SCHED_FIFO || policy == SCHED_RR)
		return 99;
	if (policy == SCHED_OTHER || policy == SCHED_BATCH || policy == SCHED_IDLE || policy == SCHED_DEADLINE)
		return 0;
	return -EINVAL;
}

long sys_sched_get_priority_min(int policy)
{
	return MIN(sys_sched_get_priority_max(policy), 1);
}

// Any other policy is refused, as Linux refuses the real-time ones to an ordinary user.
long sys_sched_setscheduler(int tid, int policy, uaddr_t parameters)
{
	int priority, error = parameters ? check_thread(tid) : -EINVAL;

	if (error || (error = copy_from_user(&priority, parameters, sizeof(priority))))
		return error;
	long highest = sys_sched_get_priority_max(policy);
	if (highest < 0 || priority > highest || priority < MIN(highest, 1))
		return -EINVAL;
	return policy == SCHED_OTHER ? 0 : -EPERM;
}

long sys_sched_setparam(int tid, uaddr_t parameters)
{
	return sys_sched_setscheduler(tid, SCHED_OTHER, parameters);
}

long sys_sched_rr_get_interval(int tid, uaddr_t result)
{
	struct timespec slice = to_timespec(SLICE_TICKS * NSEC_PER_TICK);
	int error = check_thread(tid);

	return error ? error : copy_to_user(result, &slice, sizeof(slice));
}
