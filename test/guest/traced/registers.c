// Puts values in the less usual registers, and prints them as the processor itself reads them back, after a function
// call and a system call.
#include <stdio.h>
#include <unistd.h>

__attribute__((noipa)) void mark(void)
{
	getppid();
}

int main(void)
{
#ifdef __x86_64__
	unsigned int cs, ss, ds, es, fs, gs;

	asm volatile("mov %%ss, %0; mov %0, %%ds; mov %%cs, %0; mov %0, %%es" : "=r"(ss));
	mark();
	asm volatile("mov %%cs, %0; mov %%ss, %1; mov %%ds, %2; mov %%es, %3; mov %%fs, %4; mov %%gs, %5"
		     : "=r"(cs), "=r"(ss), "=r"(ds), "=r"(es), "=r"(fs), "=r"(gs));
	printf("%x %x %x %x %x %x\n", cs, ss, ds, es, fs, gs);
	fflush(stdout);
	*(volatile char *)8 = 0;
#else
	unsigned long y, asi, fprs;

	asm volatile("wr %0, %%y; wr %%g0, 0x88, %%asi; wr %%g0, 5, %%fprs" : : "r"(0x89abcdefUL));
	mark();
	asm volatile("rd %%y, %0; rd %%asi, %1; rd %%fprs, %2; wr %%g0, 0x82, %%asi" : "=r"(y), "=r"(asi), "=r"(fprs));
	printf("%lx %lx %lx\n", y, asi, fprs);
#endif
}
