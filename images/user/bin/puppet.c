// Does for `dtlab verify` what only a C library or a loader would, so that the providers for those can be checked on an
// image that has neither.
//
//   puppet call OTHER FILE OFFSET ARGUMENT RESULT... maps and unmaps libraries, and makes the calls into FILE four times
//   puppet crowd FILE OFFSET ARGUMENT RESULT...      leaves a tracer no room, and makes them a dozen times
//   puppet shed                                      unmaps a page of its own text
//   puppet ask NUMBER FIRST FOURTH...                makes system calls, with these two arguments
//   puppet lock FUNCTION KIND WORD COUNT OWNER TIMES COMMAND OFFSET RESULT...
//                                                    goes through the motions of glibc's locking functions
#include "libc.h"
#include "syscall.h"

const char synopsis[] = "call OTHER FILE OFFSET [ARGUMENT RESULT]... | crowd FILE OFFSET [ARGUMENT RESULT]... | "
			"shed | ask [NUMBER FIRST FOURTH]... | "
			"lock [FUNCTION KIND WORD COUNT OWNER TIMES COMMAND OFFSET RESULT]...";

#ifdef __x86_64__
enum { CALL_MMAP = 9, CALL_MUNMAP = 11, CALL_FUTEX = 202, CALL_VFORK = 58 };
#else
enum { CALL_MMAP = 71, CALL_MUNMAP = 73, CALL_FUTEX = 142, CALL_VFORK = 66 };
#endif

enum { MAPPED = 8192, READ_AND_RUN = 5, PRIVATE_AND_FIXED = 0x12, READ_AND_WRITE = 3, ANONYMOUS = 0x20 };

static long number(const char *text)
{
	long value;

	if (!parse_number(text, &value))
		usage();
	return value;
}

// The sixth argument, the offset, is 0.
__attribute__((noipa)) static void map(long address, long size, int rights, int flags, int file)
{
#ifdef __x86_64__
	asm volatile("xor %%r9d, %%r9d" ::: "r9");
#else
	asm volatile("clr %%o5" ::: "o5");
#endif
	if (system_call(CALL_MMAP, address, size, rights, flags, file) != address)
		errx(2, "cannot map the library");
}

// Each place is out of reach of the others, and of the program.
static long place(int index)
{
	return 0x120000000 + index * 0x200000000;
}

static void load(int index, const char *path)
{
	map(place(index), MAPPED, READ_AND_RUN, PRIVATE_AND_FIXED, open(path, O_RDONLY, 0));
}

static void unload(int index)
{
	system_call(CALL_MUNMAP, place(index), MAPPED, 0, 0, 0);
}

// The words are the function's offset, and its arguments and results.
static void call_into(int index, char **words)
{
	long (*function)(long) = (long (*)(long))(place(index) + number(words[0]));

	for (char **pair = words + 1; pair[0] && pair[1]; pair += 2)
		if (function(number(pair[0])) != number(pair[1]))
			_exit(1);
}

static int call(char **words)
{
	int status = -1;

	// The library takes the place of another, and then stays while those below and above it go.
	load(1, words[0]);
	unload(1);
	for (int index = 0; index < 3; index++) {
		load(index, words[1]);
		call_into(index, words + 2);
	}
	unload(0);
	unload(2);
	call_into(1, words + 2);
	if (fork() == 0) {
		call_into(1, words + 2);
		_exit(0);
	}
	waitpid(-1, &status, 0);
	return status != 0;
}

// It takes the addresses below the program, and looks at the end whether they are still its own.
static int crowd(char **words)
{
	enum { SIZE = 1 << 19, LIBRARIES = 12 };
	extern char __executable_start[];
	volatile char *below = (char *)((long)__executable_start - SIZE);

	map((long)below, SIZE, READ_AND_WRITE, PRIVATE_AND_FIXED | ANONYMOUS, -1);
	for (int index = 0; index < LIBRARIES; index++) {
		load(index, words[0]);
		call_into(index, words + 1);
	}
	for (int at = 0; at < SIZE; at += 4096)
		if (below[at]++)
			return 1;
	return 0;
}

// A function with the largest page to itself, which it never runs. The kernel writes at the start of a free page.
asm(".pushsection .text.lone, \"ax\"\n.balign 8192\n.skip 256\n.type lone, \"function\"\nlone: nop\n.size lone, . - lone\n"
    ".balign 8192\n.popsection");
extern char lone[];

// The calls of getpid are moments at which a tracer can look.
static int shed(void)
{
	system_call(SYS_getpid, 0, 0, 0, 0, 0);
	system_call(CALL_MUNMAP, (long)lone & -MAPPED, MAPPED, 0, 0, 0);
	system_call(SYS_getpid, 0, 0, 0, 0, 0);
	return 0;
}

