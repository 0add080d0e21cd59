// Dies of SIGSEGV if it has an argument, and otherwise of an instruction that the processor lacks.
int main(int argc, char **argv)
{
	if (argc > 1)
		return *(volatile int *)8;
#ifdef __sparc__
	asm volatile(".word 0x81a00864"); // faddq %f0, %f4, %f0
#else
	asm volatile("vsubsd %xmm2, %xmm1, %xmm0");
#endif
}
