// Only what must change the shell itself is built in. Even echo and test are programs, which gives more to trace.
#include "sh.h"

static long count_argument(char **argv, long otherwise)
{
	long count = otherwise;

	if (argv[1] && (!parse_number(argv[1], &count) || count < 0)) {
		abandon("%s: %s: not a number", argv[0], argv[1]);
		return otherwise;
	}
	return count;
}

static int builtin_nothing(char **argv)
{
	(void)argv;
	return 0;
}

static int builtin_cd(char **argv)
{
	const char *path = !argv[1] ? get_variable("HOME") : equal(argv[1], "-") ? get_variable("OLDPWD") : argv[1];
	char before[PATH_MAX] = "", after[PATH_MAX] = "";

	getcwd(before, sizeof(before));
	if (!path)
		return warnx("cd: %s is not set", argv[1] ? "OLDPWD" : "HOME");
	if (chdir(path) < 0)
		return warn("cd: %s", path);
	getcwd(after, sizeof(after));
	set_variable("OLDPWD", before);
	set_variable("PWD", after);
	return 0;
}

static int builtin_exit(char **argv)
{
	leave(count_argument(argv, shell.status));
}

static int builtin_return(char **argv)
{
	shell.unwinding = RETURNING;
	return count_argument(argv, shell.status) & 0xff;
}

// break and continue.
static int builtin_leave_loop(char **argv)
{
	long count = count_argument(argv, 1);

	shell.loops_to_leave = count < shell.loops ? count : shell.loops;
	if (shell.loops_to_leave > 0 && !shell.unwinding)
		shell.unwinding = equal(argv[0], "break") ? BREAKING : CONTINUING;
	return 0;
}

static int builtin_export(char **argv)
{
	while (*++argv) {
		if (is_assignment(*argv))
			assign(*argv, true);
		else if (**argv && name_length(*argv) == strlen(*argv))
			export_variable(*argv);
		else
			return warnx("export: %s: not a name", *argv);
	}
	return 0;
}

// local, and the Korn shell's typeset, whose -i makes each value an expression.
static int builtin_local(char **argv)
{
	const char *command = *argv;
	bool integer = argv[1] && equal(argv[1], "-i");

	for (argv += 1 + integer; *argv; argv++) {
		size_t length = name_length(*argv);

		if (length == 0 || ((*argv)[length] && !is_assignment(*argv)))
			return warnx("%s: %s: not a name", command, *argv);
		if (shell.calls > 0)
			make_local(*argv);
		if (is_assignment(*argv) && integer)
			evaluate(*argv);
		else if (is_assignment(*argv))
			assign(*argv, false);
	}
	return 0;
}

static int builtin_let(char **argv)
{
	long value = 0;

	while (*++argv)
		value = evaluate(*argv);
	return value == 0;
}

// The Korn shell's echo: print [-nr] [-uFD] [--] WORD...
static int builtin_print(char **argv)
{
	static const char escapes[] = "abfnrtv\\", meanings[] = "\a\b\f\n\r\t\v\\";
	struct buffer text = { 0 };
	bool raw = false, ends_line = true;
	int fd = STDOUT;

	for (argv++; *argv && **argv == '-' && (*argv)[1] && strchr("nru", (*argv)[1]); argv++) {
		const char *unit = strchr(*argv, 'u');

		raw |= strchr(*argv, 'r') != NULL;
		ends_line &= !strchr(*argv, 'n');
		if (unit && !unit[1] && argv[1])
			fd = **++argv - '0';
		else if (unit)
			fd = unit[1] - '0';
	}
	for (argv += *argv && (equal(*argv, "--") || equal(*argv, "-")); *argv; argv++) {
		for (const char *at = *argv; *at; at++) {
			const char *escape = !raw && *at == '\\' && at[1] ? strchr(escapes, at[1]) : NULL;

			buffer_add_char(&text, escape ? (at++, meanings[escape - escapes]) : *at);
		}
		buffer_add(&text, " ", argv[1] != NULL);
	}
	buffer_add(&text, "\n", ends_line);

	int status = write_all(fd, text.data, text.length) ? 0 : warn("print");

	free(text.data);
	return status;
}

