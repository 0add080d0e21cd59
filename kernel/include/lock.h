// Locks, and the one way to wait. docs/kernel.md gives the order in which the kernel's locks are taken.
#pragma once

#include "types.h"

struct thread;

// Masks interrupts while it is held. Its holder must not sleep or touch user memory.
struct spinlock {
	struct thread *volatile owner;
	bool adaptive; // Whether waiters sleep. It is how D tells the two kinds of lock apart.
	const char *name;
};

void spin_lock(struct spinlock *lock);
void spin_unlock(struct spinlock *lock);

// A sleeper takes a ticket before it tests its condition. If a wakeup comes between the test and the sleep, the ticket
// is out of date and sleep_on returns at once, so no wakeup is lost:
//
//	for (;;) {
//		ticket_t ticket = waitq_ticket(&queue);
//		if (condition)
//			break;
//		sleep_on(&queue, ticket);
//	}
typedef unsigned long ticket_t;
struct waitq {
	ticket_t wakeups;
	struct thread *sleepers;
};

// Deadlines, besides any time since reset.
#define AT_ONCE 0
#define FOREVER INT64_MAX

INLINE ticket_t waitq_ticket(struct waitq *queue)
{
	ticket_t ticket = *(volatile ticket_t *)&queue->wakeups;

	BARRIER();
	return ticket;
}

void sleep_on(struct waitq *queue, ticket_t ticket);
int sleep_interruptibly(struct waitq *queue, ticket_t ticket, nsec_t deadline); // 0, -ERESTARTSYS or -ETIMEDOUT.
int sleep_until(nsec_t deadline);                                               // -ERESTARTSYS or -ETIMEDOUT.
void wakeup(struct waitq *queue);

// A lock whose holder may sleep. It is adaptive: a waiter spins while the holder is running, and otherwise sleeps.
struct mutex {
	struct thread *volatile owner;
	bool adaptive;
	const char *name;
	struct waitq waiters;
};

#define MUTEX(text) ((struct mutex){ .adaptive = true, .name = text })

void mutex_lock(struct mutex *mutex);
void mutex_unlock(struct mutex *mutex);

// A sleeping lock that many readers or one writer may hold. A waiting writer keeps new readers out.
struct rwlock {
	struct thread *volatile owner; // The writer, which may still be waiting for the last readers to leave.
	volatile int readers;
	volatile int waiting_writers;
	struct waitq waiters, drained;
};

void rw_lock_read(struct rwlock *lock);
void rw_lock_write(struct rwlock *lock);
void rw_downgrade(struct rwlock *lock);
void rw_unlock(struct rwlock *lock);
