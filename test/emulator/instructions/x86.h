// How cases.c gets an x86-64 into a state, and the state out again.
#include <ucontext.h>

struct state {
	uint64_t registers[16], flags, signal;
	uint8_t fpu[512];
	uint8_t memory[MEMORY_SIZE];
};

#define STATE "(" NUMBER(DATA_END) " - 784)"
#define TRAP_FLAG 0x100

void enter(uintptr_t code), landing(void);

asm(".macro each_register action\n"
    "	at = " STATE "\n"
    "	.irp name, rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15\n"
    "	\\action \\name, at\n"
    "	at = at + 8\n"
    "	.endr\n"
    ".endm\n"
    ".macro load name, at; mov \\at, %\\name; .endm\n"
    ".macro store name, at; mov %\\name, \\at; .endm\n"
    ".lcomm own_stack, 8; .lcomm target, 8\n"
    ".text\n"
    "enter:	.irp name, rbx, rbp, r12, r13, r14, r15; push %\\name; .endr\n"
    "	mov %rsp, own_stack\n"
    "	mov %rdi, target\n"
    "	fxrstor64 " STATE " + 144\n"
    "	push " STATE " + 128\n"
    "	popf\n"
    "	each_register load\n"
    "	jmp *target\n"
    "landing: each_register store\n"
    "	mov own_stack, %rsp\n"
    "	pushf\n"
    "	pop " STATE " + 128\n"
    "	cld\n"
    "	cmpl $0, recording\n"
    "	je 1f\n"
    "	fxsave64 " STATE " + 144\n"
    "1:	.irp name, r15, r14, r13, r12, rbp, rbx; pop %\\name; .endr\n"
    "	ret\n");

static void write_jump(uint8_t *at, const void *way_back)
{
	int32_t distance = (uintptr_t)landing - (uintptr_t)(at + 5);

	at[0] = 0xe9;
	memcpy(at + 1, &distance, sizeof(distance));
}

static void write_way_back(uint8_t *at)
{
	write_jump(at, at);
}

static void resume_at_landing(ucontext_t *context)
{
	context->uc_mcontext.gregs[REG_RIP] = (uintptr_t)landing;
	context->uc_mcontext.gregs[REG_EFL] &= ~TRAP_FLAG;
}
