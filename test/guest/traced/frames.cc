// Frames of every shape, for comparing ustack() with gdb's backtraces. Each function whose name starts with step_ is
// compared at every instruction that it runs.
#include <algorithm>
#include <alloca.h>
#include <csetjmp>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>

#define TRACED extern "C" __attribute__((noipa))

#ifdef __sparc__
asm(".pushsection .text; .balign 4; flush_windows: flushw; nop; .popsection"); // For gdb: see backtraces.py.
#endif

static volatile int sunk;
static jmp_buf back;

TRACED int step_leaf(const void *p) { return sunk += p != nullptr; }

TRACED int step_realigned(int n)
{
	char *varying = (char *)alloca(n);
	alignas(64) char line[64];
	return step_leaf(varying) + step_leaf(line);
}

TRACED int step_realigned_caller(int n)
{
	char *varying = (char *)alloca(n);
	alignas(128) char line[128];
	return step_realigned(n + 1) * step_leaf(varying) + step_leaf(line);
}

TRACED int step_early_exit(int n, int m)
{
	if (n <= 0)
		return m;
	return step_early_exit(n - 1, m) * 3 + step_leaf(back) + n;
}

TRACED int step_tail_call(const void *p) { return step_leaf(p); }

TRACED int step_compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

TRACED void step_handler(int) { step_leaf(nullptr), sunk = 0; }

struct Guard {
	~Guard() { step_leaf(this); }
};

TRACED void thrower(int n)
{
	Guard guard;
	if (n > 0)
		throw std::runtime_error("thrown");
}

TRACED __attribute__((noreturn)) void step_never_returns() { longjmp(back, 1); }
TRACED void step_ends_in_call() { step_never_returns(); }
TRACED void innocent() {}

int main(int count, char **)
{
	int numbers[] = { 3, 1 };
	step_realigned_caller(count + 8);
	step_early_exit(count, 1);
	step_tail_call(numbers);
	qsort(numbers, 2, sizeof(int), step_compare);
	std::sort(numbers, numbers + 2, [](int a, int b) { return step_compare(&b, &a) < 0; });
	signal(SIGUSR1, step_handler);
	raise(SIGUSR1);
	try {
		thrower(count);
	} catch (const std::exception &error) {
		step_leaf(&error);
	}
	if (!setjmp(back))
		step_ends_in_call();
	innocent();
	return 0;
}
