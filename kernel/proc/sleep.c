// Sleep and wakeup. include/lock.h shows how to use them.
#include "sdt.h"
#include "signal.h"
#include "syscall.h"

// Needs sched_lock.
static void unsleep(struct thread *thread)
{
	struct thread **link = &thread->waitq->sleepers;

	while (*link != thread)
		link = &(*link)->next;
	*link = thread->next;
	thread->waitq = NULL;
	sched_wake(thread);
}

// Needs sched_lock.
static void block(struct waitq *queue, bool interruptible)
{
	struct thread *thread = this_thread();
	struct thread **link = &queue->sleepers;

	while (*link)
		link = &(*link)->next;
	*link = thread;
	thread->next = NULL;
	thread->waitq = queue;
	thread->interruptible = interruptible;
	thread->proc->usage.sleeps++;
	DTRACE_PROBE(sched, sleep);
	thread->state = THREAD_SLEEPING;
	sched_switch();
}

void sleep_on(struct waitq *queue, ticket_t ticket)
{
	spin_lock(&sched_lock);
	if (queue->wakeups == ticket)
		block(queue, false);
	spin_unlock(&sched_lock);
}

// Ends a thread's sleep, if it is an interruptible one.
void sleep_interrupt(struct thread *thread)
{
	spin_lock(&sched_lock);
	if (thread->state == THREAD_SLEEPING && thread->interruptible)
		unsleep(thread);
	spin_unlock(&sched_lock);
}

static void sleep_timed_out(struct timer *timer)
{
	sleep_interrupt(timer->owner);
}

// A wakeup is reported ahead of a signal, so that a call whose wait is over completes.
int sleep_interruptibly(struct waitq *queue, ticket_t ticket, nsec_t deadline)
{
	struct thread *thread = this_thread();
	struct timer timer = { .expire = sleep_timed_out, .owner = thread };
	bool timed = deadline != FOREVER;
	int result = 0;

	if (timed)
		timer_start(&timer, deadline);
	spin_lock(&sched_lock);
	while (queue->wakeups == ticket && result == 0) {
		if (timed && !timer.armed)
			result = -ETIMEDOUT;
		else if (signal_pending(thread))
			result = -ERESTARTSYS;
		else
			block(queue, true);
	}
	spin_unlock(&sched_lock);
	if (timed)
		timer_cancel(&timer);
	return result;
}

int sleep_until(nsec_t deadline)
{
	struct waitq never_woken = { 0 };

	return sleep_interruptibly(&never_woken, 0, deadline);
}

void wakeup(struct waitq *queue)
{
	spin_lock(&sched_lock);
	queue->wakeups++;
	while (queue->sleepers)
		unsleep(queue->sleepers);
	spin_unlock(&sched_lock);
}
