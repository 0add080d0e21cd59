// Four threads add to a sum under a mutex. It is built with musl.
#include <pthread.h>
#include <stdio.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static __thread long own;
static long sum, started;

static void *add(void *unused)
{
	pthread_mutex_lock(&mutex);
	for (started++, pthread_cond_broadcast(&changed); started < 4;)
		pthread_cond_wait(&changed, &mutex);
	pthread_mutex_unlock(&mutex);
	while (own < 1000) {
		pthread_mutex_lock(&mutex);
		sum += ++own;
		pthread_mutex_unlock(&mutex);
	}
	return NULL;
}

int main(void)
{
	pthread_t threads[4];

	for (int i = 0; i < 4; i++)
		pthread_create(&threads[i], NULL, add, NULL);
	for (int i = 0; i < 4; i++)
		pthread_join(threads[i], NULL);
	printf("%ld\n", sum);
	return 0;
}
