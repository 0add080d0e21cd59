// How cases.c gets a SPARC into a state, and the state out again. %sp is no part of it, since it is what finds it.
struct state {
	uint64_t registers[32], y, ccr, asi, gsr, fsr, signal;
	uint64_t doubles[32];
	uint8_t memory[MEMORY_SIZE];
};

// From %sp: past the stack's bias and a register window's save area.
#define STATE "(2047 + 192)"
#define STACK "(" NUMBER(DATA_END) " - 688 - " STATE ")"
#define BRANCH_ALWAYS_ANNULLED 0x30800000

void enter(uintptr_t code);
extern const uint32_t way_back[4];

asm(".macro each_register action\n"
    "	.irp n, 2,3,4,5,6,7,8,9,10,11,12,13,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n"
    "	\\action x, %r\\n, 8 * \\n\n"
    "	.endr\n"
    "	.irp n, 0,2,4,6,8,10,12,14,16,18,20,22,24,26,28,30,32,34,36,38,40,42,44,46,48,50,52,54,56,58,60,62\n"
    "	\\action d, %f\\n, 304 + 4 * \\n\n"
    "	.endr\n"
    ".endm\n"
    ".macro load kind, name, at; ld\\kind [%sp + " STATE " + \\at], \\name; .endm\n"
    ".macro store kind, name, at; st\\kind \\name, [%sp + " STATE " + \\at]; .endm\n"
    ".macro each_special action; \\action %y, 256; \\action %ccr, 264; \\action %asi, 272; \\action %asr19, 280; .endm\n"
    ".macro load_special name, at; ldx [%sp + " STATE " + \\at], %g2; wr %g2, 0, \\name; .endm\n"
    ".macro store_special name, at; rd \\name, %g2; stx %g2, [%sp + " STATE " + \\at]; .endm\n"
    ".register %g2, #scratch; .register %g3, #scratch; .register %g6, #ignore; .register %g7, #ignore\n"
    ".section .bss; .align 8; own: .skip 32\n"
    ".text; .align 4\n"
    "enter:	save %sp, -192, %sp\n"
    "	flushw\n"
    "	set own, %g1\n"
    "	stx %sp, [%g1]; stx %fp, [%g1 + 8]; stx %i7, [%g1 + 16]; stx %g7, [%g1 + 24]\n"
    "	mov %i0, %g1\n"
    "	set " STACK ", %g2\n"
    "	mov %g2, %sp\n"
    "	each_special load_special\n"
    "	ldx [%sp + " STATE " + 288], %fsr\n"
    "	each_register load\n"
    "	jmp %g1\n"
    "	 ldx [%sp + " STATE " + 8], %g1\n"
    "way_back: stx %g1, [%sp + " STATE " + 8]\n"
    "	sethi %hi(landing), %g1\n"
    "	jmp %g1 + %lo(landing)\n"
    "	 nop\n"
    "landing: sethi %hi(recording), %g1\n"
    "	ld [%g1 + %lo(recording)], %g1\n"
    "	brz %g1, 1f\n"
    "	 nop\n"
    "	each_register store\n"
    "	each_special store_special\n"
    "	stx %fsr, [%sp + " STATE " + 288]\n"
    // A case may have moved to another window. After this, only the stack says what the caller's was.
    "1:	set own, %g1\n"
    "	ldx [%g1], %sp\n"
    "	flushw\n"
    "	ldx [%g1 + 8], %fp; ldx [%g1 + 16], %i7; ldx [%g1 + 24], %g7\n"
    "	wr %g0, 0x82, %asi\n"
    "	ret\n"
    "	 restore\n");

static void write_jump(uint8_t *at, const uint8_t *to)
{
	*(uint32_t *)at = BRANCH_ALWAYS_ANNULLED | ((to - at) / 4 & 0x3fffff);
}

// A case that is not recorded may have wrecked %sp, so its way back leaves out the store.
static void write_way_back(uint8_t *at)
{
	memcpy(at, way_back + !recording, sizeof(way_back) - sizeof(*way_back) * !recording);
}

static void resume_at_landing(struct sigcontext *context)
{
	context->sigc_regs.tpc = CODE;
	context->sigc_regs.tnpc = CODE + 4;
}
