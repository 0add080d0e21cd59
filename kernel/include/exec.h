// A program on its way into a process. Nothing of the old one is given up until all of this is ready.
#pragma once

#include "fs.h"
#include "vm.h"

#define SCRIPT_DEPTH_MAX 4
#define SCRIPT_LINE_MAX 256

struct program {
	const char *path; // As execve was given it.
	uaddr_t user_argv, user_envp;

	// Arguments that come before those of user_argv: for a script, its interpreters and its own path.
	const char *prefix[2 * SCRIPT_DEPTH_MAX + 1];
	int prefix_count;

	struct inode *inode;
	struct address_space *space;

	// Set by elf_load.
	uaddr_t entry; // Where to start: in the dynamic loader, if there is one.
	uaddr_t own_entry, headers, loader_base;
	int header_count, header_size;
	int stack_protection;

	// Set by stack_build.
	uaddr_t sp, argv, envp;
	int argc;
	char args[80];
};

int elf_load(struct program *program);
int stack_build(struct program *program);
