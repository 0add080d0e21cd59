// The futex call itself.
#include "check.h"

#include <limits.h>
#include <linux/futex.h>
#include <pthread.h>

static int word, other;
static pthread_t sleepers[4];

static long futex(int *address, int operation, int value, long fourth, int *second, int last)
{
	return syscall(SYS_futex, address, operation, value, fourth, second, last);
}

static void *sleep_on_word(void *bits)
{
	return (void *)futex(&word, FUTEX_WAIT_BITSET_PRIVATE, 0, 0, NULL, (long)bits);
}

// Moving a word's waiters to the same word counts them.
static long waiters(int *address, int private)
{
	return futex(address, FUTEX_CMP_REQUEUE | private, 0, INT_MAX, address, *address);
}

// Sleeper i waits with bit i.
static void start_sleepers(void)
{
	for (long i = 0; i < 4; i++)
		pthread_create(&sleepers[i], NULL, sleep_on_word, (void *)(1L << i));
	while (waiters(&word, FUTEX_PRIVATE_FLAG) < 4)
		usleep(1000);
}

static void join_sleepers(void)
{
	for (int i = 0; i < 4; i++) {
		void *result;
		pthread_join(sleepers[i], &result);
		SHOW(result);
	}
}

static void timeouts(void)
{
	struct timespec brief = { 0, 3000000 }, bad = { 0, -1 }, when, now;

	SHOW(futex(&word, FUTEX_WAIT, 1, 0, NULL, 0));
	SHOW(futex(&word, FUTEX_WAIT, 0, (long)&brief, NULL, 0));
	SHOW(futex(&word, FUTEX_WAIT, 0, (long)&bad, NULL, 0));
	for (int realtime = 0; realtime < 2; realtime++) {
		clockid_t clock = realtime ? CLOCK_REALTIME : CLOCK_MONOTONIC;

		clock_gettime(clock, &when);
		when.tv_sec += (when.tv_nsec += brief.tv_nsec) / 1000000000;
		when.tv_nsec %= 1000000000;
		SHOW(futex(&word, FUTEX_WAIT_BITSET | realtime * FUTEX_CLOCK_REALTIME, 0, (long)&when, NULL, 1));
		clock_gettime(clock, &now);
		SHOW(now.tv_sec > when.tv_sec || now.tv_nsec >= when.tv_nsec);
	}
}

// Two mappings of one page, in two processes.
static void shared(void)
{
	int fd = open("page", O_RDWR | O_CREAT, 0600);

	ftruncate(fd, PAGE);
	int *here = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	pid_t child = fork();
	if (child == 0)
		_exit(futex(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, 0), FUTEX_WAIT, 0, 0, NULL, 0));
	while (waiters(here, 0) < 1)
		usleep(1000);
	SHOW(futex(here, FUTEX_WAKE_PRIVATE, 1, 0, NULL, 0));
	SHOW(futex(here, FUTEX_WAKE, 1, 0, NULL, 0));
	reap("the waiter", child);
}

int main(void)
{
	timeouts();
	SHOW(futex((int *)((char *)&word + 1), FUTEX_WAKE, 1, 0, NULL, 0));
	SHOW(futex(map_pages(1, PROT_NONE), FUTEX_WAIT, 0, 0, NULL, 0));
	SHOW(futex(&word, FUTEX_WAIT_BITSET, 0, 0, NULL, 0));
	SHOW(futex(&word, FUTEX_WAKE_PRIVATE, 1, 0, NULL, 0));

	start_sleepers();
	SHOW(futex(&word, FUTEX_WAKE_BITSET_PRIVATE, INT_MAX, 0, NULL, 0x10));
	SHOW(futex(&word, FUTEX_WAKE_BITSET_PRIVATE, INT_MAX, 0, NULL, 0x5));
	// A fork makes the word's page copy-on-write, and the store then moves it.
	IN_CHILD("a child", SHOW(futex(&word, FUTEX_WAKE_PRIVATE, 1, 0, NULL, 0)));
	*(volatile int *)&word = 0;
	SHOW(futex(&word, FUTEX_WAKE_PRIVATE, 1, 0, NULL, 0));
	SHOW(futex(&word, FUTEX_WAKE_PRIVATE, INT_MAX, 0, NULL, 0));
	join_sleepers();

	start_sleepers();
	SHOW(futex(&word, FUTEX_CMP_REQUEUE_PRIVATE, 1, 2, &other, 1));
	SHOW(futex(&word, FUTEX_CMP_REQUEUE_PRIVATE, 1, 2, &other, 0));
	SHOW(waiters(&word, FUTEX_PRIVATE_FLAG));
	SHOW(waiters(&other, FUTEX_PRIVATE_FLAG));
	SHOW(futex(&word, FUTEX_WAKE_OP_PRIVATE, 1, 2, &other, FUTEX_OP(FUTEX_OP_SET, -1, FUTEX_OP_CMP_NE, 0)));
	SHOW(other == -1);
	SHOW(futex(&word, FUTEX_WAKE_OP_PRIVATE, 1, 2, &other, FUTEX_OP(FUTEX_OP_XOR, -1, FUTEX_OP_CMP_NE, 0)));
	SHOW(other);
	join_sleepers();

	in_scratch_directory(shared);
	return 0;
}
