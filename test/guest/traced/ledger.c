// A balance that one of many stores ruins, and registers whose values are known.
#include <stdio.h>

volatile long balance;

__attribute__((noipa)) void deposit(long amount)
{
	balance += amount;
}

__attribute__((noipa)) void ruin(void)
{
	balance = -1;
}

__attribute__((noipa)) double scale(double factor, long count)
{
	return factor * count;
}

int main(void)
{
	for (long i = 1; i <= 100; i++)
		deposit(i);
	ruin();
	for (volatile int i = 0; i < 50000; i++)
		continue;
	double scaled = scale(2.5, 4);
	printf("%ld %g\n", balance, scaled);
	return 0;
}
