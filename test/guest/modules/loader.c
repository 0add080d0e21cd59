// Loads and unloads two copies of plugin.c in turn, so that each lies where the other has been. With "far" it first
// maps 4 GiB, which puts them out of reach of the C library. With "threads", four threads call each.
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static int (*call)(int, void (*)(void));

__attribute__((noinline)) void back(void)
{
	asm volatile("");
}

static void *work(void *unused)
{
	for (int i = 0; i < 100; i++)
		call(i, back);
	return unused;
}

static void use_in_threads(void)
{
	pthread_t threads[4];

	for (int i = 0; i < 4; i++)
		pthread_create(&threads[i], NULL, work, NULL);
	for (int i = 0; i < 4; i++)
		pthread_join(threads[i], NULL);
}

// A child inherits neither the traps nor the raised semaphore.
static void use_in_child(void)
{
	int status;

	if (fork() == 0)
		_exit(40 + call(0, back));
	wait(&status);
	printf("child %d\n", WEXITSTATUS(status));
}

int main(int argc, char **argv)
{
	const char *mode = argc > 1 ? argv[1] : "";
	const char *names[] = { "libfirst.so", "libsecond.so", "libfirst.so" };

	if (strcmp(mode, "far") == 0)
		mmap(NULL, 4UL << 30, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	for (int i = 0; i < 3; i++) {
		void *library = dlopen(names[i], RTLD_NOW);
		if (!library)
			return puts(dlerror()), 1;
		call = dlsym(library, "plugin_call");
		if (strcmp(mode, "threads") == 0)
			use_in_threads();
		else if (strcmp(mode, "fork") == 0)
			use_in_child();
		printf("%s %d\n", names[i], call(i + 1, back));
		dlclose(library);
	}
	return 0;
}
