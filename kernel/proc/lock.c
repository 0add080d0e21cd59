// Spinlocks, mutexes and readers-writer locks. Each records its owner, for the checks here and for D's mutex_owner().
#include "kernel.h"
#include "proc.h"

static struct spinlock rwlock_lock = { .name = "rwlock_lock" }; // Guards the fields of every rwlock.

INLINE bool try_to_own(struct thread **owner)
{
	struct thread *nobody = NULL;
	return __atomic_compare_exchange_n(owner, &nobody, this_thread(), false, __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
}

void spin_lock(struct spinlock *lock)
{
	// Mask first: an interrupt handler that wanted the lock would spin for ever on top of its holder.
	unsigned long saved = interrupts_mask();
	struct cpu *cpu = this_cpu();

	if (cpu->spinlocks_held++ == 0)
		cpu->saved_interrupts = saved;
	if (lock->owner == cpu->thread)
		panic("spin_lock: %s is already held by this thread", lock->name);
	while (!try_to_own(&lock->owner))
		continue;
}

void spin_unlock(struct spinlock *lock)
{
	struct cpu *cpu = this_cpu();

	if (lock->owner != cpu->thread)
		panic("spin_unlock: %s is not held by this thread", lock->name);
	__atomic_store_n(&lock->owner, NULL, __ATOMIC_RELEASE);
	if (--cpu->spinlocks_held == 0)
		interrupts_restore(cpu->saved_interrupts);
}

void mutex_lock(struct mutex *mutex)
{
	if (mutex->owner == this_thread())
		panic("mutex_lock: %s is already held by this thread", mutex->name);
	for (;;) {
		ticket_t ticket = waitq_ticket(&mutex->waiters);
		if (try_to_own(&mutex->owner))
			return;
		sleep_on(&mutex->waiters, ticket);
	}
}

void mutex_unlock(struct mutex *mutex)
{
	if (mutex->owner != this_thread())
		panic("mutex_unlock: %s is not held by this thread", mutex->name);
	__atomic_store_n(&mutex->owner, NULL, __ATOMIC_RELEASE);
	wakeup(&mutex->waiters);
}

static void rw_wait(struct rwlock *lock)
{
	ticket_t ticket = waitq_ticket(&lock->waiters);

	spin_unlock(&rwlock_lock);
	sleep_on(&lock->waiters, ticket);
	spin_lock(&rwlock_lock);
}

void rw_lock_read(struct rwlock *lock)
{
	spin_lock(&rwlock_lock);
	while (lock->owner || lock->waiting_writers > 0)
		rw_wait(lock);
	lock->readers++;
	spin_unlock(&rwlock_lock);
}

void rw_lock_write(struct rwlock *lock)
{
	spin_lock(&rwlock_lock);
	lock->waiting_writers++;
	while (lock->owner || lock->readers > 0)
		rw_wait(lock);
	lock->waiting_writers--;
	lock->owner = this_thread();
	spin_unlock(&rwlock_lock);
}

void rw_unlock(struct rwlock *lock)
{
	spin_lock(&rwlock_lock);
	if (lock->owner)
		lock->owner = NULL;
	else
		lock->readers--;
	spin_unlock(&rwlock_lock);
	wakeup(&lock->waiters);
}
