// The kernel's stack, for a panic. Once the windows are flushed, each frame starts with its window, whose %i7 is the
// address of the call that made the frame and whose %fp leads to the caller's.
#include "port.h"
#include "vm.h"

extern const uint32_t text_start[], text_end[];

#define IS_CALL(instruction) ((instruction) >> 30 == 1)
#define CALL_DISTANCE(instruction) ((int32_t)((instruction) << 2) >> 2) // In instructions.
#define IS_SAVE(instruction) (((instruction) & 0xc1f80000) == 0x81e00000)

INLINE bool is_text(const uint32_t *address)
{
	return address >= text_start && address < text_end && (uintptr_t)address % 4 == 0;
}

INLINE bool is_frame(const struct window *window)
{
	return kernel_to_physical(window) < max_pfn * PAGE_SIZE && (uintptr_t)window % 16 == 0;
}

// A leaf function has no window of its own, and its caller is in %o7. It is one if no save lies between the target
// of that call and the pc.
INLINE bool in_leaf(const uint32_t *pc, const uint32_t *call)
{
	if (!is_text(call) || !IS_CALL(*call))
		return !is_text(pc); // A call through a wild pointer.

	const uint32_t *at = call + CALL_DISTANCE(*call);
	while (is_text(at) && at < pc && !IS_SAVE(*at))
		at++;
	return at == pc;
}

NOPROBE int backtrace(struct trapframe *frame, uintptr_t *addresses, int limit)
{
	const struct window *window;
	int count = 0;

	asm volatile("flushw" : : : "memory");
	if (frame) {
		addresses[count++] = frame->pc;
		if (count < limit && in_leaf((uint32_t *)frame->pc, (uint32_t *)frame->outs[REG_CALL]))
			addresses[count++] = frame->outs[REG_CALL];
		window = (struct window *)((char *)frame - MINIMUM_FRAME); // trap_entry moved its %sp here.
	} else {
		addresses[count++] = (uintptr_t)__builtin_return_address(0);
		window = __builtin_frame_address(0); // %fp, which is the caller's %sp.
	}

	while (count < limit && is_frame(window) && is_text((uint32_t *)window->ins[REG_CALL])) {
		addresses[count++] = window->ins[REG_CALL];
		window = (struct window *)(window->ins[REG_STACK] + STACK_BIAS);
	}
	return count;
}
