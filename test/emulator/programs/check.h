// Each program here prints a line for each check, "ok NAME" or "FAILED NAME: ...", and then "done".
#pragma once

#define _GNU_SOURCE
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define PAGE ((long)getpagesize())
#define KERNEL ((char *)0xffffffff80100000)

static inline void check(const char *name, long found, long wanted)
{
	if (found == wanted)
		printf("ok %s\n", name);
	else
		printf("FAILED %s: 0x%lx, not 0x%lx\n", name, found, wanted);
	fflush(stdout);
}

static inline int done(void)
{
	puts("done");
	return 0;
}

static inline char *map_pages(long count, int protection)
{
	return mmap(NULL, count * PAGE, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

static sigjmp_buf escape;

static void leave(int signal)
{
	siglongjmp(escape, signal);
}

__attribute__((constructor)) static void catch_faults(void)
{
	const int signals[] = { SIGILL, SIGFPE, SIGSEGV, SIGBUS };

	for (int i = 0; i < 4; i++)
		sigaction(signals[i], &(struct sigaction){ .sa_handler = leave, .sa_flags = SA_NODEFER }, NULL);
}

// The signal that the statements raise, or 0.
#define SIGNAL_OF(...) \
	({ \
		int signal_ = sigsetjmp(escape, 0); \
		if (signal_ == 0) { \
			__VA_ARGS__; \
		} \
		signal_; \
	})
