// Results that the engine alone would get wrong. The test runs this on the host's processor too.
#include "check.h"

#include <fenv.h>
#include <immintrin.h>
#include <math.h>

#define TRAP_FLAG 0x100

static void check_text(const char *name, long double value, const char *wanted)
{
	char text[64];

	snprintf(text, sizeof(text), "%.18Lg", value);
	if (strcmp(text, wanted) != 0)
		printf("FAILED %s: %s, not %s\n", name, text, wanted);
	else
		printf("ok %s\n", name);
}

static void divisions(void)
{
	volatile int minus_one = -1, seven = 7;
	long low, high;

#define DIVIDE(instruction, h, l, divisor) \
	SIGNAL_OF(low = l; high = h; asm volatile(instruction : "+a"(low), "+d"(high) : "c"(divisor), "m"(divisor)))
	check("idivl of -2^63 by -1", DIVIDE("idivl %%ecx", 0x80000000, 0, minus_one), SIGFPE);
	check("the same from memory", DIVIDE("idivl %3", 0x80000000, 0, minus_one), SIGFPE);
	check("the same with edx set after a cltd",
	      DIVIDE("cltd; mov $0x80000000, %%edx; idivl %%ecx", 0, 0, minus_one), SIGFPE);
	check("the same with a jump over the cltd", DIVIDE("jmp 1f; cltd; 1: idivl %%ecx", 0x80000000, 0, minus_one), SIGFPE);
	check("idivw of -2^31 by -1", DIVIDE("idivw %%cx", 0x8000, 0, minus_one), SIGFPE);
	check("idivl of a wide dividend", DIVIDE("idivl %%ecx", -2, 0, seven), 0);
	check("its quotient", low, (uint32_t)((-2L << 32) / 7));
	check("its remainder", high, (uint32_t)((-2L << 32) % 7));
}

static void strings(void)
{
	__m128i text = _mm_loadu_si128((void *)"a haystack's nee"), needle = _mm_loadu_si128((void *)"needle\0.........");
	volatile int most_negative = INT32_MIN;

	check("pcmpestri takes INT_MIN for 16", _mm_cmpestri(text, most_negative, needle, 1, _SIDD_CMP_EQUAL_ANY), 0);
	check("pcmpistri finds a word cut short", _mm_cmpistri(needle, text, _SIDD_CMP_EQUAL_ORDERED), 13);
}

// The expected digits are the true ones.
static void long_doubles(void)
{
	volatile long double big = 1e17L, seven = 7, huge = 1e400L, tiny = 1e-17L, one = 1;

	check_text("fmodl", fmodl(big, seven), "5");
	check_text("remainderl", remainderl(big, seven), "-2");
	check_text("logl", logl(huge), "921.034037197618274");
	check_text("log1pl", log1pl(tiny) * big, "0.999999999999999995");
	check_text("expm1l", expm1l(10 * tiny) * big, "10.0000000000000005");
	check_text("expl", expl(one), "2.71828182845904524");
	check_text("atan2l", atan2l(huge, -huge), "2.35619449019234493");
	check_text("logbl of a denormal", logbl(one * 0x1p-16440L), "-16440");
	long double sine = 1;
	asm("fsin" : "+t"(sine));
	check_text("fsin", sine, "0.841470984807896507");
}

#define RAISED_BY(statement) \
	({ \
		feclearexcept(FE_ALL_EXCEPT); \
		statement; \
		usleep(1); \
		fetestexcept(FE_ALL_EXCEPT); \
	})

static void exceptions(void)
{
	volatile long double zero = 0, largest = 0x1p16383L, wide;
	volatile double half = 0.5, three = 3, least = 0x1p-1022, result;

	check("0.0L / 0.0L is invalid", RAISED_BY(wide = zero / zero), FE_INVALID);
	check("1.0L / 0.0L divides by zero", RAISED_BY(wide = 1 / zero), FE_DIVBYZERO);
	check("a long double overflows", RAISED_BY(wide = largest * 2), FE_OVERFLOW | FE_INEXACT);
	for (int i = 0; i < 2; i++) {
		check("nearbyint raises nothing", RAISED_BY(result = nearbyint(half)), 0);
		check("rint is inexact", RAISED_BY(result = rint(half); result = nearbyint(half)), FE_INEXACT);
	}

	struct __attribute__((aligned(16))) {
		uint32_t words[128];
	} saved;
	feclearexcept(FE_ALL_EXCEPT);
	result = half / three;
	_fxsave(&saved);
	check("fxsave has the latest flags", saved.words[6] & FE_ALL_EXCEPT, FE_INEXACT);

	_MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
	usleep(1);
	check("flush-to-zero outlasts a sleep", least * half == 0, 1);
	check("and leaves the x87 alone", (zero + 0x1p-16382L) * half != 0, 1);
	_MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_OFF);
}

static void narrow_operands(void)
{
	char *end = map_pages(2, PROT_READ | PROT_WRITE) + PAGE;
	__m128d result;

	munmap(end, PAGE);
#define AT_END(instruction, type, value) \
	(((type *)end)[-1] = value, SIGNAL_OF(asm volatile(instruction : "=x"(result) : "r"(end) : "memory")))
	check("roundsd at the end of a mapping", AT_END("roundsd $1, -8(%1), %0", double, -2.5) ?: result[0], -3);
	check("cvtdq2pd there", AT_END("cvtdq2pd -8(%1), %0", int, -7) ?: result[1], -7);
	check("cvtps2pd there", AT_END("cvtps2pd -8(%1), %0", float, 9) ?: result[1], 9);
	check("but not beyond", AT_END("cvtps2pd -4(%1), %0", float, 9), SIGSEGV);
}

static volatile int steps;

static void count_step(int signal)
{
	steps++;
}

static void odds_and_ends(void)
{
	int byte, status;
	long before, after;

	asm volatile("movzbl 1f(%%rip), %0\n1: stmxcsr %1" : "=r"(byte), "=m"(status));
	check("a load sees an instruction that is carried out", byte, 0x0f);
	asm volatile("movzbl 1f(%%rip), %0\n1: lock negl %1" : "=r"(byte), "+m"(status));
	check("and one that is rewritten", byte, 0xf0);

	asm volatile("mov %%rsp, %0; sub $0x8100, %%rsp; call 1f; jmp 2f; 1: ret $0x8000; 2: mov %%rsp, %1; mov %0, %%rsp"
		     : "=&r"(before), "=&r"(after));
	check("ret pops an unsigned count", before - after, 0x100);

	signal(SIGTRAP, count_step);
	asm volatile("sub $128, %%rsp; pushf; pushf; orl %0, (%%rsp); popf; pause; fnclex; fldpi; fstp %%st; popf; add $128, %%rsp"
		     : : "i"(TRAP_FLAG) : "cc");
	check("the trap flag steps through them all", steps, 5);
}

int main(void)
{
	divisions();
	strings();
	long_doubles();
	exceptions();
	narrow_operands();
	odds_and_ends();
	return done();
}
