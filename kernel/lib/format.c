// A small snprintf. It is NOPROBE because panic uses it, and a panic may begin in probe context.
#include "kernel.h"

struct output {
	char *buffer;
	size_t size, length;
};

INLINE void put_char(struct output *out, char c)
{
	if (out->length + 1 < out->size)
		out->buffer[out->length++] = c;
}

static NOPROBE void put_number(struct output *out, unsigned long value, unsigned int base, int width)
{
	char digits[20];
	int count = 0;

	do {
		digits[count++] = "0123456789abcdef"[value % base];
		value /= base;
	} while (value);
	for (; width > count; width--)
		put_char(out, '0');
	while (count > 0)
		put_char(out, digits[--count]);
}

NOPROBE size_t vformat(char *buffer, size_t size, const char *pattern, va_list arguments)
{
	struct output out = { buffer, size, 0 };

	for (; *pattern; pattern++) {
		if (*pattern != '%') {
			put_char(&out, *pattern);
			continue;
		}
		// A width is one digit, and pads with zeros: %08x.
		int width = pattern[1] == '0' ? pattern[2] - '0' : 0;
		pattern += width ? 2 : 0;
		bool is_long = pattern[1] == 'l';
		pattern += is_long ? 2 : 1;

		if (*pattern == 's') {
			for (const char *s = va_arg(arguments, const char *); *s; s++)
				put_char(&out, *s);
		} else if (*pattern == 'c') {
			put_char(&out, va_arg(arguments, int));
		} else if (*pattern == 'd') {
			long value = is_long ? va_arg(arguments, long) : va_arg(arguments, int);
			if (value < 0)
				put_char(&out, '-');
			put_number(&out, value < 0 ? -value : value, 10, width);
		} else if (*pattern == 'u' || *pattern == 'x') {
			uint64_t value = is_long ? va_arg(arguments, uint64_t) : va_arg(arguments, uint32_t);
			put_number(&out, value, *pattern == 'x' ? 16 : 10, width);
		} else {
			put_char(&out, *pattern);
		}
	}
	buffer[out.length] = '\0';
	return out.length;
}

NOPROBE size_t format(char *buffer, size_t size, const char *pattern, ...)
{
	va_list arguments;

	va_start(arguments, pattern);
	size_t length = vformat(buffer, size, pattern, arguments);
	va_end(arguments);
	return length;
}
