// Waiting for any of several files: poll and select.
#include "file.h"
#include "kernel.h"
#include "signal.h"
#include "syscall.h"
#include "vm.h"

#define NSEC_PER_MSEC 1000000L
#define SET_WORDS (NOFILE / 64)

// Tells both kinds of waiter that a file may have become ready.
void file_wakeup(struct file_waitq *queue)
{
	__atomic_add_fetch(&queue->news, 1, __ATOMIC_RELEASE);
	file_wakeup_writers(queue);
}

// The same, when all that has changed is that there is more room.
void file_wakeup_writers(struct file_waitq *queue)
{
	wakeup(&queue->blocked);
	for (size_t word = 0; word * 64 < threads_end - threads; word++) {
		uint64_t *pollers = &queue->pollers[word];
		uint64_t bits = *pollers ? __atomic_exchange_n(pollers, 0, __ATOMIC_ACQ_REL) : 0;

		for (size_t slot = word * 64; bits; slot++, bits >>= 1) {
			if (bits & 1)
				wakeup(&threads[slot].polling);
		}
	}
}

// Has the queue's next wakeup passed on to this thread's `polling`.
void file_poll_later(struct file_waitq *queue)
{
	size_t slot = this_thread() - threads;

	__atomic_or_fetch(&queue->pollers[slot / 64], 1UL << slot % 64, __ATOMIC_ACQ_REL);
}

int file_poll(struct file *file)
{
	if (!file)
		return POLLNVAL;
	if (file->waitq)
		file_poll_later(file->waitq);
	int events = file->operations->poll ? file->operations->poll(file) : POLLIN | POLLOUT;
	return events | (events & POLLIN ? POLLRDNORM : 0) | (events & POLLOUT ? POLLWRNORM : 0);
}

// Fills in revents. Returns how many entries have any.
static int poll_scan(struct pollfd *entries, int count, int always_wanted)
{
	int ready = 0;

	for (struct pollfd *entry = entries; entry < entries + count; entry++) {
		struct file *file = descriptor_hold(entry->fd);
		int events = entry->fd < 0 ? 0 : file_poll(file);

		if (file)
			file_release(file);
		entry->revents = events & (entry->events | always_wanted);
		ready += entry->revents != 0;
	}
	return ready;
}

static long poll_files(struct pollfd *entries, int count, int always_wanted, nsec_t deadline)
{
	struct thread *thread = this_thread();

	for (bool timed_out = deadline == AT_ONCE;;) {
		ticket_t ticket = waitq_ticket(&thread->polling);
		int ready = poll_scan(entries, count, always_wanted);

		if (!ready && signal_pending(thread))
			return restart_with_deadline(deadline);
		if (ready || timed_out) {
			// Only a signal that interrupts the call is delivered under the call's own mask.
			signal_end_call_mask();
			return ready;
		}
		timed_out = sleep_interruptibly(&thread->polling, ticket, deadline) == -ETIMEDOUT;
	}
}

static long poll_until(uaddr_t address, int count, nsec_t deadline)
{
	struct pollfd entries[NOFILE];

	if (count < 0 || count > NOFILE)
		return -EINVAL;
	if (copy_from_user(entries, address, count * sizeof(entries[0])))
		return -EFAULT;
	long ready = poll_files(entries, count, POLLERR | POLLHUP | POLLNVAL, deadline);
	return copy_to_user(address, entries, count * sizeof(entries[0])) ? -EFAULT : ready;
}

long sys_poll(uaddr_t entries, int count, int milliseconds)
{
	if (milliseconds <= 0)
		return poll_until(entries, count, milliseconds < 0 ? FOREVER : AT_ONCE);
	return poll_until(entries, count, deadline_after(milliseconds * NSEC_PER_MSEC));
}

long sys_ppoll(uaddr_t entries, int count, uaddr_t timeout, uaddr_t mask, size_t mask_size)
{
	nsec_t deadline;
	int error = deadline_from_user(timeout, &deadline);

	if (!error && mask)
		error = signal_block_during_call(mask, mask_size);
	return error ? error : poll_until(entries, count, deadline);
}

// The events that put a descriptor in each of select's sets: read, write and exception.
static const int select_events[3] = { POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI };

static long select_until(int count, const uaddr_t addresses[3], nsec_t deadline)
{
	uint64_t sets[3][SET_WORDS] = { { 0 } };
	struct pollfd entries[NOFILE];

	if (count < 0)
		return -EINVAL;
	count = MIN(count, NOFILE);
	size_t size = ROUND_UP(count, 64) / 8;
	for (int set = 0; set < 3; set++) {
		if (addresses[set] && copy_from_user(sets[set], addresses[set], size))
			return -EFAULT;
	}
	for (int fd = 0; fd < count; fd++) {
		int events = 0;
		for (int set = 0; set < 3; set++)
			events |= sets[set][fd / 64] >> fd % 64 & 1 ? select_events[set] : 0;
		if (events && !descriptor_is_open(fd))
			return -EBADF;
		entries[fd] = (struct pollfd){ .fd = events ? fd : -1, .events = events };
	}

	long result = poll_files(entries, count, 0, deadline);
	if (result < 0)
		return result;
	result = 0;
	for (int set = 0; set < 3; set++) {
		uint64_t ready[SET_WORDS] = { 0 };
		for (int fd = 0; fd < count; fd++) {
			if (sets[set][fd / 64] >> fd % 64 & 1 && entries[fd].revents & select_events[set]) {
				ready[fd / 64] |= 1UL << fd % 64;
				result++;
			}
		}
		if (addresses[set] && copy_to_user(addresses[set], ready, size))
			return -EFAULT;
	}
	return result;
}

static nsec_t time_left(nsec_t deadline)
{
	nsec_t left = deadline - clock_now();

	return MAX(left, 0);
}

// Both forms of select write back how much of the timeout was left.
long sys_select(int count, uaddr_t read, uaddr_t write, uaddr_t except, uaddr_t timeout)
{
	struct timeval time;
	nsec_t duration, deadline = FOREVER;

	if (timeout) {
		if (copy_from_user(&time, timeout, sizeof(time)))
			return -EFAULT;
		if (from_timeval(time, &duration))
			return -EINVAL;
		deadline = deadline_after(duration);
	}
	long result = select_until(count, (uaddr_t[]){ read, write, except }, deadline);
	if (timeout) {
		time = to_timeval(time_left(deadline));
		copy_to_user(timeout, &time, sizeof(time));
	}
	return result;
}

long sys_pselect6(int count, uaddr_t read, uaddr_t write, uaddr_t except, uaddr_t timeout, uaddr_t mask_address)
{
	struct {
		uaddr_t set;
		size_t size;
	} mask = { 0 };
	nsec_t deadline;
	int error = deadline_from_user(timeout, &deadline);

	if (!error && mask_address)
		error = copy_from_user(&mask, mask_address, sizeof(mask));
	if (!error && mask.set)
		error = signal_block_during_call(mask.set, mask.size);
	if (error)
		return error;
	long result = select_until(count, (uaddr_t[]){ read, write, except }, deadline);
	if (timeout) {
		struct timespec time = to_timespec(time_left(deadline));
		copy_to_user(timeout, &time, sizeof(time));
	}
	return result;
}
