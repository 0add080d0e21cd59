// What the processor does not advertise is illegal, and no segment leads out of a program's own memory.
#include "check.h"

#include <asm/prctl.h>
#include <sys/syscall.h>

#define ILLEGAL(instruction) \
	check(instruction, SIGNAL_OF(asm volatile(instruction : : "D"(buffer) : "rax", "rcx", "rdx", "memory")), SIGILL)

static void instruction_set(void)
{
	static char buffer[1024] __attribute__((aligned(64)));

	check("cpuid says x86-64-v2", __builtin_cpu_supports("x86-64-v2") != 0, 1);
	check("and no more", __builtin_cpu_supports("avx") || __builtin_cpu_supports("bmi2"), 0);
	ILLEGAL("vsubsd %%xmm2, %%xmm1, %%xmm0");
	ILLEGAL("vzeroupper");
	ILLEGAL("vaddps %%zmm2, %%zmm1, %%zmm0");
	ILLEGAL("andn %%eax, %%ecx, %%edx");
	ILLEGAL("shlx %%eax, %%ecx, %%edx");
	ILLEGAL("adcx %%eax, %%ecx");
	ILLEGAL("extrq $1, $2, %%xmm0");
	ILLEGAL("movntsd %%xmm0, (%%rdi)");
	ILLEGAL("pfadd %%mm0, %%mm1");
	ILLEGAL("vprotb $1, %%xmm0, %%xmm1");
	ILLEGAL("sha1msg1 %%xmm0, %%xmm1");
	ILLEGAL("xbegin 1f; 1:");
	ILLEGAL("xabort $0");
	ILLEGAL("xsave (%%rdi)");
	ILLEGAL("xgetbv");
	ILLEGAL("rdrand %%eax");
	ILLEGAL("rdseed %%eax");
	ILLEGAL("rdfsbase %%rax");
	ILLEGAL("clflushopt (%%rdi)");
	ILLEGAL(".byte 0xf0; mov %%eax, (%%rdi)");
	ILLEGAL(".byte 0x0f, 0x38, 0xf0, 0xc0 # movbe of a register");
}

static long selector;

// Leaves %fs wrecked, and the C library with it, so it makes its own calls and is for a child alone.
static void read_kernel_through_segments(void)
{
	asm volatile("mov %0, %%es; mov %0, %%ds; mov %0, %%gs; mov %0, %%fs" : : "r"((int)selector));
	asm volatile("syscall" : : "a"(SYS_sched_yield) : "rcx", "r11");
	asm volatile("mov %%gs:(%0), %%al; mov %%fs:(%0), %%al" : : "r"(selector & 1 ? KERNEL : NULL) : "rax");
}

static void jump_far(void)
{
	struct __attribute__((packed)) {
		uint32_t offset;
		uint16_t selector;
	} target = { (uintptr_t)read_kernel_through_segments, selector };

	asm volatile("ljmp *%0" : : "m"(target));
}

static int ends_in_sigsegv(void (*attempt)(void))
{
	int status;

	if (fork() == 0) {
		signal(SIGSEGV, SIG_DFL);
		signal(SIGBUS, SIG_DFL);
		attempt();
		asm volatile("syscall" : : "a"(SYS_exit), "D"(0));
	}
	wait(&status);
	return WIFSIGNALED(status) && WTERMSIG(status) == SIGSEGV;
}

static void segments(void)
{
	int stopped = 0;
	char *own_base;

	for (selector = 0; selector < 64; selector++)
		stopped += ends_in_sigsegv(read_kernel_through_segments) + ends_in_sigsegv(jump_far);
	check("no selector leads to the kernel or to its per-CPU data", stopped, 2 * 64);
	check("a base cannot be put in the kernel", syscall(SYS_arch_prctl, ARCH_SET_FS, KERNEL), -1);
	syscall(SYS_arch_prctl, ARCH_GET_FS, &own_base);
	check("nor be added up to it", SIGNAL_OF(asm volatile("mov %%fs:(%0), %%al" : : "r"(KERNEL - own_base) : "rax")),
	      SIGSEGV);
	check("even by an instruction that the engine is helped with",
	      SIGNAL_OF(asm volatile("stmxcsr (%0)" : : "r"(KERNEL) : "memory")), SIGSEGV);

	static __thread uint32_t own;
	asm volatile("stmxcsr %0" : "=m"(own));
	check("which honours %fs", own & ~0x3f, 0x1f80);
}

int main(void)
{
	instruction_set();
	segments();
	return done();
}
