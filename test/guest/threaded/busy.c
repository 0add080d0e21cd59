// Four named threads that call a function, fault, make system calls and fork, with the argument as their count of rounds.
#include "../programs/check.h"

#include <pthread.h>
#include <sched.h>

static pthread_barrier_t barrier;
static long rounds;

__attribute__((noipa)) long twice(long n)
{
	return 2 * n;
}

static void *work(void *index)
{
	char name[] = { 'w', '0' + (long)index, 0 };
	long wrong = 0;
	int status = 0;

	pthread_setname_np(pthread_self(), name);
	pthread_barrier_wait(&barrier);
	getppid();
	for (long round = 0; round < rounds; round++) {
		char *page = map_pages(1, PROT_READ | PROT_WRITE);

		wrong += twice(*page = 3) != 6;
		munmap(page, PAGE);
		close(open("/dev/null", O_RDONLY));
		if (round % 16 == 4 * (long)index) {
			pid_t child = _Fork();
			if (child == 0)
				_exit(twice(round) != 2 * round);
			waitpid(child, &status, 0);
			wrong += status != 0;
		}
	}
	pthread_barrier_wait(&barrier);
	return (void *)wrong;
}

int main(int argc, char **argv)
{
	pthread_t threads[4];
	long wrong = 0;

	rounds = atol(argv[1]);
	pthread_barrier_init(&barrier, NULL, 4);
	for (long i = 0; i < 4; i++)
		pthread_create(&threads[i], NULL, work, (void *)i);
	for (int i = 0; i < 4; i++) {
		void *result;
		pthread_join(threads[i], &result);
		wrong += (long)result;
	}
	return wrong != 0;
}
