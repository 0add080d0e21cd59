// Signals, stopping, clocks and timers in a process that has several threads.
#include "check.h"

#include <pthread.h>
#include <semaphore.h>

#define MS 1000000L

static __thread volatile int handled;
static volatile pid_t handler_tid, worker_tid;
static volatile int value;
static sem_t ready, done;

HANDLER static void note(int number, siginfo_t *info, void *context)
{
	handled++;
	handler_tid = gettid();
	value = info->si_value.sival_int;
	sem_post(&done);
}

static void await(sem_t *semaphore)
{
	while (sem_wait(semaphore) < 0)
		continue;
}

static pthread_t start(void *(*body)(void *), void *argument)
{
	pthread_t thread;

	pthread_create(&thread, NULL, body, argument);
	await(&ready);
	return thread;
}

static long join(pthread_t thread)
{
	void *result;

	pthread_join(thread, &result);
	return (long)result;
}

static void introduce(void)
{
	worker_tid = gettid();
	sem_post(&ready);
}

static void *take_one(void *unused)
{
	introduce();
	while (!handled)
		sigsuspend(only(0));
	return (void *)(long)handled;
}

static void *wait_for_one(void *set)
{
	introduce();
	return (void *)(long)sigwaitinfo(set, NULL);
}

static void *report_pending(void *unused)
{
	sigset_t pending;

	introduce();
	await(&done);
	sigpending(&pending);
	return (void *)(long)sigismember(&pending, SIGUSR1);
}

static void *advance(void *counter)
{
	introduce();
	for (;;) {
		++*(volatile long *)counter;
		usleep(200);
	}
}

static long read_clock(clockid_t clock)
{
	struct timespec time;

	return clock_gettime(clock, &time) < 0 ? -1 : time.tv_sec * 1000 * MS + time.tv_nsec;
}

// Uses 20 ms of processor time, or if given a flag, as much as it takes to get a signal.
static void *burn(void *until_signal)
{
	pthread_sigmask(SIG_UNBLOCK, only(SIGUSR1), NULL);
	introduce();
	while (until_signal ? !handled : read_clock(CLOCK_THREAD_CPUTIME_ID) < 20 * MS)
		getppid();
	sem_post(&ready);
	await(&done);
	return NULL;
}

static void stop_and_continue(void)
{
	volatile long *counters = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	pid_t child = fork();
	int status;

	if (child == 0) {
		start(advance, (void *)&counters[0]);
		start(advance, (void *)&counters[1]);
		advance((void *)&counters[2]);
	}
	while (!counters[2])
		usleep(1000);
	kill(child, SIGSTOP);
	waitpid(child, &status, WUNTRACED);
	show_status("three threads", status);
	long before[3] = { counters[0], counters[1], counters[2] };
	usleep(20000);
	SHOW(memcmp(before, (void *)counters, sizeof(before)));

	kill(child, SIGCONT);
	waitpid(child, &status, WCONTINUED);
	show_status("three threads", status);
	while (counters[0] == before[0] || counters[1] == before[1] || counters[2] == before[2])
		usleep(1000);
	kill(child, SIGSTOP);
	kill(child, SIGKILL);
	reap("three threads", child);
}

static void clocks_and_timers(void)
{
	long process = read_clock(CLOCK_PROCESS_CPUTIME_ID), own = read_clock(CLOCK_THREAD_CPUTIME_ID);
	pthread_t worker = start(burn, NULL);
	struct sigevent event = { .sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGUSR1, .sigev_value.sival_int = 5 };
	clockid_t clock;
	timer_t timer;

	await(&ready);
	pthread_getcpuclockid(worker, &clock);
	SHOW(read_clock(clock) >= 20 * MS);
	SHOW(read_clock(CLOCK_THREAD_CPUTIME_ID) - own < 20 * MS);
	sem_post(&done);
	join(worker);
	SHOW(read_clock(CLOCK_PROCESS_CPUTIME_ID) - process >= 20 * MS);

	worker = start(burn, "until a signal");
	pthread_getcpuclockid(worker, &clock);
	event._sigev_un._tid = worker_tid;
	SHOW(timer_create(clock, &event, &timer));
	SHOW(timer_settime(timer, 0, &(struct itimerspec){ .it_value.tv_nsec = 3 * MS }, NULL));
	await(&ready);
	SHOW(read_clock(CLOCK_PROCESS_CPUTIME_ID) - process >= 23 * MS);
	SHOW(handler_tid == worker_tid);
	join(worker);
	SHOW(timer_delete(timer));
}

int main(void)
{
	sem_init(&ready, 0, 0);
	sem_init(&done, 0, 0);
	handle(SIGUSR1, note, 0);
	pthread_sigmask(SIG_BLOCK, only(SIGUSR1), NULL);

	// For the process, and only one thread will have it.
	pthread_t worker = start(take_one, NULL);
	kill(getpid(), SIGUSR1);
	await(&done);
	SHOW(join(worker));
	SHOW(handler_tid == worker_tid);

	// For the second of two threads that would both have it.
	pthread_t bystander = start(take_one, NULL);
	worker = start(take_one, NULL);
	pthread_sigqueue(worker, SIGUSR1, (union sigval){ .sival_int = 42 });
	await(&done);
	SHOW(handler_tid == worker_tid);
	SHOW(value);
	pthread_kill(bystander, SIGUSR1);
	await(&done);
	SHOW(join(worker) + join(bystander));
	SHOW(tgkill(getppid(), gettid(), 0));

	// One that is pending for a thread is no other's, and dies with it.
	sigset_t pending;
	worker = start(report_pending, NULL);
	pthread_kill(worker, SIGUSR1);
	SHOW((sigpending(&pending), sigismember(&pending, SIGUSR1)));
	sem_post(&done);
	SHOW(join(worker));

	sigset_t second = *only(SIGUSR2);
	pthread_sigmask(SIG_BLOCK, &second, NULL);
	worker = start(wait_for_one, &second);
	kill(getpid(), SIGUSR2);
	SHOW(join(worker) == SIGUSR2);
	SHOW(handled);

	stop_and_continue();
	clocks_and_timers();
	return 0;
}
