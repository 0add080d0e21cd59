// Stands for the program that the manual's readers bring.
#include <stdio.h>

int main(void)
{
	puts("mine");
	return 0;
}
