#include "sh.h"

const char synopsis[] = "[-efiux] [-c COMMAND [NAME] | SCRIPT] [ARGUMENT...]";

struct shell shell;

// Gives up on the line that was typed. A script ends.
void abandon(const char *format, ...)
{
	struct buffer message = { 0 };
	va_list arguments;

	va_start(arguments, format);
	buffer_vprintf(&message, format, arguments);
	va_end(arguments);
	warnx("%s", message.data);
	free(message.data);
	if (!shell.interactive)
		leave(STATUS_MISUSE);
	shell.unwinding = ABANDONING;
}

void set_arguments(char **argv)
{
	struct list copy = { 0 };

	for (; *argv; argv++)
		list_add(&copy, strdup(*argv));
	list_free(&shell.arguments);
	shell.arguments = copy;
}

// Takes a word such as -ex or +e.
bool set_options(const char *word)
{
	if (strspn(word + 1, "efux") != strlen(word + 1))
		return false;
	if (strchr(word, 'e'))
		shell.exit_on_error = word[0] == '-';
	if (strchr(word, 'f'))
		shell.no_globs = word[0] == '-';
	if (strchr(word, 'u'))
		shell.needs_values = word[0] == '-';
	if (strchr(word, 'x'))
		shell.tracing = word[0] == '-';
	return true;
}

// Returns NULL after a warning.
char *read_script(const char *path)
{
	struct buffer text = { 0 };
	int fd = open(path, O_RDONLY, 0);

	if (fd < 0 || !buffer_read_all(&text, fd)) {
		warn("%s", path);
		free(buffer_finish(&text));
	} else if (strlen(text.data) != text.length) {
		warnx("%s: not a script", path);
		free(buffer_finish(&text));
	}
	if (fd >= 0)
		close(fd);
	return text.data;
}

int main(int argc, char **argv)
{
	bool has_command = false, interactive = false;

	(void)argc;
	shell.name = argv[0];
	shell.pid = getpid();
	for (int option; (option = next_option(&argv, "cefiux"));) {
		has_command |= option == 'c';
		interactive |= option == 'i';
		set_options((char[]){ '-', option, '\0' });
	}
	set_variable("PATH", DEFAULT_PATH);
	for (char **entry = environ; *entry; entry++)
		if (is_assignment(*entry))
			assign(*entry, true);
	set_variable("OPTIND", "1");
	set_variable("IFS", " \t\n");

	if (!*argv) {
		if (has_command)
			usage();
		if (interactive || (isatty(STDIN) && isatty(STDERR)))
			start_job_control();
		leave(run_input(&(struct lexer){ .fd = STDIN, .prompts = shell.interactive }, false));
	}

	const char *text = has_command ? *argv++ : read_script(*argv);

	if (!text)
		return STATUS_NOT_FOUND;
	if (*argv)
		shell.name = *argv++;
	set_arguments(argv);
	shell.runs_file = !has_command;
	// A script keeps its process, and so its name in a trace.
	leave(run_text(text, has_command));
}
