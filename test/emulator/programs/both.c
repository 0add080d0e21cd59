// What both guests must do: keep a file's end, and let time pass in loops that are slow for the host.
#include "check.h"

#include <fcntl.h>

#define SIZE 100
#define BEYOND 200
#define ROUNDS 1000

static int file;

static char *scribble_beyond_end(void)
{
	ftruncate(file, SIZE);
	char *page = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
	page[SIZE - 1] = page[BEYOND] = 'x';
	msync(page, SIZE, MS_SYNC);
	return page;
}

static int byte_at(off_t offset)
{
	char byte = -1;

	pread(file, &byte, 1, offset);
	return byte;
}

// POSIX, mmap: what is stored past the end of a file is never written out.
static void mapped_tails(void)
{
	file = open("/tmp/tail", O_RDWR | O_CREAT, 0600);
	munmap(scribble_beyond_end(), SIZE);
	char *page = mmap(NULL, SIZE, PROT_READ, MAP_PRIVATE, file, 0);
	check("a new mapping has zeros past the end", page[BEYOND], 0);
	check("and the file's last byte", page[SIZE - 1], 'x');

	scribble_beyond_end();
	ftruncate(file, 2 * BEYOND);
	check("a file that is made longer gains zeros", byte_at(BEYOND), 0);
	scribble_beyond_end();
	pwrite(file, "y", 1, 3 * PAGE);
	check("so does one that is written past its end", byte_at(BEYOND), 0);
}

static long nanoseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000L + now.tv_nsec;
}

#define TIME_OF(statement) \
	({ \
		long start = nanoseconds(); \
		for (int i = 0; i < ROUNDS; i++) { \
			statement; \
		} \
		(nanoseconds() - start) / ROUNDS; \
	})

// Makes the code return `value`.
static void rewrite(volatile uint32_t *code, int value)
{
#ifdef __sparc__
	code[0] = 0x81c3e008;         // retl
	code[1] = 0x90102000 | value; //  mov value, %o0
#else
	code[0] = 0xb8 | value << 8; // mov $value, %eax
	code[1] = 0xc300;            // ret
#endif
}

// The host takes some tens of microseconds for each round of these. See rewritten-code.ts.
static void rewritten_code(void)
{
	uint32_t *code = (uint32_t *)map_pages(1, PROT_READ | PROT_WRITE | PROT_EXEC);
	int (*run)(void) = (void *)code;
	long sum = 0;

	long time = TIME_OF(rewrite(code, i); __builtin___clear_cache(code, code + 2); sum += run());
	check("rewritten code runs as written", sum, ROUNDS * (ROUNDS - 1) / 2);
	check("and takes a microsecond or more", time >= 1000, 1);
	check("even if it is written as it was, with no flush", TIME_OF(rewrite(code, 7); run()) >= 1000, 1);
	check("but not if it is left alone", TIME_OF(run()) < 100, 1);
#ifdef __x86_64__
	check("pause takes a microsecond", TIME_OF(asm volatile("pause")) / 100, 10);
#endif
}

int main(void)
{
	mapped_tails();
	rewritten_code();
	return done();
}
