// Does one small thing many times.
// usage: repeat calls|traps|syscalls|forks|spawns COUNT
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

__attribute__((noipa)) long inner(long value)
{
	return value + 1;
}

// It is no leaf, so it starts as most functions do: with a push, or a save.
__attribute__((noipa)) long traced(long value)
{
	return inner(value) ^ value;
}

#ifdef __sparc__
#define PROBE_TRAP "ta 0x38"
#else
#define PROBE_TRAP "int3"
#endif

// The same, with a trap that only the benchmark's own handler expects.
__attribute__((noipa)) long trapping(long value)
{
	__asm__ volatile(PROBE_TRAP);
	return inner(value) ^ value;
}

static void spawn(int execs)
{
	int status, pid = fork();

	if (pid == 0) {
		if (!execs)
			_exit(0);
		execl("/bin/true", "true", NULL);
		_exit(127);
	}
	if (pid < 0 || waitpid(pid, &status, 0) != pid || status != 0)
		exit(1);
}

int main(int argc, char **argv)
{
	if (argc != 3)
		return 2;

	long count = atol(argv[2]);

	if (strcmp(argv[1], "calls") == 0) {
		while (count-- > 0)
			traced(count);
	} else if (strcmp(argv[1], "traps") == 0) {
		while (count-- > 0)
			trapping(count);
	} else if (strcmp(argv[1], "syscalls") == 0) {
		while (count-- > 0)
			getppid();
	} else {
		while (count-- > 0)
			spawn(strcmp(argv[1], "spawns") == 0);
	}
	return 0;
}
