// Short blocks and many calls, which is the worst case for a clock that counts blocks: a sieve, and recursion.
// usage: branchy ROUNDS [THREADS]
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#define LIMIT 500000
#define MOST_THREADS 8

__attribute__((noipa)) static long fib(long n)
{
	return n < 2 ? n : fib(n - 1) + fib(n - 2);
}

static long count_primes(char *composite)
{
	long count = 0;

	for (int n = 2; n < LIMIT; n++) {
		if (composite[n]) {
			composite[n] = 0;
			continue;
		}
		count++;
		for (int multiple = 2 * n; multiple < LIMIT; multiple += n)
			composite[multiple] = 1;
	}
	return count;
}

static void *work(void *rounds)
{
	char *composite = calloc(LIMIT, 1);
	long sum = 0;

	for (long round = 0; round < (long)rounds; round++)
		sum += count_primes(composite) + fib(27);
	return (void *)sum;
}

int main(int argc, char **argv)
{
	int count = argc > 2 ? atoi(argv[2]) : 1;
	pthread_t threads[MOST_THREADS];

	if (argc < 2 || count < 1 || count > MOST_THREADS)
		return 2;
	void *share = (void *)(atol(argv[1]) / count);
	for (int i = 1; i < count; i++) {
		if (pthread_create(&threads[i], NULL, work, share))
			return 1;
	}
	long sum = (long)work(share);
	for (int i = 1; i < count; i++) {
		void *part;
		pthread_join(threads[i], &part);
		sum += (long)part;
	}
	printf("%ld\n", sum);
	return 0;
}
