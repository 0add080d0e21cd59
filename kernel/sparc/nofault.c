// Non-faulting loads. A program marks a load with ASI_NO_FAULT to get 0 instead of a signal from a bad address, and
// glibc's string functions do so to read ahead. The hardware traps all the same; the 0 has to come from the kernel.
#include "port.h"
#include "proc.h"
#include "vm.h"

// | 11 | rd 29:25 | float 24 | alternate 23 | width and direction 22:19 | rs1 18:14 | i 13 | asi 12:5 | rs2 4:0 |
#define IS_MEMORY_ACCESS(instruction) ((instruction) >> 30 == 3)
#define DESTINATION(instruction) ((instruction) >> 25 & 31)
#define IS_FLOAT (1 << 24)
#define IS_ALTERNATE (1 << 23)
#define IS_STORE (1 << 21)
#define WIDTH(instruction) ((instruction) >> 19 & 15)
#define WIDTH_QUAD 2 // If IS_FLOAT.
#define WIDTH_PAIR 3
#define USES_ASI_REGISTER (1 << 13)
#define ASI_VARIANTS 0x09 // The secondary context, and little-endian.

static bool is_nofault_load(struct trapframe *frame, uint32_t instruction)
{
	uint8_t asi = instruction & USES_ASI_REGISTER ? frame->tstate >> TSTATE_ASI_SHIFT : instruction >> 5;

	return IS_MEMORY_ACCESS(instruction) && (instruction & (IS_ALTERNATE | IS_STORE)) == IS_ALTERNATE &&
	       (asi & ~ASI_VARIANTS) == ASI_NO_FAULT;
}

static uint64_t *integer_register(struct trapframe *frame, int number)
{
	uint64_t *sets[] = {frame->globals, frame->outs, frame->windows[0].locals, frame->windows[0].ins};
	return &sets[number / 8][number % 8];
}

static void clear_float_destination(uint32_t instruction)
{
	int width = WIDTH(instruction), first = DESTINATION(instruction);
	int count = width == WIDTH_QUAD ? 4 : width == WIDTH_PAIR ? 2 : 1;
	struct fpu_state fpu;

	// A wide register's number is even, and its lowest bit stands for 32.
	if (count > 1)
		first = ROUND_DOWN((first & 1) << 5 | first, count);
	fpu_save(&fpu);
	for (int i = 0; i < count; i++)
		fpu.registers[first + i] = 0;
	fpu_load(&fpu);
}

// Called after a user's load has faulted. Returns true if it was a non-faulting load from where there is nothing to
// read; the frame is then past it.
bool finish_nofault_load(struct trapframe *frame)
{
	struct address_space *space = this_proc()->space;
	uint32_t instruction;

	rw_lock_read(&space->lock);
	struct vm_area *area = area_find(space, frame->fault_address);
	bool readable = area && area->protection != PROT_NONE;
	rw_unlock(&space->lock);
	if (readable)
		return false;
	if (copy_from_user(&instruction, pid_instruction_address(frame), sizeof(instruction)) ||
	    !is_nofault_load(frame, instruction))
		return false;

	if (instruction & IS_FLOAT) {
		clear_float_destination(instruction);
	} else {
		*integer_register(frame, DESTINATION(instruction)) = 0;
		if (WIDTH(instruction) == WIDTH_PAIR)
			*integer_register(frame, DESTINATION(instruction) | 1) = 0;
	}
	frame_advance(frame);
	return true;
}
