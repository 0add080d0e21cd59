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
			error = signal_post(proc, info);
		if (result != 0)
			result = error;
	}
	spin_unlock(&proc_lock);
	return result;
}

static long kill_from_caller(pid_t pid, int signal, int code)
{
	struct proc *sender = this_proc();
	struct siginfo info = { .si_signo = signal, .si_code = code, .si_pid = sender->pid, .si_uid = sender->uid };

	return kill_targets(pid, &info);
}

long sys_kill(int pid, int signal)
{
	return kill_from_caller(pid, signal, SI_USER);
}

long sys_tkill(int tid, int signal)
{
	return tid > 0 ? kill_from_caller(tid, signal, SI_TKILL) : -EINVAL;
}

long sys_tgkill(int pid, int tid, int signal)
{
	return pid == tid ? sys_tkill(tid, signal) : -ESRCH;
}

long sys_rt_sigqueueinfo(int pid, int signal, uaddr_t address)
{
	struct siginfo info;

	if (copy_from_user(&info, address, sizeof(info)))
		return -EFAULT;
	// Only the kernel may claim that a signal comes from the kernel.
	if (info.si_code >= 0 && pid != this_proc()->pid)
		return -EPERM;
	info.si_signo = signal;
	return pid > 0 ? kill_targets(pid, &info) : -ESRCH;
}
