// Functions whose arguments have types, and one with an unlikely part that gcc moves away.
#include <stdio.h>
#include <stdlib.h>

#define KEEP __attribute__((noipa))

typedef struct node {
	short id;
	unsigned flag : 3;
	char tag[8];
	const char *name;
	struct node *next;
} node_t;

struct large {
	long words[8];
};

enum colour { RED, GREEN = 5 };

KEEP node_t *second(node_t *list, double weight, enum colour colour, signed char small)
{
	return weight > colour + small ? list : list->next;
}

KEEP struct large make(int first)
{
	return (struct large){ { first } };
}

__attribute__((cold)) KEEP void complain(int n)
{
	printf("odd %d\n", n);
}

KEEP int careful(int n)
{
	if (n & 1) {
		complain(n);
		n += atoi("1");
	}
	return printf("%d\n", n) + n;
}

int main(void)
{
	char last[] = "last";
	node_t b = { 2, 6, "bee", last, NULL }, a = { -1, 5, "ay", "first", &b };

	printf("%d %ld\n", second(&a, 0.5, GREEN, -3)->id, make(9).words[0]); // The line of the call.
	return careful(2) + careful(3) != 10;
}
