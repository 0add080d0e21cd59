// POSIX threads: their life and end, what they share, and the C library's locks.
#include "check.h"

#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#define THREADS 4
#define ROUNDS 300

static __thread int own = 7;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_barrier_t barrier;
static sem_t ready;
static long counter, turn, pair[2], torn;
static int ends[2];

static pthread_t start(void *(*body)(void *), long argument)
{
	pthread_t thread;

	pthread_create(&thread, NULL, body, (void *)argument);
	return thread;
}

static long join(pthread_t thread)
{
	void *result;

	pthread_join(thread, &result);
	return (long)result;
}

static long together(void *(*body)(void *))
{
	pthread_t threads[THREADS];
	long sum = 0;

	for (long i = 0; i < THREADS; i++)
		threads[i] = start(body, i);
	for (int i = 0; i < THREADS; i++)
		sum += join(threads[i]);
	return sum;
}

static void *keep_own_state(void *index)
{
	volatile double scaled = (long)index + 0.5;

	own += (long)index;
	pthread_barrier_wait(&barrier);
	return (void *)(own + (long)(scaled * 200) + 10000 * (gettid() != getpid()));
}

static void *count(void *index)
{
	for (int i = 0; i < ROUNDS; i++) {
		pthread_mutex_lock(&mutex);
		long seen = counter;
		if (i % 16 == 0)
			sched_yield();
		counter = seen + 1;
		pthread_mutex_unlock(&mutex);
	}
	return NULL;
}

static void *take_turns(void *index)
{
	pthread_mutex_lock(&mutex);
	for (int i = 0; i < 20; i++) {
		while (turn % THREADS != (long)index)
			pthread_cond_wait(&changed, &mutex);
		turn++;
		pthread_cond_broadcast(&changed);
	}
	pthread_mutex_unlock(&mutex);
	return NULL;
}

static void *read_or_write(void *index)
{
	for (int i = 0; i < 40; i++) {
		if ((long)index % 2) {
			pthread_rwlock_wrlock(&rwlock);
			pair[0]++;
			sched_yield();
			pair[1]++;
		} else {
			pthread_rwlock_rdlock(&rwlock);
			__atomic_add_fetch(&torn, pair[0] != pair[1], __ATOMIC_RELAXED);
		}
		pthread_rwlock_unlock(&rwlock);
	}
	return NULL;
}

static void *open_and_move(void *unused)
{
	chdir("/tmp");
	return (void *)(long)dup2(1, 20);
}

static void *read_a_byte(void *unused)
{
	char byte = 0;

	sem_post(&ready);
	read(ends[0], &byte, 1);
	return (void *)(long)byte;
}

static void *name_itself(void *unused)
{
	char name[16];

	prctl(PR_SET_NAME, "worker");
	prctl(PR_GET_NAME, name);
	return (void *)(long)!strcmp(name, "worker");
}

static void *stay_on_one_cpu(void *unused)
{
	cpu_set_t allowed, one;
	long wrong = 0;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (!CPU_ISSET(cpu, &allowed))
			continue;
		CPU_ZERO(&one);
		CPU_SET(cpu, &one);
		wrong += sched_setaffinity(0, sizeof(one), &one) != 0;
		usleep(100);
		wrong += sched_getcpu() != cpu;
	}
	CPU_ZERO(&one);
	SHOW(sched_setaffinity(0, sizeof(one), &one));
	return (void *)wrong;
}

static void *spin(void *unused)
{
	for (;;)
		sched_yield();
}

static void *wait_for_ever(void *unused)
{
	for (;;)
		pause();
}

static void *exit_with(void *status)
{
	exit((long)status);
}

static void *crash(void *address)
{
	return *(void *volatile *)address;
}

static void *outlive(void *main_thread)
{
	pthread_join((pthread_t)main_thread, NULL);
	puts("the first thread has gone");
	return NULL;
}

static void *fork_here(void *unused)
{
	own = 40;
	IN_CHILD("the child of a thread", SHOW(own); SHOW(gettid() == getpid()); SHOW(join(start(name_itself, 0))));
	return NULL;
}

static void *exec_here(void *program)
{
	char pid[16];
	char *emulator = getenv("EMULATOR");

	sprintf(pid, "%d", getpid());
	if (emulator)
		execl(emulator, emulator, (char *)program, pid, NULL);
	execl(program, program, pid, NULL);
	return NULL;
}

int main(int argc, char **argv)
{
	char text[64];

	if (argc > 1) {
		SHOW(atoi(argv[1]) == getpid());
		SHOW(gettid() == getpid());
		return 9;
	}
	pthread_barrier_init(&barrier, NULL, THREADS);
	SHOW(together(keep_own_state));
	SHOW(own);
	SHOW((together(count), counter));
	SHOW((together(take_turns), turn));
	SHOW((together(read_or_write), pair[1] + 1000 * torn));

	// A descriptor that is closed under a sleeping reader stays its file.
	sem_init(&ready, 0, 0);
	pipe(ends);
	pthread_t reader = start(read_a_byte, 0);
	sem_wait(&ready);
	usleep(100000);
	SHOW(close(ends[0]));
	SHOW(write(ends[1], "x", 1));
	SHOW(join(reader));

	SHOW(join(start(name_itself, 0)));
	SHOW((prctl(PR_GET_NAME, text), !strcmp(text, "worker")));
	SHOW(join(start(stay_on_one_cpu, 0)));
	SHOW(sched_getscheduler(0));
	SHOW(sched_get_priority_max(SCHED_FIFO));
	SHOW(sched_get_priority_min(SCHED_OTHER));
	SHOW(sched_get_priority_min(77));
	SHOW(sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){ 1 }));
	SHOW(sched_setparam(0, &(struct sched_param){ 0 }));

	IN_CHILD("exit from a thread", start(spin, 0); start(wait_for_ever, 0); start(exit_with, 3); wait_for_ever(0));
	IN_CHILD("a thread's fault", start(spin, 0); start(crash, 8); wait_for_ever(0));
	IN_CHILD("the last thread", start(outlive, pthread_self()); pthread_exit(NULL));
	IN_CHILD("exec from a thread", start(spin, 0); start(exec_here, (long)argv[0]); wait_for_ever(0));
	join(start(fork_here, 0));

	SHOW(join(start(open_and_move, 0)));
	SHOW(write(20, "shared\n", 7));
	puts(getcwd(text, sizeof(text)));
	return 0;
}
