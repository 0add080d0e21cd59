// Sleep and wakeup. include/lock.h shows how to use them.
//
// A queue's lock is one of a fixed set, chosen by its address. So it can be taken by someone who has only seen the
// queue in thread->waitq, and does not know whether it still exists.
#include "sdt.h"
#include "signal.h"
#include "syscall.h"

#define SLEEP_LOCKS 31

static struct spinlock sleep_locks[SLEEP_LOCKS] = { [0 ... SLEEP_LOCKS - 1].name = "sleep_lock" };

INLINE struct spinlock *lock_of(struct waitq *queue)
{
	return &sleep_locks[(uint32_t)(uintptr_t)queue % SLEEP_LOCKS];
}

// Where the list of sleepers points to a thread, or ends if that is null.
INLINE struct thread **link_to(struct waitq *queue, struct thread *thread)
{
	struct thread **link = &queue->sleepers;

	while (*link != thread)
		link = &(*link)->next;
	return link;
}

INLINE void leave_queue(struct thread *thread)
{
	*link_to(thread->waitq, thread) = thread->next;
	thread->waitq = NULL;
}

// Returns what ended the wait, or -EAGAIN after a sleep. The thread joins the queue before it looks for a reason not
// to sleep, and whoever makes such a reason looks at the queue afterwards. So one of the two always sees the other.
static int block(struct waitq *queue, ticket_t ticket, bool interruptible, struct timer *timer)
{
	struct thread *thread = this_thread();
	int result = -EAGAIN;

	spin_lock(lock_of(queue));
	thread->next = NULL;
	thread->interruptible = interruptible;
	thread->waitq = queue;
	*link_to(queue, NULL) = thread;
	BARRIER();

	// A wakeup is reported ahead of a signal, so that a call whose wait is over completes.
	if (queue->wakeups != ticket)
		result = 0;
	else if (timer && !timer->armed)
		result = -ETIMEDOUT;
	else if (interruptible && signal_pending(thread))
		result = -ERESTARTSYS;
	if (result == -EAGAIN) {
		thread->usage.sleeps++;
		DTRACE_PROBE(sched, sleep);
		sched_leave(THREAD_SLEEPING, lock_of(queue));
	} else {
		leave_queue(thread);
		spin_unlock(lock_of(queue));
	}
	return result;
}

void sleep_on(struct waitq *queue, ticket_t ticket)
{
	block(queue, ticket, false, NULL);
}

// Ends a thread's sleep, if it is an interruptible one.
void sleep_interrupt(struct thread *thread)
{
	struct waitq *queue = thread->waitq;

	if (!queue)
		return;
	spin_lock(lock_of(queue));
	if (thread->waitq == queue && thread->interruptible) {
		leave_queue(thread);
		sched_wake(thread);
	}
	spin_unlock(lock_of(queue));
}

static void sleep_timed_out(struct timer *timer)
{
	sleep_interrupt(timer->owner);
}

int sleep_interruptibly(struct waitq *queue, ticket_t ticket, nsec_t deadline)
{
	struct timer timer = { .expire = sleep_timed_out, .owner = this_thread() };
	bool timed = deadline != FOREVER;
	int result;

	if (timed)
		timer_start(&timer, deadline);
	do
		result = waitq_ticket(queue) != ticket ? 0 : block(queue, ticket, true, timed ? &timer : NULL);
	while (result == -EAGAIN);
	if (timed)
		timer_cancel(&timer);
	if (result == -ETIMEDOUT)
		clock_reach(deadline); // The timer may have been another CPU's.
	return result;
}

int sleep_until(nsec_t deadline)
{
	struct waitq never_woken = { 0 };

	return sleep_interruptibly(&never_woken, 0, deadline);
}

void wakeup(struct waitq *queue)
{
	__atomic_add_fetch(&queue->wakeups, 1, __ATOMIC_SEQ_CST);
	if (!queue->sleepers)
		return;
	spin_lock(lock_of(queue));
	for (struct thread *thread; (thread = queue->sleepers);) {
		leave_queue(thread);
		sched_wake(thread);
	}
	spin_unlock(lock_of(queue));
}
