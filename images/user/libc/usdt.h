// A static probe in a program: a nop, and the note by which the USDT provider finds it. The note has the format that
// <sys/sdt.h> writes, which these programs, being freestanding, cannot include. The argument is 8 bytes wide.
#pragma once

#define USDT_PROBE1(provider, name, argument) USDT_GUARDED_PROBE1(provider, name, 0, argument)

// The semaphore is an unsigned short, which a tracer raises while the probe is enabled.
#define USDT_GUARDED_PROBE1(provider, name, semaphore, argument) \
	asm volatile("1: nop\n" \
		     ".pushsection .note.stapsdt, \"\", @note\n" \
		     ".balign 4\n" \
		     ".4byte 8, 3f - 2f, 3\n" /* The sizes of the owner and the description, and the version. */ \
		     ".asciz \"stapsdt\"\n" \
		     "2: .8byte 1b, 0, " #semaphore "\n" /* The nop. There is no base. */ \
		     ".asciz \"" #provider "\", \"" #name "\", \"8@%0\"\n" \
		     "3: .balign 4\n" \
		     ".popsection" \
		     : \
		     : "r"(argument) \
		     : "memory")
