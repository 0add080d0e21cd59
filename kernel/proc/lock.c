// Spinlocks, mutexes and readers-writer locks. Each records its owner, for the checks here and for D's mutex_owner().
// The probes are those of the lockstat provider. Only a thread that has to wait reads the clock for them.
#include "kernel.h"
#include "proc.h"
#include "sdt.h"

enum rw_mode { RW_WRITER, RW_READER };

INLINE bool try_to_own(struct thread *volatile *owner)
{
	struct thread *nobody = NULL;
	return __atomic_compare_exchange_n(owner, &nobody, this_thread(), false, __ATOMIC_SEQ_CST, __ATOMIC_RELAXED);
}

INLINE void disown(struct thread *volatile *owner)
{
	BARRIER();
	*owner = NULL;
	BARRIER();
}

// An owner that is running will soon let go, and waiting for that costs less than a sleep.
INLINE bool is_running(struct thread *owner)
{
	return owner && owner->state == THREAD_RUNNING;
}

void spin_lock(struct spinlock *lock)
{
	// Mask first: an interrupt handler that wanted the lock would spin for ever on top of its holder.
	unsigned long saved = interrupts_mask();
	struct cpu *cpu = this_cpu();

	if (cpu->spinlocks_held++ == 0)
		cpu->saved_interrupts = saved;
	if (!try_to_own(&lock->owner)) {
		if (lock->owner == cpu->thread)
			panic("spin_lock: %s is already held by this thread", lock->name ? lock->name : "a lock");
		nsec_t start = clock_sample();
		do
			cpu_relax();
		while (!try_to_own(&lock->owner));
		DTRACE_PROBE2(lockstat, spin__spin, struct spinlock *, lock, nsec_t, clock_sample() - start);
	}
	DTRACE_PROBE1(lockstat, spin__acquire, struct spinlock *, lock);
}

void spin_unlock(struct spinlock *lock)
{
	struct cpu *cpu = this_cpu();

	if (lock->owner != cpu->thread)
		panic("spin_unlock: %s is not held by this thread", lock->name ? lock->name : "a lock");
	disown(&lock->owner);
	DTRACE_PROBE1(lockstat, spin__release, struct spinlock *, lock);
	if (--cpu->spinlocks_held == 0)
		interrupts_restore(cpu->saved_interrupts);
}

// Spins or sleeps until an owner may have gone, and adds the time to one of the two sums.
static void wait_for_owner(struct thread *volatile *owner, struct waitq *queue, nsec_t *spun, nsec_t *slept)
{
	ticket_t ticket = waitq_ticket(queue);
	nsec_t start = clock_now();

	if (is_running(*owner)) {
		while (is_running(*owner))
			cpu_relax();
		*spun += clock_now() - start;
	} else if (*owner) {
		sleep_on(queue, ticket);
		*slept += clock_now() - start;
	}
}

void mutex_lock(struct mutex *mutex)
{
	nsec_t spun = 0, slept = 0;

	if (mutex->owner == this_thread())
		panic("mutex_lock: %s is already held by this thread", mutex->name);
	if (!try_to_own(&mutex->owner)) {
		CPU_COUNT(mutex_adenters);
		do
			wait_for_owner(&mutex->owner, &mutex->waiters, &spun, &slept);
		while (!try_to_own(&mutex->owner));
	}
	if (slept)
		DTRACE_PROBE2(lockstat, adaptive__block, struct mutex *, mutex, nsec_t, slept);
	if (spun)
		DTRACE_PROBE2(lockstat, adaptive__spin, struct mutex *, mutex, nsec_t, spun);
	DTRACE_PROBE1(lockstat, adaptive__acquire, struct mutex *, mutex);
}

void mutex_unlock(struct mutex *mutex)
{
	if (mutex->owner != this_thread())
		panic("mutex_unlock: %s is not held by this thread", mutex->name);
	disown(&mutex->owner);
	DTRACE_PROBE1(lockstat, adaptive__release, struct mutex *, mutex);
	wakeup(&mutex->waiters);
}

