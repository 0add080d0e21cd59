// Waiting for a child to stop, continue or die.
#include "signal.h"
#include "syscall.h"
#include "vm.h"

#define WAIT_THREAD_OPTIONS 0xe0000000 // Linux's __WNOTHREAD, __WALL and __WCLONE, which make no difference here.

struct news {
	int status;
	struct siginfo info;
	struct usage usage;
};

static bool is_selected(struct proc *child, int id_type, pid_t id)
{
	return id_type == P_ALL || (id_type == P_PID ? child->pid : child->pgid) == id;
}

static int option_for(struct proc *child)
{
	if (child->state == PROC_ZOMBIE)
		return WEXITED;
	return child->wait_status == STATUS_CONTINUED ? WCONTINUED : WUNTRACED;
}

// Returns the pid of a child with news, 0 if none has any yet, or -ECHILD. Needs proc_lock.
static pid_t collect_news(int id_type, pid_t id, int options, struct news *news)
{
	struct proc *parent = this_proc();
	pid_t result = -ECHILD;

	FOR_EACH_PROC(child) {
		if (child->parent != parent || !is_selected(child, id_type, id))
			continue;
		result = 0;
		if (!child->has_news || !(options & option_for(child)))
			continue;

		*news = (struct news){ child->wait_status, child_siginfo(child), usage_total(child) };
		usage_add(&news->usage, &child->children_usage);
		if (!(options & WNOWAIT)) {
			child->has_news = false;
			if (child->state == PROC_ZOMBIE) {
				usage_add(&parent->children_usage, &news->usage);
				proc_free(child);
			}
		}
		return news->info.si_pid;
	}
	return result;
}

static pid_t wait_for_child(int id_type, pid_t id, int options, struct news *news)
{
	struct waitq *queue = &this_proc()->children;

	if (id_type == P_PGID && id == 0)
		id = this_proc()->pgid;
	for (;;) {
		ticket_t ticket = waitq_ticket(queue);

		spin_lock(&proc_lock);
		pid_t pid = collect_news(id_type, id, options, news);
		spin_unlock(&proc_lock);
		if (pid != 0 || options & WNOHANG)
			return pid;
		int error = sleep_interruptibly(queue, ticket, FOREVER);
		if (error)
			return error;
	}
}

long sys_wait4(int pid, uaddr_t status, int options, uaddr_t usage)
{
	int id_type = pid > 0 ? P_PID : pid == -1 ? P_ALL : P_PGID;
	struct news news;

	if (options & ~(WNOHANG | WUNTRACED | WCONTINUED | WAIT_THREAD_OPTIONS))
		return -EINVAL;
	pid_t child = wait_for_child(id_type, pid > 0 ? pid : -pid, options | WEXITED, &news);
	if (child <= 0)
		return child;
	if (status && copy_to_user(status, &news.status, sizeof(news.status)))
		return -EFAULT;
	if (usage && usage_to_user(usage, &news.usage))
		return -EFAULT;
	return child;
}

long sys_waitid(int id_type, int id, uaddr_t info, int options, uaddr_t usage)
{
	struct news news = { 0 };

	if (id_type < P_ALL || id_type > P_PGID || !(options & (WEXITED | WUNTRACED | WCONTINUED)))
		return -EINVAL;
	pid_t child = wait_for_child(id_type, id, options, &news);
	if (child < 0)
		return child;
	if (info && siginfo_to_user(info, &news.info))
		return -EFAULT;
	return usage ? usage_to_user(usage, &news.usage) : 0;
}