// As glibc lays out a mutex, and beyond it a readers-writer lock's writer.
static struct {
	int word, count, owner, users, kind, spare, writer, rest[9];
} lock;

static struct {
	long times, command, offset;
} futex;
static int result, own_pid;

// This is how the provider knows glibc.
__attribute__((noipa)) void gnu_get_libc_version(void)
{
}

// No wait lasts, since the word never holds -1, and the timeout is at no good address.
__attribute__((noipa)) static void inner_futex(void)
{
	long word = (long)&lock + futex.offset;

	system_call(SYS_getpid, word, 0, 0, 0, 0);
	for (int times = futex.times; times > 0; times--)
		system_call(CALL_FUTEX, word, futex.command, -1, 8, 0);
}

// In glibc too, the wait is as much as four calls deep.
__attribute__((noipa)) static void inner_wait(void)
{
	inner_futex();
}

__attribute__((noipa)) static void inner_lock(void)
{
	inner_wait();
}

// It calls itself, so its first return is not the locking function's.
__attribute__((noipa)) static int inner_motions(bool is_outermost)
{
	if (!is_outermost)
		return -1;
	inner_motions(false);
	inner_lock();
	return result;
}

#define WAYS(EACH, before, after) EACH(before##after) EACH(before##try##after) EACH(before##clock##after)
#define FUNCTIONS(EACH) \
	WAYS(EACH, mutex_, lock) WAYS(EACH, rwlock_, rdlock) WAYS(EACH, rwlock_, wrlock) EACH(rwlock_timedrdlock) \
	EACH(rwlock_timedwrlock) EACH(mutex_unlock) EACH(rwlock_unlock) EACH(cond_wait) EACH(cond_timedwait) \
	EACH(cond_clockwait)
#define DEFINE(name) \
	__attribute__((noipa)) int pthread_##name(void *first, void *second) \
	{ \
		(void)first, (void)second; \
		return inner_motions(true); \
	}
#define LIST(name) {#name, pthread_##name},

FUNCTIONS(DEFINE)

// This one ends in a jump.
__attribute__((noipa, optimize("optimize-sibling-calls"))) int pthread_mutex_timedlock(void *first, void *second)
{
	(void)first, (void)second;
	return inner_motions(true);
}

static const struct {
	const char *name;
	int (*function)(void *, void *);
} functions[] = {FUNCTIONS(LIST) LIST(mutex_timedlock)};

// The child has this process's memory, traps and all, but the probes are not its own.
__attribute__((noipa)) static void lock_in_child(void)
{
	system_call(CALL_VFORK, 0, 0, 0, 0, 0);
	if (getpid() != own_pid)
		_exit(pthread_mutex_lock(&lock, NULL));
}

// A WORD or an OWNER of -1 stands for this thread.
static int take_locks(char **words, int count)
{
	own_pid = getpid();
	gnu_get_libc_version();
	for (; count >= 9; words += 9, count -= 9) {
		lock.kind = number(words[1]);
		lock.word = number(words[2]) < 0 ? own_pid : number(words[2]);
		lock.count = number(words[3]);
		lock.owner = lock.writer = number(words[4]) < 0 ? own_pid : number(words[4]);
		futex.times = number(words[5]);
		futex.command = number(words[6]);
		futex.offset = number(words[7]);
		result = number(words[8]);
		for (size_t at = 0; at < sizeof functions / sizeof *functions; at++) {
			bool waits = strncmp(words[0], "cond", 4) == 0;

			if (strcmp(functions[at].name, words[0]) == 0 &&
			    functions[at].function(waits ? NULL : &lock, waits ? &lock : NULL) != result)
				return 1;
		}
	}
	// This wait is part of no locking function's.
	futex.times = 1;
	futex.command = futex.offset = 0;
	inner_futex();
	lock_in_child();
	return 0;
}

// A FIRST of @N stands for the address of a word that holds N.
static int ask_kernel(char **words, int count)
{
	for (; count >= 3; words += 3, count -= 3) {
		bool points = words[1][0] == '@';
		long first = number(words[1] + points);

		system_call(number(words[0]), points ? (long)&first : first, 0, 0, number(words[2]), 0);
	}
	return 0;
}

int main(int argc, char **argv)
{
	if (argc >= 4 && equal(argv[1], "crowd"))
		return crowd(argv + 2);
	if (argc >= 5 && equal(argv[1], "call"))
		return call(argv + 2);
	if (argc == 2 && equal(argv[1], "shed"))
		return shed();
	if (argc >= 2 && equal(argv[1], "ask"))
		return ask_kernel(argv + 2, argc - 2);
	if (argc < 2 || !equal(argv[1], "lock"))
		usage();
	return take_locks(argv + 2, argc - 2);
}
