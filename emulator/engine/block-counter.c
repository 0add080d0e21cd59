// The block hook. block-counter.ts explains it, and is used in its place where there is no C compiler.
#include <stdint.h>

#define NO_STRETCH 0xffffffffu

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

struct counter {
	int32_t budget;
	uint32_t stretch_start, stretch_end;
	uint32_t waiting, stopped;
	uint32_t enable_word, enable_mask, level_word, level_mask, level_limit, at_jumps_only;
	uint32_t stepping;
	const uint32_t *state;
	int (*stop)(void *engine);
};

static int gate_is_open(const struct counter *c)
{
	return (c->state[c->enable_word] & c->enable_mask) != 0 &&
	       (c->state[c->level_word] & c->level_mask) < c->level_limit;
}

static void stop(void *engine, struct counter *c)
{
	c->budget -= c->stretch_end - c->stretch_start;
	c->stretch_start = c->stretch_end = NO_STRETCH;
	c->stopped = 1;
	c->stop(engine);
}

EXPORT void count_block(void *engine, uint64_t full_address, uint32_t size, struct counter *c)
{
	uint32_t address = (uint32_t)full_address;
	uint32_t jumped = (address ^ c->stretch_end) | c->stepping;

	if (c->waiting && (jumped || !c->at_jumps_only) && gate_is_open(c)) {
		stop(engine, c);
		return;
	}
	if (jumped) {
		int32_t budget = c->budget - (int32_t)(c->stretch_end - c->stretch_start);

		if (budget <= 0) {
			stop(engine, c);
			return;
		}
		c->budget = budget;
		c->stretch_start = address;
	}
	c->stretch_end = address + size;
}
