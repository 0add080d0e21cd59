// Prints a Fibonacci number the slow way. It takes 2 * fib(N + 1) - 1 calls, a known answer to check a trace by.
// lessons/07-your-program.md shows the function, and counts its calls.
#include "libc.h"

const char synopsis[] = "N";

// The attribute keeps the compiler from knowing anything about the function, and so from saving any call.
__attribute__((noipa)) long fib(int n)
{
	return n < 2 ? n : fib(n - 1) + fib(n - 2);
}

int main(int argc, char **argv)
{
	// The largest whose result fits in a long.
	enum { LARGEST = 92 };
	long n;

	if (argc != 2 || !parse_number(argv[1], &n))
		usage();
	if (n < 0 || n > LARGEST)
		errx(2, "N must be from 0 to %d", LARGEST);
	printf("%ld\n", fib(n));
	return 0;
}
