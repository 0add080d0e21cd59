// Runs the cases in a file, each a few instructions and a state to start them from: cases record|survive FILE
//
// `record` writes the state after each case to standard output. `survive` expects anything at all of a case, even that
// it wrecks this program, and prints how many runs it made and how many ended in a signal. cases.js writes the file.
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

// Fixed addresses, so that every runner has the same. The live state ends where its mapping does.
#define DATA_END 0x10010000
#define DATA_SIZE 0x10000
#define CODE 0x20000000
#define SLOT_SIZE 32
#define SLOTS 4096
#define MEMORY_SIZE 128
#define NO_POINTER 0xff
#define PATIENCE_USEC 200
#define STATES_A_CASE 64
#define NOBODY 65534

#define TEXT(x) #x
#define NUMBER(x) TEXT(x)

struct test_case {
	uint16_t state;
	uint8_t pointer, offset; // A register that is to point this far into the state's memory.
	uint8_t length, code[SLOT_SIZE - 5];
};

int recording;

#ifdef __sparc__
#include "sparc.h"
#else
#include "x86.h"
#endif

#define live ((struct state *)DATA_END - 1)

static struct progress {
	uint32_t started, runs, signalled;
} volatile *progress;
static volatile int in_case;
static uint32_t state_count, case_count;
static const struct state *states;
static const struct test_case *cases;

static void end_case(int signal, siginfo_t *info, void *context)
{
	static uint32_t runs_at_last_alarm;

	if (signal == SIGALRM) {
		int is_stuck = progress->runs == runs_at_last_alarm;
		runs_at_last_alarm = progress->runs;
		if (!is_stuck || !in_case)
			return;
	}
	if (!in_case || live->signal)
		_exit(1);
	live->signal = signal;
	resume_at_landing(context);
}

static void catch_signals(void)
{
	static char stack[65536];
	struct sigaction action = { .sa_sigaction = end_case, .sa_flags = SA_SIGINFO | SA_ONSTACK };

	sigfillset(&action.sa_mask);
	sigaltstack(&(stack_t){ .ss_sp = stack, .ss_size = sizeof(stack) }, NULL);
	for (int signal = SIGILL; signal <= SIGALRM; signal++)
		sigaction(signal, &action, NULL);
}

static void *map(uintptr_t address, size_t size, int flags)
{
	void *memory = mmap((void *)address, size, PROT_READ | PROT_WRITE, flags | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		_exit(2);
	return memory;
}

// Slot 0 is the way back. The code is not left writable, which would make each instruction a block of its own.
static void write_code(uint32_t first, uint32_t count)
{
	uint8_t *code = map(CODE, (SLOTS + 1) * SLOT_SIZE, MAP_PRIVATE | MAP_FIXED);

	write_way_back(code);
	for (uint32_t i = 0; i < count; i++) {
		uint8_t *slot = code + (i + 1) * SLOT_SIZE;
		memcpy(slot, cases[first + i].code, sizeof(cases->code));
		write_jump(slot + cases[first + i].length, code);
	}
	mprotect(code, (SLOTS + 1) * SLOT_SIZE, PROT_READ | PROT_EXEC);
}

static void run_from(const struct state *state, const struct test_case *which, uintptr_t code)
{
	*live = *state;
	if (which->pointer != NO_POINTER)
		live->registers[which->pointer] = (uintptr_t)live->memory + which->offset;
	progress->runs++;
	in_case = 1;
	enter(code);
	in_case = 0;
	progress->signalled += live->signal != 0;
}

// Translating code and taking a signal are what is slow. So code that can run is tried from many states.
static void run_from_many(const struct test_case *which, uintptr_t code)
{
	for (int i = 0, signals = 0; i < STATES_A_CASE && signals < 2; i++) {
		run_from(&states[(which->state + i) % state_count], which, code);
		if (live->signal != SIGFPE)
			signals += live->signal == SIGILL ? 2 : live->signal != 0;
	}
}

static void run_cases(void)
{
	catch_signals();
	while (progress->started < case_count) {
		uint32_t first = progress->started, count = case_count - first < SLOTS ? case_count - first : SLOTS;

		write_code(first, count);
		for (uint32_t i = 0; i < count; i++) {
			const struct test_case *next = &cases[progress->started++];

			if (recording) {
				run_from(&states[next->state], next, CODE + (i + 1) * SLOT_SIZE);
				fwrite(live, sizeof(*live), 1, stdout);
			} else {
				run_from_many(next, CODE + (i + 1) * SLOT_SIZE);
			}
		}
	}
}

int main(int argc, char **argv)
{
	int fd = argc == 3 ? open(argv[2], O_RDONLY) : -1;
	const uint32_t *header = mmap(NULL, lseek(fd, 0, SEEK_END), PROT_READ, MAP_PRIVATE, fd, 0);

	if (header == MAP_FAILED)
		return 2;
	states = (const struct state *)(header + 4);
	cases = (const struct test_case *)(states + header[0]);
	state_count = header[0];
	case_count = header[1];
	recording = strcmp(argv[1], "record") == 0;
	progress = map(0, sizeof(*progress), MAP_SHARED);
	map(DATA_END - DATA_SIZE, DATA_SIZE, MAP_PRIVATE | MAP_FIXED);
	if (recording) {
		run_cases();
		return 0;
	}

	// When a child dies, the next goes on from the case after.
	while (progress->started < case_count) {
		if (fork() == 0) {
			setitimer(ITIMER_REAL, &(struct itimerval){ { 0, PATIENCE_USEC }, { 0, PATIENCE_USEC } }, NULL);
			if (setuid(NOBODY) == 0)
				run_cases();
			_exit(0);
		}
		wait(NULL);
	}
	printf("%u cases, %u runs, %u signals\n", progress->started, progress->runs, progress->signalled);
}
