// Static probes whose operands are hard to read. With NAMESAKE, this is a second file that has a static of the same name.
#include <sys/sdt.h>
#include <unistd.h>

#ifdef NAMESAKE
static volatile int level __attribute__((used)) = 11;
#else
static volatile int level __attribute__((used)) = 22;
__thread long before = 4;
__thread int mine = 5;
struct __attribute__((packed, aligned(8))) {
	char first;
	int value;
} packed = { 0, 0x01020304 };

#ifdef __sparc__
#define PROBE(name, place) \
	asm volatile("setx " #place ", %%g2, %%g1\n" STAP_PROBE_ASM(t, name, -4@[%%g1] -4@7) : : : "g1", "g2")
#define NAMED(name, size, symbol) asm volatile(STAP_PROBE_ASM(t, name, size@[%%g0+symbol] -4@7) : :)
#else
#define PROBE(name, place) asm volatile(STAP_PROBE_ASM(t, name, -4@place(%%rip) -4@$7) : :)
#define NAMED(name, size, symbol) asm volatile(STAP_PROBE_ASM(t, name, size@symbol(%%rip) -4@$7) : :)
#endif

#define TRACED __attribute__((noipa))

TRACED void large(void) { NAMED(hard, 24, packed); }
TRACED void missing(void) { NAMED(hard, -4, gone); }
TRACED void of_either_file(void) { NAMED(hard, -4, level); }
TRACED static void of_this_file(void) { NAMED(own, -4, level); }
TRACED void step(int n) { DTRACE_PROBE1(t, step, n); }

#ifdef MISPLACED
asm(".pushsection .note.stapsdt, \"\", @note; .balign 4; .4byte 8, 2f - 1f, 3; .asciz \"stapsdt\"\n"
    "1: .8byte packed, _.stapsdt.base, 0; .asciz \"t\", \"misplaced\", \"\"; 2: .balign 4; .popsection");
#endif

int main(void)
{
	// A probe cannot read a page that has not been loaded yet.
	packed.first = level;
	DTRACE_PROBE1(t, thread, mine);
	PROBE(packed, packed+1);
	of_this_file();
	large();
	missing();
	of_either_file();
	step(1);
	if (vfork() == 0) {
		step(2);
		_exit(0);
	}
	step(3);
	return 0;
}
#endif
