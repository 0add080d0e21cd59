// glibc's locks, used in ways whose every event is known. It prints each lock's address and name.
#define _GNU_SOURCE
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define THREADS 4
#define ROUNDS 300

pthread_mutex_t plain = PTHREAD_MUTEX_INITIALIZER, recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP,
		checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP, adaptive = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP, robust;
pthread_rwlock_t rw = PTHREAD_RWLOCK_INITIALIZER;
pthread_cond_t never = PTHREAD_COND_INITIALIZER;
static volatile long total;

static struct timespec *soon(struct timespec *time)
{
	clock_gettime(CLOCK_REALTIME, time);
	time->tv_nsec += 1000000;
	time->tv_sec += time->tv_nsec / 1000000000;
	time->tv_nsec %= 1000000000;
	return time;
}

static void *take(void *mutex)
{
	pthread_mutex_lock(mutex);
	pthread_mutex_unlock(mutex);
	return NULL;
}

static void *read_it(void *lock)
{
	pthread_rwlock_rdlock(lock);
	pthread_rwlock_unlock(lock);
	return NULL;
}

static void contend(pthread_mutex_t *mutex)
{
	pthread_t other;

	pthread_mutex_lock(mutex);
	pthread_create(&other, NULL, take, mutex);
	usleep(20000);
	pthread_mutex_unlock(mutex);
	pthread_join(other, NULL);
}

static void one_by_one(void)
{
	struct timespec time;
	pthread_mutexattr_t attributes;
	pthread_t other;

	pthread_mutex_lock(&plain);
	pthread_mutex_trylock(&plain);
	pthread_mutex_timedlock(&plain, soon(&time));
	pthread_cond_timedwait(&never, &plain, soon(&time));
	pthread_mutex_unlock(&plain);

	pthread_mutex_lock(&recursive);
	take(&recursive);
	pthread_mutex_unlock(&recursive);
	pthread_mutex_unlock(&checked);

	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
	pthread_mutex_init(&robust, &attributes);
	contend(&robust);
	contend(&adaptive);

	pthread_rwlock_wrlock(&rw);
	pthread_rwlock_rdlock(&rw);
	pthread_create(&other, NULL, read_it, &rw);
	usleep(20000);
	pthread_rwlock_unlock(&rw);
	pthread_join(other, NULL);
}

static void *add(void *unused)
{
	for (int i = 0; i < ROUNDS; i++) {
		pthread_mutex_lock(&plain);
		total++;
		pthread_mutex_unlock(&plain);
		(i % 3 ? pthread_rwlock_rdlock : pthread_rwlock_wrlock)(&rw);
		pthread_rwlock_unlock(&rw);
	}
	return unused;
}

int main(int argc, char **argv)
{
	pthread_t threads[THREADS];

	printf("%p plain\n%p recursive\n%p checked\n%p adaptive\n%p robust\n%p rw\n", &plain, &recursive, &checked,
	       &adaptive, &robust, &rw);
	if (argc == 1)
		return one_by_one(), 0;
	for (int i = 0; i < THREADS; i++)
		pthread_create(&threads[i], NULL, add, NULL);
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	return total != THREADS * ROUNDS;
}
