// Does for `dtlab verify` what only a C library or a loader would, so that the providers for those can be checked on an
// image that has neither.
//
//   puppet call FILE OFFSET ARGUMENT RESULT...       maps a library, calls into it and unmaps it, twice over
//   puppet lock FUNCTION KIND WORD COUNT OWNER FUTEX RESULT...     goes through the motions of glibc's locking functions
#include "libc.h"
#include "syscall.h"

const char synopsis[] = "call FILE OFFSET [ARGUMENT RESULT]... | lock [FUNCTION KIND WORD COUNT OWNER FUTEX RESULT]...";

#ifdef __x86_64__
enum { CALL_MMAP = 9, CALL_MUNMAP = 11, CALL_FUTEX = 202 };
#else
enum { CALL_MMAP = 71, CALL_MUNMAP = 73, CALL_FUTEX = 142 };
#endif

enum { MAPPED = 8192, READ_AND_RUN = 5, PRIVATE_AND_FIXED = 0x12, FUTEX_WAIT = 0, FUTEX_WAKE = 1 };

static long number(const char *text)
{
	long value;

	if (!parse_number(text, &value))
		usage();
	return value;
}

// The sixth argument, the offset, is 0.
__attribute__((noipa)) static void map(long address, int file)
{
#ifdef __x86_64__
	asm volatile("xor %%r9d, %%r9d" ::: "r9");
#else
	asm volatile("clr %%o5" ::: "o5");
#endif
	if (system_call(CALL_MMAP, address, MAPPED, READ_AND_RUN, PRIVATE_AND_FIXED, file) != address)
		errx(2, "cannot map the library");
}

// The second place is out of reach of the first, and of the program.
static int call(char **words)
{
	int file = open(words[0], O_RDONLY, 0);

	for (long address = 0x20000000; address < 0x300000000; address += 0x200000000) {
		long (*function)(long) = (long (*)(long))(address + number(words[1]));

		map(address, file);
		for (char **pair = words + 2; pair[0] && pair[1]; pair += 2)
			if (function(number(pair[0])) != number(pair[1]))
				return 1;
		system_call(CALL_MUNMAP, address, MAPPED, 0, 0, 0);
	}
	return 0;
}

// As glibc lays out a mutex, and beyond it a readers-writer lock's writer.
static struct {
	int word, count, owner, users, kind, spare, writer, rest[7], beyond;
} lock;

static enum { NO_FUTEX, WAITS, WAITS_TWICE, WAKES, WAITS_ELSEWHERE } futex;
static int result;

// This is how the provider knows glibc.
__attribute__((noipa)) void gnu_get_libc_version(void)
{
}

// No wait lasts, since the word never holds -1.
__attribute__((noipa)) static void enter_kernel(void)
{
	int *word = futex == WAITS_ELSEWHERE ? &lock.beyond : &lock.word;

	system_call(SYS_getpid, (long)word, 0, 0, 0, 0);
	for (int times = futex == WAITS_TWICE ? 2 : futex != NO_FUTEX; times > 0; times--)
		system_call(CALL_FUTEX, (long)word, futex == WAKES ? FUTEX_WAKE : FUTEX_WAIT, -1, 0, 0);
}

__attribute__((noipa)) static int go_through_motions(void)
{
	enter_kernel();
	return result;
}

#define FUNCTIONS(EACH) \
	EACH(mutex_lock) EACH(mutex_trylock) EACH(mutex_unlock) EACH(cond_wait) EACH(rwlock_rdlock) EACH(rwlock_wrlock) \
	EACH(rwlock_trywrlock) EACH(rwlock_unlock)
#define DEFINE(name) \
	__attribute__((noipa)) int pthread_##name(void *first, void *second) \
	{ \
		(void)first, (void)second; \
		return go_through_motions(); \
	}
#define LIST(name) {#name, pthread_##name},

FUNCTIONS(DEFINE)

// This one ends in a jump.
__attribute__((noipa, optimize("optimize-sibling-calls"))) int pthread_mutex_timedlock(void *first, void *second)
{
	(void)first, (void)second;
	return go_through_motions();
}

static const struct {
	const char *name;
	int (*function)(void *, void *);
} functions[] = {FUNCTIONS(LIST) LIST(mutex_timedlock)};

// A WORD or an OWNER of -1 stands for this thread.
static int take_locks(char **words, int count)
{
	gnu_get_libc_version();
	for (; count >= 7; words += 7, count -= 7) {
		lock.kind = number(words[1]);
		lock.word = number(words[2]) < 0 ? getpid() : number(words[2]);
		lock.count = number(words[3]);
		lock.owner = lock.writer = number(words[4]) < 0 ? getpid() : number(words[4]);
		futex = number(words[5]);
		result = number(words[6]);
		for (size_t at = 0; at < sizeof functions / sizeof *functions; at++) {
			bool waits = functions[at].function == pthread_cond_wait;

			if (strcmp(functions[at].name, words[0]) == 0 &&
			    functions[at].function(waits ? NULL : &lock, waits ? &lock : NULL) != result)
				return 1;
		}
	}
	return 0;
}

int main(int argc, char **argv)
{
	if (argc >= 4 && strcmp(argv[1], "call") == 0)
		return call(argv + 2);
	if (argc < 2 || strcmp(argv[1], "lock") != 0)
		usage();
	return take_locks(argv + 2, argc - 2);
}