// command -v NAME: says what would run.
static int builtin_command(char **argv)
{
	if (!argv[1] || !equal(argv[1], "-v") || !argv[2])
		return warnx("usage: command -v NAME");

	const char *name = argv[2], *search = get_variable("PATH") ?: DEFAULT_PATH;

	if (strchr(name, '/') ? access(name, X_OK) == 0 : find_function(name) || find_builtin(name))
		return !dprintf(STDOUT, "%s\n", name);
	for (bool more = !strchr(name, '/'); more; more = *search++ == ':') {
		int length = strcspn(search, ":");
		char *path = formatted("%.*s%s%s", length, search, length > 0 ? "/" : "", name);
		bool found = access(path, X_OK) == 0 && dprintf(STDOUT, "%s\n", path);

		free(path);
		if (found)
			return 0;
		search += length;
	}
	return STATUS_NOT_FOUND;
}

static int builtin_unset(char **argv)
{
	while (*++argv)
		unset_variable(*argv);
	return 0;
}

static int builtin_set(char **argv)
{
	for (argv++; *argv && (**argv == '-' || **argv == '+') && !equal(*argv, "--"); argv++)
		if (!set_options(*argv))
			return warnx("set: %s: only -e, -f, -u and -x are known", *argv);
	if (*argv)
		set_arguments(argv + equal(*argv, "--"));
	return 0;
}

static int builtin_shift(char **argv)
{
	size_t count = count_argument(argv, 1);

	if (count > shell.arguments.count)
		return warnx("shift: there are not so many arguments");
	if (count > 0)
		set_arguments(shell.arguments.items + count);
	return 0;
}

static const char *after_blanks(const char *text, const char *separators)
{
	while (isspace(*text) && strchr(separators, *text))
		text++;
	return text;
}

// Backslashes are always kept, as with -r.
static int builtin_read(char **argv)
{
	char *separators = strdup(field_separators());
	struct buffer line = { 0 };
	char byte = '\0';

	while (read(STDIN, &byte, 1) == 1 && byte != '\n')
		buffer_add_char(&line, byte);
	while (line.length > 0 && !*after_blanks(line.data + line.length - 1, separators))
		line.data[--line.length] = '\0';

	const char *rest = after_blanks(line.data ?: "", separators);

	for (argv += argv[1] && equal(argv[1], "-r") ? 2 : 1; *argv; argv++) {
		// The last variable gets all that is left.
		char *value = strndup(rest, strcspn(rest, argv[1] ? separators : ""));

		set_variable(*argv, value);
		rest = after_blanks(rest + strlen(value), separators);
		if (*rest && strchr(separators, *rest))
			rest = after_blanks(rest + 1, separators);
		free(value);
	}
	free(line.data);
	free(separators);
	return byte != '\n';
}

static int builtin_eval(char **argv)
{
	struct buffer text = { 0 };

	while (*++argv)
		buffer_printf(&text, "%s ", *argv);

	int status = text.data ? run_text(text.data, false) : 0;

	free(text.data);
	return status;
}

static int builtin_source(char **argv)
{
	if (!argv[1])
		return warnx(".: which file?");

	char *text = read_script(argv[1]);
	int status = text ? run_text(text, false) : 1;

	if (shell.unwinding == RETURNING)
		shell.unwinding = RUNNING;
	free(text);
	return status;
}

builtin find_builtin(const char *name)
{
	static const struct {
		const char *name;
		builtin run;
	} builtins[] = {
		{ ".", builtin_source },
		{ ":", builtin_nothing },
		{ "bg", builtin_resume },
		{ "break", builtin_leave_loop },
		{ "cd", builtin_cd },
		{ "command", builtin_command },
		{ "continue", builtin_leave_loop },
		{ "eval", builtin_eval },
		{ "exit", builtin_exit },
		{ "export", builtin_export },
		{ "fg", builtin_resume },
		{ "getopts", builtin_getopts },
		{ "history", builtin_history },
		{ "jobs", builtin_jobs },
		{ "let", builtin_let },
		{ "local", builtin_local },
		{ "print", builtin_print },
		{ "read", builtin_read },
		{ "return", builtin_return },
		{ "set", builtin_set },
		{ "shift", builtin_shift },
		{ "trap", builtin_trap },
		{ "typeset", builtin_local },
		{ "unset", builtin_unset },
		{ "wait", builtin_wait },
	};

	for (size_t i = 0; i < LENGTH(builtins); i++)
		if (equal(builtins[i].name, name))
			return builtins[i].run;
	return NULL;
}
