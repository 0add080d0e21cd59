// A library with a constructor, an indirect function, and a static probe that has a semaphore.
#define _SDT_HAS_SEMAPHORES 1
#include <sys/sdt.h>

__attribute__((section(".probes"), visibility("hidden"))) volatile unsigned short plugin_called_semaphore;
static volatile int total;

__attribute__((noinline)) void plugin_start(void)
{
	total = 100;
}

__attribute__((constructor)) static void construct(void)
{
	plugin_start();
}

// Returns whether the probe was enabled.
int plugin_call(int n, void (*back)(void))
{
	__atomic_add_fetch(&total, n, __ATOMIC_RELAXED);
	back();
	if (!plugin_called_semaphore)
		return 0;
	STAP_PROBE1(plugin, called, n);
	return 1;
}

__attribute__((noinline)) static int doubled(int n)
{
	return 2 * n;
}

__attribute__((noinline)) static int tripled(int n)
{
	return 3 * n;
}

static volatile int prefer_tripled = 1;

static void *choose(void)
{
	return prefer_tripled ? tripled : doubled;
}

int scale(int n) __attribute__((ifunc("choose")));

// The implementation that was not chosen runs too.
int plugin_double(int n)
{
	return doubled(n) + 1;
}
