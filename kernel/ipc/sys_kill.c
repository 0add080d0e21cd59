// The calls that send signals.
#include "signal.h"
#include "syscall.h"
#include "vm.h"

// As for kill: one process, the caller's group (0), everybody (-1), or another group.
static bool is_target(struct proc *proc, pid_t pid)
{
	if (pid > 0)
		return proc->pid == pid;
	if (pid == -1)
		return proc->space && proc != init_proc && proc != this_proc();
	return proc->pgid == (pid == 0 ? this_proc()->pgid : -pid);
}

// Succeeds if any target could be signalled. Signal 0 only asks whether one could.
static long kill_targets(pid_t pid, const struct siginfo *info)
{
	uid_t uid = this_proc()->uid;
	int result = -ESRCH;

	if (info->si_signo < 0 || info->si_signo >= NSIG)
		return -EINVAL;
	spin_lock(&proc_lock);
	FOR_EACH_PROC(proc) {
		if (!is_target(proc, pid))
			continue;
		int error = uid != 0 && uid != proc->uid ? -EPERM : 0;
		if (!error && info->si_signo)
			error = pid > 0 ? signal_post(proc, info) : signal_post_to_member(proc, info);
		if (result != 0)
			result = error;
	}
	spin_unlock(&proc_lock);
	return result;
}

// `pid` is the process that the thread must be in, or 0 for any.
static long kill_thread(pid_t pid, pid_t tid, const struct siginfo *info)
{
	uid_t uid = this_proc()->uid;
	int error = 0;

	if (tid <= 0 || info->si_signo < 0 || info->si_signo >= NSIG)
		return -EINVAL;
	spin_lock(&proc_lock);
	struct thread *thread = thread_find(tid);
	if (!thread || (pid && thread->proc->pid != pid))
		error = -ESRCH;
	else if (uid != 0 && uid != thread->proc->uid)
		error = -EPERM;
	else if (info->si_signo)
		error = signal_post_to_thread(thread, info);
	spin_unlock(&proc_lock);
	return error;
}

static struct siginfo from_caller(int signal, int code)
{
	struct proc *sender = this_proc();

	return (struct siginfo){ .si_signo = signal, .si_code = code, .si_pid = sender->pid, .si_uid = sender->uid };
}

long sys_kill(int pid, int signal)
{
	struct siginfo info = from_caller(signal, SI_USER);

	return kill_targets(pid, &info);
}

long sys_tkill(int tid, int signal)
{
	struct siginfo info = from_caller(signal, SI_TKILL);

	return kill_thread(0, tid, &info);
}

long sys_tgkill(int pid, int tid, int signal)
{
	struct siginfo info = from_caller(signal, SI_TKILL);

	return pid > 0 ? kill_thread(pid, tid, &info) : -EINVAL;
}

static int siginfo_from_user(struct siginfo *info, uaddr_t address, pid_t pid, int signal)
{
	if (copy_from_user(info, address, sizeof(*info)))
		return -EFAULT;
	info->si_signo = signal;
	// Only the kernel may claim that a signal comes from the kernel.
	return info->si_code >= 0 && pid != this_proc()->pid ? -EPERM : 0;
}

long sys_rt_sigqueueinfo(int pid, int signal, uaddr_t address)
{
	struct siginfo info;
	int error = siginfo_from_user(&info, address, pid, signal);

	return error ? error : pid > 0 ? kill_targets(pid, &info) : -ESRCH;
}

long sys_rt_tgsigqueueinfo(int pid, int tid, int signal, uaddr_t address)
{
	struct siginfo info;
	int error = siginfo_from_user(&info, address, pid, signal);

	return error ? error : pid > 0 ? kill_thread(pid, tid, &info) : -EINVAL;
}
