// Is linked with plugin.c. With an argument it first waits a second, for a tracer to attach.
#include <stdio.h>
#include <unistd.h>

int plugin_call(int n, void (*back)(void));
int plugin_double(int n);
int scale(int n);

__attribute__((noinline)) void back(void)
{
	asm volatile("");
}

int main(int argc, char **argv)
{
	int first = scale(1);

	if (argc > 1)
		sleep(1);
	int enabled = plugin_call(7, back);
	printf("%d %d %d %d\n", first, scale(5), plugin_double(4), enabled);
	return 0;
}
