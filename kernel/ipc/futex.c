// Futexes. With no threads, they serve glibc's timed waits, and semaphores and locks that processes share.
//
// All waiters share one queue and are woken together. That is allowed: a waiter must always look at its word again.
#include "proc.h"
#include "syscall.h"
#include "vm.h"

#define FUTEX_WAIT 0
#define FUTEX_WAKE 1
#define FUTEX_WAIT_BITSET 9 // Its timeout is a time on a clock, where FUTEX_WAIT's is a duration.
#define FUTEX_WAKE_BITSET 10
#define FUTEX_COMMAND_MASK 0x7f
#define FUTEX_PRIVATE 0x80
#define FUTEX_CLOCK_REALTIME 0x100

static struct waitq futex_waiters;

static int futex_deadline(int operation, uaddr_t timeout, nsec_t *deadline)
{
	struct timespec time;

	if (!timeout || (operation & FUTEX_COMMAND_MASK) == FUTEX_WAIT)
		return deadline_from_user(timeout, deadline);
	int error = copy_from_user(&time, timeout, sizeof(time)) ? -EFAULT : from_timespec(time, deadline);
	if (!error && operation & FUTEX_CLOCK_REALTIME)
		*deadline = MAX(*deadline - boot_time, 0);
	return error;
}

static int futex_wait(uaddr_t address, int operation, int expected, uaddr_t timeout)
{
	// Taken before the word is read, which may sleep, so that a wake in between is not lost.
	ticket_t ticket = waitq_ticket(&futex_waiters);
	nsec_t deadline;
	int value, error;

	if ((error = copy_from_user(&value, address, sizeof(value))) ||
	    (error = futex_deadline(operation, timeout, &deadline)))
		return error;
	return value == expected ? sleep_interruptibly(&futex_waiters, ticket, deadline) : -EAGAIN;
}

long sys_futex(uaddr_t address, int operation, int expected, uaddr_t timeout)
{
	switch (operation & FUTEX_COMMAND_MASK) {
	case FUTEX_WAIT:
	case FUTEX_WAIT_BITSET:
		return futex_wait(address, operation, expected, timeout);
	case FUTEX_WAKE:
	case FUTEX_WAKE_BITSET:
		// Only another thread of the caller's could be waiting on a private one.
		if (!(operation & FUTEX_PRIVATE))
			wakeup(&futex_waiters);
		return 0;
	default:
		return -ENOSYS;
	}
}
