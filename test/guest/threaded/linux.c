// What QEMU's user mode cannot judge. linux.out is what this prints on Linux itself.
#include "../programs/check.h"

#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>

static pthread_mutex_t *robust;
static sem_t ready;
static const char *program;

static pthread_t start(void *(*body)(void *), void *argument)
{
	pthread_t thread;

	pthread_create(&thread, NULL, body, argument);
	sem_wait(&ready);
	return thread;
}

static void *lock_and_leave(void *pause_for)
{
	pthread_mutex_lock(robust);
	sem_post(&ready);
	usleep((long)pause_for);
	return NULL;
}

static void recover(const char *from)
{
	printf("after %s: %s\n", from, strerrorname_np(pthread_mutex_lock(robust)));
	pthread_mutex_consistent(robust);
	pthread_mutex_unlock(robust);
}

static void robust_mutexes(void)
{
	pthread_mutexattr_t attributes;

	robust = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
	pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
	SHOW(pthread_mutex_init(robust, &attributes));

	pthread_join(start(lock_and_leave, 0), NULL);
	recover("a thread's end");
	pthread_t slow = start(lock_and_leave, (void *)5000);
	recover("waiting for that");
	pthread_join(slow, NULL);
	IN_CHILD("the owner", start(lock_and_leave, (void *)900000); raise(SIGKILL));
	recover("a kill");
	IN_CHILD("the owner", pthread_mutex_lock(robust); execl(program, program, "again", NULL));
	recover("an exec");
}

static void say(void *text)
{
	puts(text);
}

static void *block(void *unused)
{
	pthread_cleanup_push(say, "cleaned up");
	sem_post(&ready);
	while (pause())
		continue;
	pthread_cleanup_pop(0);
	return NULL;
}

static int threads_in_proc(void)
{
	FILE *file = fopen("/proc/self/stat", "r");
	int count = -1;

	fscanf(file, "%*d %*s %*c %*d %*d %*d %*d %*d %*u %*u %*u %*u %*u %*u %*u %*d %*d %*d %*d %d", &count);
	fclose(file);
	return count;
}

static volatile int shared;

static int set_shared(void *value)
{
	shared = (long)value;
	return 4;
}

static void *exec_at_once(void *barrier)
{
	sem_post(&ready);
	pthread_barrier_wait(barrier);
	execl(program, program, "again", NULL);
	return NULL;
}

static void race_to_exec(void)
{
	pthread_barrier_t barrier;

	pthread_barrier_init(&barrier, NULL, 3);
	start(exec_at_once, &barrier);
	start(exec_at_once, &barrier);
	exec_at_once(&barrier);
}

int main(int argc, char **argv)
{
	static char stack[16384] __attribute__((aligned(16)));
	void *result;

	if (argc > 1)
		return threads_in_proc();
	program = argv[0];
	sem_init(&ready, 0, 0);
	robust_mutexes();

	pthread_t blocked = start(block, NULL);
	usleep(20000); // Until the threads that were joined are quite gone.
	SHOW(threads_in_proc());
	SHOW(setuid(getuid())); // The C library signals every thread.
	SHOW(pthread_cancel(blocked));
	pthread_join(blocked, &result);
	SHOW(result == PTHREAD_CANCELED);

	reap("a process in the same memory", clone(set_shared, stack + sizeof(stack), CLONE_VM | SIGCHLD, (void *)8));
	SHOW(shared);
	SHOW(clone(set_shared, stack + sizeof(stack), CLONE_THREAD, NULL));
	SHOW(clone(set_shared, stack + sizeof(stack), CLONE_SIGHAND, NULL));
	SHOW(syscall(SYS_set_robust_list, stack, 1));
	IN_CHILD("three execs at once", race_to_exec());
	return 0;
}
