// A new program's stack, as Linux lays it out:
//
//	sp: argc | argv[] 0 | envp[] 0 | auxiliary vector | ... | strings | random bytes | path :USER_TOP
//
// The strings go straight from the old address space to the new. One pass measures them, and a second copies.
#include "exec.h"
#include "kernel.h"
#include "proc.h"

enum auxiliary_type {
	AT_NULL = 0,
	AT_PHDR = 3,
	AT_PHENT = 4,
	AT_PHNUM = 5,
	AT_PAGESZ = 6,
	AT_BASE = 7,
	AT_FLAGS = 8,
	AT_ENTRY = 9,
	AT_UID = 11,
	AT_EUID = 12,
	AT_GID = 13,
	AT_EGID = 14,
	AT_HWCAP = 16,
	AT_CLKTCK = 17,
	AT_SECURE = 23,
	AT_RANDOM = 25,
	AT_EXECFN = 31,
};

#define AUXILIARY_COUNT 17
#define RANDOM_SIZE 16

// Where the next pointer and the next string go. With no space, nothing is stored and both count up from 0.
struct builder {
	struct address_space *space;
	uaddr_t pointers, strings;
	size_t size;
	char *summary; // If set, the strings are also collected here, for ps and psinfo_t.
	size_t summary_length, summary_size;
};

static int put(struct builder *builder, uaddr_t *cursor, const void *bytes, size_t length)
{
	uaddr_t address = *cursor;

	*cursor += length;
	if ((builder->size += length) > ARG_MAX)
		return -E2BIG;
	return builder->space && copy_to_space(builder->space, address, bytes, length) ? -ENOMEM : 0;
}

static int put_word(struct builder *builder, unsigned long word)
{
	return put(builder, &builder->pointers, &word, sizeof(word));
}

static int put_text(struct builder *builder, const char *text, size_t length)
{
	for (size_t i = 0; builder->summary && i < length && builder->summary_length < builder->summary_size; i++)
		builder->summary[builder->summary_length++] = text[i] ? text[i] : ' ';
	return put(builder, &builder->strings, text, length);
}

static int put_user_string(struct builder *builder, uaddr_t string)
{
	char piece[256];

	for (;; string += sizeof(piece)) {
		long length = copy_string_from_user(piece, string, sizeof(piece));
		if (length == -EFAULT)
			return -EFAULT;
		int error = put_text(builder, piece, length < 0 ? sizeof(piece) : (size_t)length + 1);
		if (error || length >= 0)
			return error;
	}
}

// Copies a null-terminated array of strings, less the first `skip`. A null array is an empty one.
static int put_user_array(struct builder *builder, uaddr_t array, int skip)
{
	for (uaddr_t string; array; array += sizeof(string)) {
		int error = copy_from_user(&string, array, sizeof(string));
		if (error)
			return error;
		if (!string)
			break;
		if (skip-- > 0)
			continue;
		if ((error = put_word(builder, builder->strings)) || (error = put_user_string(builder, string)))
			return error;
	}
	return put_word(builder, 0);
}

static int put_arguments(struct builder *builder, struct program *program)
{
	int error;

	program->argv = builder->pointers;
	for (int i = 0; i < program->prefix_count; i++) {
		const char *argument = program->prefix[i];
		if ((error = put_word(builder, builder->strings)) ||
		    (error = put_text(builder, argument, strlen(argument) + 1)))
			return error;
	}
	// The prefix ends with the script's path, which takes the place of argv[0].
	if ((error = put_user_array(builder, program->user_argv, program->prefix_count > 0)))
		return error;
	program->argc = (builder->pointers - program->argv) / sizeof(uaddr_t) - 1;
	program->envp = builder->pointers;
	builder->summary = NULL;
	return put_user_array(builder, program->user_envp, 0);
}

static int put_auxiliary(struct builder *builder, struct program *program)
{
	struct proc *proc = this_proc();
	char random[RANDOM_SIZE];
	unsigned long vector[AUXILIARY_COUNT][2] = {
		{ AT_HWCAP, ELF_HWCAP },
		{ AT_PAGESZ, PAGE_SIZE },
		{ AT_CLKTCK, HZ },
		{ AT_PHDR, program->headers },
		{ AT_PHENT, program->header_size },
		{ AT_PHNUM, program->header_count },
		{ AT_BASE, program->loader_base },
		{ AT_FLAGS, 0 },
		{ AT_ENTRY, program->own_entry },
		{ AT_UID, proc->uid },
		{ AT_EUID, proc->uid },
		{ AT_GID, proc->gid },
		{ AT_EGID, proc->gid },
		{ AT_SECURE, 0 },
		{ AT_RANDOM, builder->strings },
		{ AT_EXECFN, builder->strings + RANDOM_SIZE },
		{ AT_NULL, 0 },
	};
	int error;

	if (builder->space)
		random_bytes(random, sizeof(random));
	if ((error = put(builder, &builder->strings, random, sizeof(random))) ||
	    (error = put_text(builder, program->path, strlen(program->path) + 1)))
		return error;
	return put(builder, &builder->pointers, vector, sizeof(vector));
}

static int put_everything(struct builder *builder, struct program *program)
{
	int error;

	if ((error = put_word(builder, program->argc)) || (error = put_arguments(builder, program)))
		return error;
	return put_auxiliary(builder, program);
}

int stack_build(struct program *program)
{
	size_t limit = this_proc()->limits[RLIMIT_STACK].rlim_cur;
	size_t size = ROUND_DOWN(MAX(MIN(limit, USER_STACK_MAX), 2 * ARG_MAX), PAGE_SIZE);
	struct builder measured = { 0 };
	int error;

	// The whole stack is mapped at once. It grows by faulting, like any other memory.
	if ((error = vm_map_anonymous(program->space, USER_TOP - size, USER_TOP, program->stack_protection)) ||
	    (error = put_everything(&measured, program)))
		return error;

	// String functions read whole words and vectors, so leave a little room above the last string.
	uaddr_t strings = USER_TOP - 64 - measured.strings;
	program->sp = ROUND_DOWN(strings - measured.pointers, 16);
	struct builder builder = {
		.space = program->space,
		.pointers = program->sp,
		.strings = strings,
		.summary = program->args,
		.summary_size = sizeof(program->args),
	};
	error = put_everything(&builder, program);
	program->args[MAX(builder.summary_length, 1) - 1] = '\0';
	return error;
}
