// Every alternate space that a program may name leads to its own live mappings, or nowhere.
#include "check.h"

#define SECRET 0x5ec2e75ec2e7L

enum access { LOAD, LOAD_PAIR, LOAD_FLOAT, STORE, STORE_PAIR, STORE_FLOAT, SWAP, TEST_AND_SET, ACCESSES };

// Returns what a load found, or 1 for a store that completed.
static long access_through(int space, enum access access, void *address)
{
	register long first asm("o4") = 1, second asm("o5") = 1;
	union {
		double real;
		long bits;
	} value = { .bits = 1 };

#define THROUGH(instruction) \
	asm volatile("wr %3, 0, %%asi\n" instruction "\nwr %%g0, 0x82, %%asi" \
		     : "+r"(first), "+r"(second), "+m"(value) : "r"(space), "r"(address) \
		     : "memory", "f0", "f1", "f2", "f4", "f6", "f8", "f10", "f12", "f14")
	switch (access) {
	case LOAD:
		THROUGH("ldxa [%4] %%asi, %0");
		return first;
	case LOAD_PAIR:
		THROUGH("ldda [%4] %%asi, %0");
		return first | second;
	case LOAD_FLOAT:
		THROUGH("ldda [%4] %%asi, %%f0; std %%f0, %2");
		return value.bits;
	case STORE:
		THROUGH("stxa %0, [%4] %%asi");
		return 1;
	case STORE_PAIR:
		THROUGH("stda %0, [%4] %%asi");
		return 1;
	case STORE_FLOAT:
		THROUGH("stda %%f0, [%4] %%asi");
		return 1;
	case SWAP:
		THROUGH("casxa [%4] %%asi, %1, %0");
		return 1;
	default:
		THROUGH("ldstuba [%4] %%asi, %0");
		return 1;
	}
}

// How many ways there are to get at the address. A no-fault load that gives 0 is not one.
static int ways_to(void *address, enum access first)
{
	static volatile int ways, space, access;

	for (ways = 0, space = 0; space < 0x100; space++) {
		for (access = first; access < ACCESSES; access++)
			(void)SIGNAL_OF(ways += access_through(space, access, address) != 0);
	}
	return ways;
}

static long *secret_page(void)
{
	long *page = (long *)map_pages(1, PROT_READ | PROT_WRITE);

	// So that the TLB has it under each context that a program can name.
	access_through(0x81, STORE, page);
	for (int i = 0; i < 16; i++)
		page[i] = SECRET;
	return page;
}

#define ILLEGAL(name, word) check(name, SIGNAL_OF(asm volatile(".word " #word : : : "g1")), SIGILL)

int main(void)
{
	long *page = secret_page();

	check("the secondary space is the program's own", access_through(0x81, LOAD, page), SECRET);
	check("little-endian", access_through(0x89, LOAD, page), __builtin_bswap64(SECRET));
	check("no-fault", access_through(0x83, LOAD, page), SECRET);
	check("by the block", access_through(0xf1, LOAD_FLOAT, page), SECRET);

	mprotect(page, PAGE, PROT_READ);
	check("nothing stores to a read-only page", ways_to(page, STORE), 0);
	munmap(page, PAGE);
	check("nothing reaches an unmapped one", ways_to(page, LOAD), 0);
	check("or the kernel", ways_to(KERNEL, LOAD), 0);

	page = secret_page();
	if (fork() == 0) {
		ways_to(page, STORE);
		_exit(*page == SECRET);
	}
	int status;
	wait(&status);
	check("a child stores to its own copy", status, 0);
	check("and not to its parent's", access_through(0x81, LOAD, page), SECRET);

	ILLEGAL("edge8, which the engine gets wrong", 0x83b04001);
	ILLEGAL("fpsub16, likewise", 0x81b00a82);
	ILLEGAL("faddq", 0x81a00864);
	ILLEGAL("cwbe, of a later processor", 0x12c04021);
	return done();
}
