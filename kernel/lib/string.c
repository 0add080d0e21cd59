// Memory and strings. Whole words are moved only when both ends are aligned, since SPARC traps otherwise.
#include "kernel.h"

#define WORD sizeof(long)
#define RUN 8 // Words moved in one pass of a loop.

// The compiler moves this in one piece where the processor allows, and a byte at a time elsewhere.
struct unaligned {
	long word;
} __attribute__((packed));

void *memcpy(void *to, const void *from, size_t length)
{
	char *out = to;
	const char *in = from;

	if (((uintptr_t)out | (uintptr_t)in) % WORD == 0) {
		for (; length >= RUN * WORD; length -= RUN * WORD, out += RUN * WORD, in += RUN * WORD) {
#pragma GCC unroll 8
			for (int i = 0; i < RUN; i++)
				((long *)out)[i] = ((const long *)in)[i];
		}
		for (; length >= WORD; length -= WORD, out += WORD, in += WORD)
			*(long *)out = *(const long *)in;
	}
	for (; length >= WORD; length -= WORD, out += WORD, in += WORD)
		((struct unaligned *)out)->word = ((const struct unaligned *)in)->word;
	while (length--)
		*out++ = *in++;
	return to;
}

void *memmove(void *to, const void *from, size_t length)
{
	char *out = to;
	const char *in = from;

	if (out < in) {
		while (length--)
			*out++ = *in++;
	} else {
		while (length--)
			out[length] = in[length];
	}
	return to;
}

void *memset(void *to, int byte, size_t length)
{
	char *out = to;
	unsigned long word = (unsigned char)byte * 0x0101010101010101UL;

	for (; length > 0 && (uintptr_t)out % WORD != 0; length--)
		*out++ = byte;
	for (; length >= RUN * WORD; length -= RUN * WORD, out += RUN * WORD) {
#pragma GCC unroll 8
		for (int i = 0; i < RUN; i++)
			((long *)out)[i] = word;
	}
	while (length--)
		*out++ = byte;
	return to;
}

int memcmp(const void *a, const void *b, size_t length)
{
	const unsigned char *left = a, *right = b;

	for (size_t i = 0; i < length; i++) {
		if (left[i] != right[i])
			return left[i] - right[i];
	}
	return 0;
}

size_t strlen(const char *string)
{
	size_t length = 0;

	while (string[length])
		length++;
	return length;
}

int strcmp(const char *a, const char *b)
{
	while (*a && *a == *b) {
		a++;
		b++;
	}
	return (unsigned char)*a - (unsigned char)*b;
}

size_t string_copy(char *to, const char *from, size_t size)
{
	size_t length = 0;

	for (; length + 1 < size && from[length]; length++)
		to[length] = from[length];
	to[length] = '\0';
	return length;
}
