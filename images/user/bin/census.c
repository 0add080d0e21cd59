// Calls visit() through faults, signals, a fork, a vfork and an exec, and says how often this process has done so: a
// known answer for its pid and USDT probes. It also says whether it, or a child, was left with a probe's changes.
#include "libc.h"
#include "syscall.h"
#include "usdt.h"

const char synopsis[] = "";

#ifdef __x86_64__
enum { CALL_MPROTECT = 10, CALL_VFORK = 58 };
#else
enum { CALL_MPROTECT = 74, CALL_VFORK = 66 };
#endif

enum { LARGEST_PAGE = 8192, NO_ACCESS = 0, READ_AND_WRITE = 3, CODE_COMPARED = 64, PATIENCE_MS = 20 };

extern const char __executable_start[];

// A tracer raises it while census:::visit is enabled.
volatile unsigned short visit_semaphore = 0;

static volatile long pages[3][LARGEST_PAGE / sizeof(long)] __attribute__((aligned(LARGEST_PAGE)));
static volatile long plain;
static long visits;
static int own_pid;

// It has no branch, so each of its instructions runs once a call. Its static probe has two sites.
__attribute__((noipa)) long visit(volatile long *place, long ticket)
{
	USDT_GUARDED_PROBE1(census, visit, visit_semaphore, ticket);
	*place += ticket;
	USDT_GUARDED_PROBE1(census, visit, visit_semaphore, ticket);
	return ticket;
}

// The tickets are 1, 2, 3 and so on.
static void count(volatile long *place)
{
	visit(place, ++visits);
}

static void protect(int rights)
{
	system_call(CALL_MPROTECT, (long)pages[2], LARGEST_PAGE, rights, 0, 0);
}

static void on_signal(int number)
{
	count(&plain);
	if (number == SIGSEGV)
		protect(READ_AND_WRITE);
}

// A tracer may send these two at any of visit()'s probes.
static void come_straight_back(int number)
{
	(void)number;
}

#ifdef __x86_64__
enum { SAVED_RSP = 20, SAVED_RIP };

asm(".pushsection .text\njust_return: ret\n.popsection");
extern const char just_return[];

// As Go does to preempt: it makes it look as if the interrupted code had called a function.
static void divert(int number, void *information, long *context)
{
	(void)number, (void)information;
	context[SAVED_RSP] -= sizeof(long);
	*(long *)context[SAVED_RSP] = context[SAVED_RIP];
	context[SAVED_RIP] = (long)just_return;
}
#else
#define divert come_straight_back
#endif

static bool is_untouched(void)
{
	char original[CODE_COMPARED];
	int file = open("/bin/census", O_RDONLY, 0);

	lseek(file, (const char *)visit - __executable_start, SEEK_SET);
	read(file, original, sizeof original);
	close(file);
	for (size_t at = 0; at < sizeof original; at++)
		if (original[at] != ((const volatile char *)visit)[at])
			return false;
	return visit_semaphore == 0;
}

static void wait_for_child(const char *kind)
{
	int status = -1;

	waitpid(-1, &status, 0);
	printf("the child of a %s: %s\n", kind, status == 0 ? "sound" : "harmed");
}

// The child borrows this process's memory, traps and all.
__attribute__((noipa)) static void borrow(void)
{
	system_call(CALL_VFORK, 0, 0, 0, 0, 0);
	if (getpid() != own_pid)
		_exit(visit(&plain, 1000) != 1000);
}

static void before_exec(void)
{
	count(&plain);
	count(pages[0]);
	count(pages[1]);
	set_signal(SIGSEGV, on_signal, 0);
	set_signal(SIGUSR1, on_signal, 0);
	protect(NO_ACCESS);
	count(pages[2]);
	kill(own_pid, SIGUSR1);
	// A breakpoint of the program's own is no probe, although on x86-64 it is the same instruction.
	set_signal(SIGTRAP, on_signal, 0);
#ifdef __x86_64__
	asm volatile("int3");
#else
	kill(own_pid, SIGTRAP);
#endif
	if (fork() == 0)
		_exit(visit(&plain, 1000) != 1000 || !is_untouched());
	wait_for_child("fork");
	borrow();
	wait_for_child("vfork");
	count(&plain);
	printf("semaphore: %d\n", visit_semaphore);
	flush();
}

int main(int argc, char **argv)
{
	char so_far[2] = {0};

	own_pid = getpid();
	set_signal(SIGPIPE, come_straight_back, 0);
	set_signal(SIGALRM, (signal_handler)(void *)divert, 0);
	if (argc == 1) {
		before_exec();
		so_far[0] = visits;
		execve("/bin/census", (char *[]){argv[0], so_far, NULL}, environ);
		err(1, "exec");
	}
	visits = argv[1][0];
	count(&plain);
	count(pages[0]);
	printf("semaphore: %d\nvisits: %ld\n", visit_semaphore, visits);
	flush();

	// Whoever has been counting now has a moment to stop.
	for (int waited = 0; waited < PATIENCE_MS && !is_untouched(); waited++)
		nanosleep(&(struct timespec){0, 1000000}, NULL);
	printf("afterwards: %s\n", is_untouched() ? "sound" : "changed");
	return 0;
}
