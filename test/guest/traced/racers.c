// Four threads that count: under a mutex, with no lock, or through more instructions than the tracer has room to copy.
// usage: racers locked|unlocked|long ROUNDS
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define THREADS 4

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static volatile long total;
static long rounds;

__attribute__((noipa)) void step(void)
{
	total++;
}

// Each addition has a constant of its own, so running one copy in place of another changes the sum.
#ifdef __sparc__
#define ADD_NEXT "add %0, n %% 4000, %0"
#define ADDITIONS "48000"
#else
#define ADD_NEXT "add $(n %% 4000), %0"
#define ADDITIONS "20000"
#endif

__attribute__((noipa)) long long_way(long value)
{
	asm(".set n, 0\n.rept " ADDITIONS "\n.set n, n + 1\n" ADD_NEXT "\n.endr" : "+r"(value));
	return value;
}

static void *locked(void *unused)
{
	for (long i = 0; i < rounds; i++) {
		pthread_mutex_lock(&mutex);
		step();
		pthread_mutex_unlock(&mutex);
	}
	return NULL;
}

static void *unlocked(void *unused)
{
	for (long i = 0; i < rounds; i++)
		step();
	return NULL;
}

static void *walker(void *seed)
{
	long sum = 0;

	for (long i = 0; i < rounds; i++)
		sum += long_way((long)seed + i);
	__atomic_add_fetch(&total, sum, __ATOMIC_RELAXED);
	return NULL;
}

int main(int argc, char **argv)
{
	void *(*work)(void *) = !strcmp(argv[1], "locked") ? locked : !strcmp(argv[1], "unlocked") ? unlocked : walker;
	pthread_t threads[THREADS];

	rounds = atol(argv[2]);
	for (long i = 0; i < THREADS; i++)
		pthread_create(&threads[i], NULL, work, (void *)(100 * i));
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	printf("%ld\n", total);
	return 0;
}
