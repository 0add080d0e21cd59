// many N: has N threads alive at once, with the C library's own size of stack, or as many as it can make.
#include "../programs/check.h"

#include <pthread.h>
#include <sys/sysinfo.h>

static pthread_rwlock_t gate = PTHREAD_RWLOCK_INITIALIZER;

static void *pass(void *number)
{
	pthread_rwlock_rdlock(&gate);
	pthread_rwlock_unlock(&gate);
	return number;
}

static long spare_memory(void)
{
	struct sysinfo info;

	usleep(10000);
	sysinfo(&info);
	return info.freeram + info.bufferram;
}

static void crowd(long wanted)
{
	pthread_t *threads = calloc(wanted, sizeof(*threads));
	long count = 0, sum = 0;
	int error = 0;

	pthread_rwlock_wrlock(&gate);
	while (count < wanted && !(error = pthread_create(&threads[count], NULL, pass, (void *)count + 1)))
		count++;
	printf("%ld threads, error %s\n", count, strerrorname_np(error));
	SHOW(malloc(1 << 20) != NULL);
	IN_CHILD("a child", (void)0);
	pthread_rwlock_unlock(&gate);
	for (void *result; count > 0; sum += (long)result)
		pthread_join(threads[--count], &result);
	printf("sum %ld\n", sum);
}

int main(int argc, char **argv)
{
	// The first round makes this process's own pages exist.
	IN_CHILD("rehearsal", (void)0);
	long before = spare_memory();
	IN_CHILD("the crowd", crowd(atol(argv[1])));
	printf("%ld bytes leaked\n", before - spare_memory());
	return 0;
}
