// execve: find the program, following #! lines, build its address space beside the old one, and then swap.
#include "exec.h"
#include "file.h"
#include "kernel.h"
#include "signal.h"
#include "syscall.h"

static int open_executable(const char *path, struct inode **result)
{
	int error = path_find(AT_FDCWD, path, 0, result);

	if (!error && !(S_ISREG((*result)->disk.mode) && inode_permits(*result, X_OK))) {
		inode_release(*result);
		error = -EACCES;
	}
	if (error)
		*result = NULL;
	return error;
}

INLINE bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

static void prepend_argument(struct program *program, const char *argument)
{
	memmove(&program->prefix[1], &program->prefix[0], program->prefix_count++ * sizeof(char *));
	program->prefix[0] = argument;
}

// Takes apart "interpreter rest of the line". As on Linux, the rest is one argument, spaces and all.
static int parse_script_line(struct program *program, char *line)
{
	char *end = line;

	while (*end && *end != '\n')
		end++;
	while (end > line && is_blank(end[-1]))
		end--;
	*end = '\0';
	while (is_blank(*line))
		line++;
	if (!*line)
		return -ENOEXEC;

	char *argument = line;
	while (*argument && !is_blank(*argument))
		argument++;
	while (is_blank(*argument))
		*argument++ = '\0';
	if (program->prefix_count == 0)
		prepend_argument(program, program->path);
	if (*argument)
		prepend_argument(program, argument);
	prepend_argument(program, line);
	return 0;
}

// Sets program->inode to the first file that is not a script. The arguments that it adds point into `lines`.
static int find_binary(struct program *program, char lines[][SCRIPT_LINE_MAX])
{
	int error = open_executable(program->path, &program->inode);

	for (int depth = 0; !error; depth++) {
		char *line = lines[depth];

		mutex_lock(&fs_lock);
		size_t length = inode_read(program->inode, line, 0, SCRIPT_LINE_MAX - 1);
		mutex_unlock(&fs_lock);
		line[length] = '\0';
		if (line[0] != '#' || line[1] != '!')
			break;
		error = depth < SCRIPT_DEPTH_MAX ? parse_script_line(program, line + 2) : -ELOOP;
		if (!error) {
			inode_release(program->inode);
			error = open_executable(program->prefix[0], &program->inode);
		}
	}
	return error;
}

static const char *last_name(const char *path)
{
	const char *name = path;

	for (; *path; path++) {
		if (*path == '/')
			name = path + 1;
	}
	return name;
}

// The point of no return. Nothing here can fail.
static void exec_commit(struct program *program)
{
	struct thread *thread = this_thread();
	struct proc *proc = thread->proc;

	thread->name[0] = '\0';
	thread->signal_stack = (struct sigaltstack){ 0 };
	memset(proc->name, 0, sizeof(proc->name));
	string_copy(proc->name, last_name(program->path), sizeof(proc->name));
	string_copy(proc->path, program->inode->path, sizeof(proc->path));
	memcpy(proc->args, program->args, sizeof(proc->args));
	proc->argc = program->argc;
	proc->argv = program->argv;
	proc->envp = program->envp;

	arch_exec(thread, program->entry, program->sp);
	proc_replace_program(program->space, program->inode);
	posix_timers_delete(proc);
	signal_reset_handlers(proc);
	descriptors_close(true);
	DTRACE_PROBE(proc, exec__success);

	if (proc->stop_after_exec) {
		proc->stop_after_exec = false;
		signal_send(proc, SIGSTOP);
	}
}

static int exec_program(struct program *program)
{
	char lines[SCRIPT_DEPTH_MAX + 1][SCRIPT_LINE_MAX];

	DTRACE_PROBE1(proc, exec, char *, program->path);
	int error = find_binary(program, lines);
	if (!error && !(program->space = space_create()))
		error = -ENOMEM;
	if (!error)
		error = elf_load(program);
	if (!error)
		error = stack_build(program);
	if (!error && !proc_end_other_threads())
		error = -EINTR;
	if (!error) {
		exec_commit(program);
		return 0;
	}

	if (program->space)
		space_release(program->space);
	if (program->inode)
		inode_release(program->inode);
	DTRACE_PROBE1(proc, exec__failure, int, -error);
	return error;
}

long sys_execve(uaddr_t user_path, uaddr_t argv, uaddr_t envp)
{
	char path[PATH_MAX];
	struct program program = { .path = path, .user_argv = argv, .user_envp = envp };
	int error = path_from_user(path, user_path);

	CPU_COUNT(sysexec);
	if (!error)
		error = exec_program(&program);
	return error ? error : RESULT_IN_FRAME;
}

int exec_init(const char *path)
{
	struct program program = { .path = path, .prefix = { path }, .prefix_count = 1 };

	return exec_program(&program);
}
