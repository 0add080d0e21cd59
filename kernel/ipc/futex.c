// Futexes: a thread sleeps on a word of its memory, if the word still holds what it expects, until another wakes it.
//
// A word in a shared mapping is known by where it is in RAM, since processes may see it at different addresses. Any
// other is known by its space and address, since copy-on-write may move it.
#include "proc.h"
#include "syscall.h"
#include "vm.h"

enum futex_command {
	FUTEX_WAIT = 0,
	FUTEX_WAKE = 1,
	FUTEX_REQUEUE = 3,
	FUTEX_CMP_REQUEUE = 4,
	FUTEX_WAKE_OP = 5,
	FUTEX_WAIT_BITSET = 9, // Its timeout is a time on a clock, where FUTEX_WAIT's is a duration.
	FUTEX_WAKE_BITSET = 10,
};

#define FUTEX_PRIVATE 0x80
#define FUTEX_CLOCK_REALTIME 0x100
#define ANY_BITS UINT32_MAX
#define BUCKETS 61

struct futex_key {
	struct address_space *space; // Null if `address` is the kernel's.
	uintptr_t address;
};

// On the sleeper's stack. It is guarded by its bucket's lock, which the sleeper takes once more before it returns.
struct futex_waiter {
	struct futex_key key;
	uint32_t bits;
	struct futex_bucket *volatile bucket;
	struct futex_waiter *next;
	struct waitq woken;
};

static struct futex_bucket {
	struct spinlock lock;
	struct futex_waiter *waiters; // The oldest first.
} futex_buckets[BUCKETS] = { [0 ... BUCKETS - 1].lock.name = "futex_lock" };

INLINE struct futex_bucket *bucket_of(struct futex_key key)
{
	return &futex_buckets[((uintptr_t)key.space + key.address) % BUCKETS];
}

INLINE bool waits_on(struct futex_waiter *waiter, struct futex_key key)
{
	return waiter->key.space == key.space && waiter->key.address == key.address;
}

INLINE struct futex_waiter **link_to(struct futex_bucket *bucket, struct futex_waiter *waiter)
{
	struct futex_waiter **link = &bucket->waiters;

	while (*link != waiter)
		link = &(*link)->next;
	return link;
}

// Needs the lock of the key's bucket.
static void add_waiter(struct futex_waiter *waiter, struct futex_key key)
{
	waiter->key = key;
	waiter->next = NULL;
	waiter->bucket = bucket_of(key);
	*link_to(waiter->bucket, NULL) = waiter;
}

// Finds a word and its key. Unless that fails, the word stays in place until user_byte_done.
static volatile uint32_t *futex_word(uaddr_t address, bool private, int access, struct futex_key *key)
{
	struct address_space *space = this_proc()->space;
	char *word = user_byte(space, address, access);

	if (word && !private && area_find(space, address)->shared)
		*key = (struct futex_key){ NULL, (uintptr_t)word };
	else
		*key = (struct futex_key){ space, address };
	return (uint32_t *)word;
}

// A private word need not be mapped any more: its waker may be the last to hear that it was freed.
static int futex_key(uaddr_t address, bool private, struct futex_key *key)
{
	*key = (struct futex_key){ this_proc()->space, address };
	if (private)
		return 0;
	if (!futex_word(address, private, PROT_READ, key))
		return -EFAULT;
	user_byte_done(this_proc()->space);
	return 0;
}

// Returns whether the waiter was woken.
static bool stop_waiting(struct futex_waiter *waiter)
{
	struct futex_bucket *bucket;

	// A requeue may move it before the lock is had.
	while (bucket = waiter->bucket, spin_lock(&bucket->lock), bucket != waiter->bucket)
		spin_unlock(&bucket->lock);
	bool woken = waiter->woken.wakeups > 0;
	if (!woken)
		*link_to(bucket, waiter) = waiter->next;
	spin_unlock(&bucket->lock);
	return woken;
}

// The word is read under the lock that a waker takes after changing it, so no wake is lost.
static int futex_wait(uaddr_t address, bool private, uint32_t expected, uint32_t bits, nsec_t deadline)
{
	struct futex_waiter waiter = { .bits = bits };
	struct futex_key key;
	volatile uint32_t *word = futex_word(address, private, PROT_READ, &key);

	if (!word)
		return -EFAULT;
	spin_lock(&bucket_of(key)->lock);
	bool waits = *word == expected;
	if (waits)
		add_waiter(&waiter, key);
	spin_unlock(&bucket_of(key)->lock);
	user_byte_done(this_proc()->space);
	if (!waits)
		return -EAGAIN;

	int error = sleep_interruptibly(&waiter.woken, 0, deadline);
	return stop_waiting(&waiter) ? 0 : error;
}

// Needs the lock of the key's bucket.
static int wake_waiters(struct futex_key key, uint32_t bits, int most)
{
	int count = 0;

	for (struct futex_waiter **link = &bucket_of(key)->waiters, *waiter; (waiter = *link) && count < most;) {
		if (waits_on(waiter, key) && waiter->bits & bits) {
			*link = waiter->next;
			wakeup(&waiter->woken);
			count++;
		} else {
			link = &waiter->next;
		}
	}
	return count;
}

// As on Linux, a request to wake none wakes one.
static int wake_key(struct futex_key key, uint32_t bits, int most)
{
	spin_lock(&bucket_of(key)->lock);
	int count = wake_waiters(key, bits, MAX(most, 1));
	spin_unlock(&bucket_of(key)->lock);
	return count;
}

int futex_wake(uaddr_t address, bool private, uint32_t bits, int most)
{
	struct futex_key key;
	int error = futex_key(address, private, &key);

	return error ? error : wake_key(key, bits, most);
}

