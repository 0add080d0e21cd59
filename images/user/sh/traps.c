// trap ACTION SIGNAL...: a handler only notes its signal, and the action runs once the current command has ended.
#include "sh.h"

// By signal. The action for 0, or EXIT, runs when the shell ends. An empty one ignores its signal.
static char *actions[LAST_SIGNAL + 1];
static volatile sigset_t pending;
static sigset_t caught;

static void note_signal(int number)
{
	pending |= SIGNAL_BIT(number);
}

static void set_trap(int number, const char *action)
{
	free(actions[number]);
	actions[number] = action ? strdup(action) : NULL;
	if (number == 0)
		return;
	caught = action && *action ? caught | SIGNAL_BIT(number) : caught & ~SIGNAL_BIT(number);
	set_signal(number, !action ? untrapped_handler(number) : *action ? note_signal : SIG_IGN, 0);
}

int builtin_trap(char **argv)
{
	for (int number = 0; !argv[1] && number <= LAST_SIGNAL; number++) {
		const char *name = number == 0 ? "EXIT" : signal_name(number);

		if (actions[number] && name)
			dprintf(STDOUT, "trap -- '%s' %s\n", actions[number], name);
	}
	argv += argv[1] && equal(argv[1], "--") ? 2 : 1;
	if (!*argv)
		return 0;

	// A number where the action should be is the first of the signals.
	long first;
	const char *action = parse_number(*argv, &first) || !argv[1] ? "-" : *argv++;

	for (; *argv; argv++) {
		int number = equal(*argv, "EXIT") ? 0 : signal_number(*argv);

		if (number < 0)
			return warnx("trap: %s: no such signal", *argv);
		set_trap(number, equal(action, "-") ? NULL : action);
	}
	return 0;
}

// While there are any, no program may take the shell's place.
bool has_traps(void)
{
	return caught || actions[0];
}

// For a child. What is ignored stays so.
void forget_traps(void)
{
	pending = 0;
	for (int number = 0; has_traps() && number <= LAST_SIGNAL; number++)
		if (actions[number] && (number == 0 || *actions[number]))
			set_trap(number, NULL);
}

void run_pending_traps(void)
{
	for (int number = 1; pending && !shell.unwinding && number <= LAST_SIGNAL; number++) {
		int status = shell.status;

		if (!(pending & SIGNAL_BIT(number)))
			continue;
		pending &= ~SIGNAL_BIT(number);
		if (actions[number])
			run_text(actions[number], false);
		shell.status = status;
	}
}

void leave(int status)
{
	char *action = actions[0];

	actions[0] = NULL;
	shell.status = status;
	shell.unwinding = RUNNING;
	if (action)
		run_text(action, false);
	exit(status);
}
