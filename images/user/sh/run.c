// Walks the tree. `last` says that this process has nothing more to do, so that a program may replace it with no fork.
// That is what makes $! and a pipeline's children the programs themselves.
#include "sh.h"

static int run_pipeline(const struct node *first, const char *text, bool background)
{
	struct job *job = new_job(text, background);
	int input = -1;

	for (const struct node *stage = first; stage; stage = stage->next) {
		int ends[2] = { -1, -1 };

		if (stage->next && pipe2(ends, 0) < 0) {
			abandon("cannot make a pipe: %s", strerror(errno));
			break;
		}
		if (fork_into(job) == 0) {
			if (input >= 0)
				move_descriptor(input, STDIN);
			if (stage->next) {
				close(ends[0]);
				move_descriptor(ends[1], STDOUT);
			}
			leave(run(stage, true));
		}
		if (input >= 0)
			close(input);
		if (stage->next)
			close(ends[1]);
		input = ends[0];
	}
	if (input >= 0)
		close(input);
	return run_job(job);
}

static int run_condition(const struct node *node)
{
	shell.conditions++;

	int status = run(node, false);

	shell.conditions--;
	return status;
}

// Called after each turn of a loop. Returns whether there may be another.
static bool loop_goes_on(void)
{
	enum unwinding reason = shell.unwinding;

	if ((reason != BREAKING && reason != CONTINUING) || --shell.loops_to_leave > 0)
		return reason == RUNNING;
	shell.unwinding = RUNNING;
	return reason == CONTINUING;
}

static int run_while(const struct node *node)
{
	int status = 0;

	shell.loops++;
	do {
		bool holds = (run_condition(node->first) == 0) == (node->kind == NODE_WHILE);

		if (shell.unwinding)
			continue;
		if (!holds)
			break;
		status = run(node->second, false);
	} while (loop_goes_on());
	shell.loops--;
	return status;
}

static int run_for(const struct node *node)
{
	struct list values = { 0 };
	int status = 0;

	for (size_t i = 1; i < node->words.count; i++)
		expand_fields(node->words.items[i], &values);
	shell.loops++;
	for (size_t i = 0; i < values.count; i++) {
		set_variable(node->words.items[0], values.items[i]);
		status = run(node->first, false);
		if (!loop_goes_on())
			break;
	}
	shell.loops--;
	list_free(&values);
	return status;
}

static bool arm_matches(const struct node *arm, const char *subject)
{
	bool matched = false;

	for (size_t i = 0; i < arm->words.count && !matched; i++) {
		char *pattern = expand_pattern(arm->words.items[i]);

		matched = pattern_matches(pattern, subject);
		free(pattern);
	}
	return matched;
}

static int run_case(const struct node *node, bool last)
{
	char *subject = expand_text(node->words.items[0]);
	const struct node *arm = node->first;

	while (arm && !arm_matches(arm, subject))
		arm = arm->next;
	free(subject);
	return arm ? run(arm->first, last) : 0;
}

static int run_arithmetic(const struct node *node)
{
	char *expression = expand_document(node->words.items[0]);
	long value = evaluate(expression);

	free(expression);
	return value == 0;
}

static int run_compound(const struct node *node, bool last)
{
	const struct node *first = node->first;
	int status = 0;

	switch (node->kind) {
	case NODE_LIST:
		for (; first && !shell.unwinding; first = first->next)
			status = run(first, last && !first->next);
		return status;
	case NODE_PIPELINE:
		return run_pipeline(first, node->text, false);
	case NODE_SUBSHELL:
		return last ? run(first, true) : run_pipeline(first, node->text, false);
	case NODE_BACKGROUND:
		return run_pipeline(first->kind == NODE_PIPELINE ? first->first : first, first->text, true);
	case NODE_AND:
	case NODE_OR:
		status = run_condition(first);
		return (status == 0) == (node->kind == NODE_AND) ? run(node->second, last) : status;
	case NODE_NOT:
		return !run_condition(first);
	case NODE_IF:
		if (run_condition(first) == 0 || shell.unwinding)
			return run(node->second, last);
		return node->third ? run(node->third, last) : 0;
	case NODE_FOR:
		return run_for(node);
	case NODE_CASE:
		return run_case(node, last);
	case NODE_ARITHMETIC:
		return run_arithmetic(node);
	case NODE_CONDITION:
		return run_conditional(node);
	case NODE_FUNCTION:
		define_function(node->words.items[0], first->text);
		return 0;
	default:
		return run_while(node);
	}
}

int run(const struct node *node, bool last)
{
	struct saved_descriptors saved = { 0 };
	enum node_kind kind = node->kind;

	if (shell.unwinding)
		return shell.status;
	last &= !has_traps();
	if (kind == NODE_SIMPLE)
		shell.status = run_simple(node, last);
	else
		shell.status = redirect(node->redirections, &saved) ? run_compound(node, last) : 1;
	restore_descriptors(&saved);
	run_pending_traps();

	bool can_fail = kind == NODE_SIMPLE || kind == NODE_PIPELINE || kind == NODE_SUBSHELL ||
			kind == NODE_ARITHMETIC || kind == NODE_CONDITION;

	if (shell.exit_on_error && can_fail && shell.status != 0 && shell.conditions == 0 && !shell.unwinding)
		leave(shell.status);
	return shell.status;
}

int run_input(struct lexer *lexer, bool last)
{
	for (;;) {
		if (lexer->prompts) {
			shell.unwinding = RUNNING;
			report_finished_jobs();
		}

		struct node *line = shell.unwinding ? NULL : parse_line(lexer);

		if (!line)
			break;
		if (lexer->failed)
			shell.status = STATUS_MISUSE;
		else if (line->first)
			run(line, last && lexer->position == lexer->input.length);
		free_node(line);
	}
	if (lexer->prompts)
		dprintf(STDERR, "\n");
	return shell.status;
}

int run_text(const char *text, bool last)
{
	struct lexer lexer = { .fd = -1 };

	buffer_add(&lexer.input, text, strlen(text));

	int status = run_input(&lexer, last);

	free(take(&lexer));
	free(lexer.input.data);
	return status;
}

// What a command prints, without the newlines at its end.
char *output_of(const char *command)
{
	struct buffer output = { 0 };
	int ends[2];

	if (pipe2(ends, 0) < 0) {
		abandon("cannot make a pipe: %s", strerror(errno));
		return NULL;
	}

	struct job *job = new_job(command, false);

	if (fork_into(job) == 0) {
		close(ends[0]);
		move_descriptor(ends[1], STDOUT);
		// Were it stopped, the shell would wait for its output for ever.
		set_signal(SIGTSTP, SIG_IGN, 0);
		leave(run_text(command, true));
	}
	close(ends[1]);
	buffer_read_all(&output, ends[0]);
	close(ends[0]);
	shell.substitution_status = run_job(job);
	while (output.length > 0 && output.data[output.length - 1] == '\n')
		output.data[--output.length] = '\0';
	return buffer_finish(&output);
}
