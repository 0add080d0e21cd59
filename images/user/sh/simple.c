// A simple command: assignments, and then a function, a builtin or a program.
#include "sh.h"
#include "usdt.h"

enum { DEEPEST_CALL = 200 };

void execute(char **argv)
{
	const char *path = get_variable("PATH");
	char **environment = exported_variables();

	leave_interactive_mode();
	exec_on_path(argv, environment, path ? path : DEFAULT_PATH);
	if (errno == ENOENT)
		errx(STATUS_NOT_FOUND, "%s: not found", argv[0]);
	if (errno == ENOEXEC)
		errx(STATUS_CANNOT_EXECUTE, "%s: neither a program for this machine nor a #! script", argv[0]);
	err(STATUS_CANNOT_EXECUTE, "%s", argv[0]);
}

static int call_function(const char *body, char **argv)
{
	size_t scope = open_scope();
	struct list callers = shell.arguments;
	int callers_loops = shell.loops;

	if (shell.calls == DEEPEST_CALL) {
		abandon("%s: functions are nested too deeply", argv[0]);
		return STATUS_MISUSE;
	}
	shell.calls++;
	shell.arguments = (struct list){ 0 };
	shell.loops = 0;
	set_arguments(argv + 1);

	int status = run_text(body, false);

	if (shell.unwinding == RETURNING)
		shell.unwinding = RUNNING;
	list_free(&shell.arguments);
	shell.arguments = callers;
	shell.loops = callers_loops;
	shell.calls--;
	close_scope(scope);
	return status;
}

static void run_assignments(const struct node *node, size_t count, bool exported)
{
	for (size_t i = 0; i < count; i++) {
		char *assignment = expand_text(node->words.items[i]);

		if (!shell.unwinding)
			assign(assignment, exported);
		free(assignment);
	}
}

// kill is a program, which knows nothing of jobs, so %1 becomes a number here.
static bool translate_jobs(struct list *argv)
{
	for (size_t i = 1; i < argv->count; i++) {
		if (argv->items[i][0] != '%')
			continue;

		int target = job_target(argv->items[i]);

		if (target == 0)
			return false;
		free(argv->items[i]);
		argv->items[i] = formatted("%d", target);
	}
	return true;
}

static bool declares(const char *command)
{
	return equal(command, "export") || equal(command, "local") || equal(command, "typeset");
}

static void expand_arguments(const struct node *node, size_t first, struct list *argv)
{
	for (size_t i = first; i < node->words.count; i++) {
		const char *word = node->words.items[i];
		const char *command = argv->count > 0 ? argv->items[0] : "";

		// Otherwise a job's group, being negative, would be taken for a signal.
		if (argv->count == 1 && equal(command, "kill") && *word == '%')
			list_add(argv, strdup("--"));
		if (declares(command) && is_assignment(word))
			list_add(argv, expand_text(word));
		else
			expand_fields(word, argv);
	}
}

static void trace(const struct list *argv)
{
	struct buffer line = { 0 };

	for (size_t i = 0; i < argv->count; i++)
		buffer_printf(&line, " %s", argv->items[i]);
	dprintf(STDERR, "+%s\n", line.data);
	free(line.data);
}

static int run_program(const struct node *node, size_t assignments, char **argv, bool in_place)
{
	if (!in_place) {
		struct job *job = new_job(node->text, false);

		if (fork_into(job) != 0)
			return run_job(job);
	}
	if (!redirect(node->redirections, NULL))
		exit(1);
	run_assignments(node, assignments, true);
	execute(argv);
}

static int run_expanded(const struct node *node, size_t assignments, struct list *argv, bool last)
{
	const char *name = argv->count > 0 ? argv->items[0] : NULL;
	const char *function = name ? find_function(name) : NULL;
	builtin command = name ? find_builtin(name) : NULL;

	if (name && equal(name, "exec"))
		return argv->count > 1 ? run_program(node, assignments, argv->items + 1, true) :
					 !redirect(node->redirections, NULL);
	if (name && equal(name, "kill") && !translate_jobs(argv))
		return 1;
	if (name && !function && !command)
		return run_program(node, assignments, argv->items, last);

	struct saved_descriptors saved = { 0 };
	int status = 1;

	if (redirect(node->redirections, &saved)) {
		size_t scope = open_scope();

		// Before a command, as in `IFS=: read`, they are for that command alone.
		for (size_t i = 0; name && i < assignments; i++)
			make_local(node->words.items[i]);
		run_assignments(node, assignments, name != NULL);
		if (function)
			status = call_function(function, argv->items);
		else
			status = command ? command(argv->items) : shell.substitution_status;
		if (assignments > 0)
			close_scope(scope);
	}
	restore_descriptors(&saved);
	return status;
}

int run_simple(const struct node *node, bool last)
{
	struct list argv = { 0 };
	size_t assignments = 0;

	while (assignments < node->words.count && is_assignment(node->words.items[assignments]))
		assignments++;
	shell.substitution_status = 0;
	expand_arguments(node, assignments, &argv);
	if (shell.tracing && argv.count > 0)
		trace(&argv);
	if (argv.count > 0)
		USDT_PROBE1(sh, command__entry, argv.items[0]);

	int status = shell.unwinding ? STATUS_MISUSE : run_expanded(node, assignments, &argv, last);

	list_free(&argv);
	return status;
}