// A reader counts itself in and then looks for a writer. A writer claims the lock and then looks for readers. So at
// least one of the two sees the other: the reader backs out, or the writer waits for it to finish.

INLINE void reader_leave(struct rwlock *lock)
{
	if (__atomic_sub_fetch(&lock->readers, 1, __ATOMIC_SEQ_CST) == 0 && lock->owner)
		wakeup(&lock->drained);
}

INLINE bool try_to_read(struct rwlock *lock)
{
	if (lock->owner || lock->waiting_writers > 0)
		return false;
	__atomic_add_fetch(&lock->readers, 1, __ATOMIC_SEQ_CST);
	if (!lock->owner)
		return true;
	reader_leave(lock);
	return false;
}

// The probe also tells how the waiter first found the lock.
#define RW_BLOCK_PROBE(lock, slept, mode, had_writer, readers) \
	DTRACE_PROBE5(lockstat, rw__block, struct rwlock *, lock, nsec_t, slept, int, mode, int, had_writer, \
		      int, readers)

void rw_lock_read(struct rwlock *lock)
{
	int readers = lock->readers, had_writer = lock->owner && readers == 0;
	nsec_t spun = 0, slept = 0;

	for (ticket_t ticket; ticket = waitq_ticket(&lock->waiters), !try_to_read(lock);) {
		if (lock->owner) {
			wait_for_owner(&lock->owner, &lock->waiters, &spun, &slept);
		} else if (lock->waiting_writers > 0) {
			nsec_t start = clock_now();
			sleep_on(&lock->waiters, ticket);
			slept += clock_now() - start;
		}
	}
	if (slept) {
		CPU_COUNT(rw_rdfails);
		RW_BLOCK_PROBE(lock, slept, RW_READER, had_writer, readers);
	}
	DTRACE_PROBE2(lockstat, rw__acquire, struct rwlock *, lock, int, RW_READER);
}

void rw_lock_write(struct rwlock *lock)
{
	int readers = lock->readers, had_writer = lock->owner && readers == 0;
	nsec_t spun = 0, slept = 0;

	if (!try_to_own(&lock->owner)) {
		if (lock->owner == this_thread())
			panic("rw_lock_write: the lock is already held by this thread");
		__atomic_add_fetch(&lock->waiting_writers, 1, __ATOMIC_SEQ_CST);
		while (!try_to_own(&lock->owner))
			wait_for_owner(&lock->owner, &lock->waiters, &spun, &slept);
		__atomic_sub_fetch(&lock->waiting_writers, 1, __ATOMIC_SEQ_CST);
	}
	for (ticket_t ticket; ticket = waitq_ticket(&lock->drained), lock->readers > 0;) {
		nsec_t start = clock_now();
		sleep_on(&lock->drained, ticket);
		slept += clock_now() - start;
	}
	if (slept) {
		CPU_COUNT(rw_wrfails);
		RW_BLOCK_PROBE(lock, slept, RW_WRITER, had_writer, readers);
	}
	DTRACE_PROBE2(lockstat, rw__acquire, struct rwlock *, lock, int, RW_WRITER);
}

// The writer becomes a reader, and no other writer gets in between.
void rw_downgrade(struct rwlock *lock)
{
	__atomic_add_fetch(&lock->readers, 1, __ATOMIC_SEQ_CST);
	disown(&lock->owner);
	DTRACE_PROBE1(lockstat, rw__downgrade, struct rwlock *, lock);
	wakeup(&lock->waiters);
}

void rw_unlock(struct rwlock *lock)
{
	enum rw_mode mode = lock->owner == this_thread() ? RW_WRITER : RW_READER;

	if (mode == RW_WRITER) {
		disown(&lock->owner);
		wakeup(&lock->waiters);
	} else {
		reader_leave(lock);
	}
	DTRACE_PROBE2(lockstat, rw__release, struct rwlock *, lock, int, mode);
}
