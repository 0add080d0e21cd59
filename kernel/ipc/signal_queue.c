// The signals that wait for a thread, or for any thread of a process. All of this needs proc_lock.
#include "signal.h"
#include "vm.h"

#define FAULT_SIGNALS \
	(SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGBUS) | SIGNAL_BIT(SIGILL) | SIGNAL_BIT(SIGFPE) | SIGNAL_BIT(SIGTRAP))

#define REPEAT_LIMIT 31 // Beyond this many in a queue, not even a real-time signal is queued twice.

// If memory is short the signal is still pending, and only its details are lost.
int signal_queue_add(struct signal_queue *queue, const struct siginfo *info)
{
	bool repeats = queue->pending & SIGNAL_BIT(info->si_signo);
	struct queued_signal **link = &queue->first;
	int length = 0;

	if (repeats && info->si_signo < SIGRTMIN)
		return 0;
	for (; *link; length++)
		link = &(*link)->next;
	if (repeats && length >= REPEAT_LIMIT)
		return -EAGAIN;
	if ((*link = kmalloc(sizeof(**link))))
		(*link)->info = *info;
	else if (repeats)
		return -EAGAIN;
	queue->pending |= SIGNAL_BIT(info->si_signo);
	return 0;
}

// Removes the oldest instance of the lowest of the wanted signals, of which one must be pending.
static void queue_remove(struct signal_queue *queue, sigset_t wanted, struct siginfo *info)
{
	struct queued_signal **link = &queue->first;
	int signal = 1;

	while (!(queue->pending & wanted & SIGNAL_BIT(signal)))
		signal++;
	while (*link && (*link)->info.si_signo != signal)
		link = &(*link)->next;
	struct queued_signal *found = *link;
	*info = found ? found->info : (struct siginfo){ .si_signo = signal, .si_code = SI_KERNEL };
	if (found) {
		*link = found->next;
		kfree(found);
	}
	while (*link && (*link)->info.si_signo != signal)
		link = &(*link)->next;
	if (!*link)
		queue->pending &= ~SIGNAL_BIT(signal);
}

void signal_queue_discard(struct signal_queue *queue, sigset_t unwanted)
{
	struct siginfo info;

	while (queue->pending & unwanted)
		queue_remove(queue, unwanted, &info);
}

// Takes the most urgent of the wanted signals: SIGKILL, then a fault's, whose handler must see the faulting
// instruction's registers, then the thread's own before the process's, and of those the lowest number.
bool signal_take(struct thread *thread, sigset_t wanted, struct siginfo *info)
{
	wanted &= signals_waiting(thread);
	if (!wanted)
		return false;
	if (wanted & SIGNAL_BIT(SIGKILL))
		wanted = SIGNAL_BIT(SIGKILL);
	else if (wanted & FAULT_SIGNALS)
		wanted &= FAULT_SIGNALS;
	queue_remove(thread->signals.pending & wanted ? &thread->signals : &thread->proc->signals, wanted, info);
	return true;
}

void signal_discard(struct proc *proc, sigset_t unwanted)
{
	signal_queue_discard(&proc->signals, unwanted);
	FOR_EACH_THREAD(thread, proc)
		signal_queue_discard(&thread->signals, unwanted);
}