// Needs the locks of both keys' buckets.
static int move_waiters(struct futex_key from, struct futex_key to, int most)
{
	struct futex_waiter *taken = NULL, **last = &taken;
	int count = 0;

	for (struct futex_waiter **link = &bucket_of(from)->waiters, *waiter; (waiter = *link) && count < most;) {
		if (waits_on(waiter, from)) {
			*link = waiter->next;
			*last = waiter;
			last = &waiter->next;
			count++;
		} else {
			link = &waiter->next;
		}
	}
	*last = NULL;
	for (struct futex_waiter *next; taken; taken = next) {
		next = taken->next;
		add_waiter(taken, to);
	}
	return count;
}

// Wakes some of a word's waiters and has others wait on the target, unless the word is not what is expected.
static int futex_requeue(uaddr_t address, uaddr_t target, bool private, int wakes, int moves, const uint32_t *expected)
{
	struct futex_key from, to;
	volatile uint32_t *word;
	int count = -EAGAIN;

	if (wakes < 0 || moves < 0 || target % sizeof(*word))
		return -EINVAL;
	if (futex_key(target, private, &to) || !(word = futex_word(address, private, PROT_READ, &from)))
		return -EFAULT;
	struct futex_bucket *first = MIN(bucket_of(from), bucket_of(to)), *second = MAX(bucket_of(from), bucket_of(to));
	spin_lock(&first->lock);
	if (second != first)
		spin_lock(&second->lock);
	if (!expected || *word == *expected) {
		count = wake_waiters(from, ANY_BITS, wakes);
		count += move_waiters(from, to, moves);
	}
	if (second != first)
		spin_unlock(&second->lock);
	spin_unlock(&first->lock);
	user_byte_done(this_proc()->space);
	return count;
}

// Changes the second word, wakes the first's waiters, and the second's too if its old value passes a test. `code` is
//
//	| shift: 1 bit | set, add, or, and-not, xor: 3 | ==, !=, <, <=, >, >=: 4 | operand: 12 | to compare with: 12 |
static int futex_wake_op(uaddr_t address, uaddr_t second, bool private, int wakes, int second_wakes, uint32_t code)
{
	int change = code >> 28 & 7, test = code >> 24 & 15, limit = (int32_t)(code << 20) >> 20;
	int operand = (int32_t)(code << 8) >> 20;
	struct futex_key key, second_key;
	volatile uint32_t *word;

	if (second % sizeof(*word))
		return -EINVAL;
	if (change > 4 || test > 5)
		return -ENOSYS;
	if (futex_key(address, private, &key) || !(word = futex_word(second, private, PROT_WRITE, &second_key)))
		return -EFAULT;
	if (code >> 31)
		operand = 1U << (operand & 31);
	int old = *word, new;
	do
		new = (int[]){ operand, old + operand, old | operand, old & ~operand, old ^ operand }[change];
	while (!__atomic_compare_exchange_n(word, (uint32_t *)&old, new, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST));
	user_byte_done(this_proc()->space);

	bool passes[] = { old == limit, old != limit, old < limit, old <= limit, old > limit, old >= limit };
	int count = wake_key(key, ANY_BITS, wakes);
	return passes[test] ? count + wake_key(second_key, ANY_BITS, second_wakes) : count;
}

static int deadline_on_clock(uaddr_t timeout, bool realtime, nsec_t *deadline)
{
	struct timespec time;

	*deadline = FOREVER;
	if (!timeout)
		return 0;
	int error = copy_from_user(&time, timeout, sizeof(time)) ? -EFAULT : from_timespec(time, deadline);
	if (!error && realtime)
		*deadline = MAX(*deadline - boot_time, 0);
	return error;
}

// The fourth argument is a timeout for the commands that wait, and a second count for the others.
long sys_futex(uaddr_t address, int operation, int value, uaddr_t fourth, uaddr_t second, int last)
{
	int command = operation & ~(FUTEX_PRIVATE | FUTEX_CLOCK_REALTIME);
	bool private = operation & FUTEX_PRIVATE;
	uint32_t bits = last;
	nsec_t deadline;
	int error;

	if (operation & FUTEX_CLOCK_REALTIME && command != FUTEX_WAIT_BITSET)
		return -ENOSYS;
	if (address % sizeof(uint32_t) || (!bits && (command == FUTEX_WAIT_BITSET || command == FUTEX_WAKE_BITSET)))
		return -EINVAL;
	switch (command) {
	case FUTEX_WAIT:
		if (!(error = deadline_from_user(fourth, &deadline)))
			error = futex_wait(address, private, value, ANY_BITS, deadline);
		return error == -ERESTARTSYS && fourth ? restart_with_deadline(deadline) : error;
	case FUTEX_WAIT_BITSET:
		if (!(error = deadline_on_clock(fourth, operation & FUTEX_CLOCK_REALTIME, &deadline)))
			error = futex_wait(address, private, value, bits, deadline);
		return error == -ERESTARTSYS && fourth ? -ERESTARTNOHAND : error;
	case FUTEX_WAKE:
	case FUTEX_WAKE_BITSET:
		return futex_wake(address, private, command == FUTEX_WAKE ? ANY_BITS : bits, value);
	case FUTEX_REQUEUE:
	case FUTEX_CMP_REQUEUE:
		return futex_requeue(address, second, private, value, fourth, command == FUTEX_REQUEUE ? NULL : &bits);
	case FUTEX_WAKE_OP:
		return futex_wake_op(address, second, private, value, fourth, last);
	default:
		return -ENOSYS;
	}
}
