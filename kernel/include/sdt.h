// Statically defined probes. For example,
//
//	DTRACE_PROBE2(sdt, pipe__full, struct pipe *, pipe, size_t, wanted);
//
// makes the probe sdt:::pipe-full. It assembles to one nop, which the tracer replaces with a trap while the probe is
// enabled, and to a record in the section .dtrace_probes, which is not loaded:
//
//	the nop's address   8 bytes, unaligned
//	provider, name      NUL-terminated, like the next two; "__" in a name stands for "-"
//	types               "struct pipe *;size_t"
//	operands            "8@%rdi 8@16(%rbx)": each argument's size, negative if signed, and where it is
//
// The constraint "nor" lets the compiler leave each argument where it already is.
#pragma once

// The operand modifier n prints a constant negated and bare on every architecture, hence the reversed signs.
#define SDT_SIZE(type) _Generic((type)0, signed char: 1, short: 2, int: 4, long: 8, default: -(int)sizeof(type))
#define SDT_INPUT(n, type, value) [size##n] "n"(SDT_SIZE(type)), [value_##n] "nor"((type)(value))
#define SDT_OPERAND(n) "%n[size" #n "]@%[value_" #n "]"

// The memory clobber keeps the kernel's data, as a script reads it, in step with the probe's place in the source.
#define SDT_PROBE(provider, name, types, operands, ...) \
	asm volatile("990: nop\n" \
		     ".pushsection .dtrace_probes, \"\", @progbits\n" \
		     ".8byte 990b\n" \
		     ".asciz \"" provider "\", \"" name "\", \"" types "\", \"" operands "\"\n" \
		     ".popsection" \
		     : \
		     : __VA_ARGS__ \
		     : "memory")

#define DTRACE_PROBE(provider, name) SDT_PROBE(#provider, #name, "", "")

#define DTRACE_PROBE1(provider, name, t0, a0) SDT_PROBE(#provider, #name, #t0, SDT_OPERAND(0), SDT_INPUT(0, t0, a0))

#define DTRACE_PROBE2(provider, name, t0, a0, t1, a1) \
	SDT_PROBE(#provider, #name, #t0 ";" #t1, SDT_OPERAND(0) " " SDT_OPERAND(1), SDT_INPUT(0, t0, a0), \
		  SDT_INPUT(1, t1, a1))

#define DTRACE_PROBE3(provider, name, t0, a0, t1, a1, t2, a2) \
	SDT_PROBE(#provider, #name, #t0 ";" #t1 ";" #t2, SDT_OPERAND(0) " " SDT_OPERAND(1) " " SDT_OPERAND(2), \
		  SDT_INPUT(0, t0, a0), SDT_INPUT(1, t1, a1), SDT_INPUT(2, t2, a2))

#define DTRACE_PROBE4(provider, name, t0, a0, t1, a1, t2, a2, t3, a3) \
	SDT_PROBE(#provider, #name, #t0 ";" #t1 ";" #t2 ";" #t3, \
		  SDT_OPERAND(0) " " SDT_OPERAND(1) " " SDT_OPERAND(2) " " SDT_OPERAND(3), SDT_INPUT(0, t0, a0), \
		  SDT_INPUT(1, t1, a1), SDT_INPUT(2, t2, a2), SDT_INPUT(3, t3, a3))

#define DTRACE_PROBE5(provider, name, t0, a0, t1, a1, t2, a2, t3, a3, t4, a4) \
	SDT_PROBE(#provider, #name, #t0 ";" #t1 ";" #t2 ";" #t3 ";" #t4, \
		  SDT_OPERAND(0) " " SDT_OPERAND(1) " " SDT_OPERAND(2) " " SDT_OPERAND(3) " " SDT_OPERAND(4), \
		  SDT_INPUT(0, t0, a0), SDT_INPUT(1, t1, a1), SDT_INPUT(2, t2, a2), SDT_INPUT(3, t3, a3), \
		  SDT_INPUT(4, t4, a4))
