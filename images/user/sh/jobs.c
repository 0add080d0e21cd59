// A job is the processes of one pipeline. On a terminal each job has a process group of its own, and the one in the
// foreground is lent the terminal. That is why Ctrl-C reaches the job and not the shell.
#include "sh.h"

// A script can ask for the status of this many background jobs after they have ended.
enum { FINISHED_JOBS_KEPT = 64 };

struct process {
	int pid;
	bool exited;
	struct process *next;
};

struct job {
	int number, group;
	char *text;
	struct process *processes; // the last of the pipeline comes first
	int status;		   // of that one, as wait gives it
	int stop_signal;
	bool background, incomplete;
	struct job *next;
};

static const int ignored_signals[] = { SIGQUIT, SIGTERM, SIGTSTP, SIGTTIN, SIGTTOU };

static struct job *jobs; // oldest first
static int terminal = -1;

static void on_interrupt(int number)
{
	int interrupted_errno = errno;

	(void)number;
	shell.unwinding = ABANDONING;
	write(STDERR, "\n", 1);
	errno = interrupted_errno;
}

static bool give_terminal(int group)
{
	return terminal >= 0 && ioctl(terminal, TIOCSPGRP, &group) == 0;
}

void start_job_control(void)
{
	shell.interactive = true;
	set_signal(SIGINT, on_interrupt, 0);
	for (size_t i = 0; i < LENGTH(ignored_signals); i++)
		set_signal(ignored_signals[i], SIG_IGN, 0);
	terminal = fcntl(STDIN, F_DUPFD_CLOEXEC, REDIRECTABLE);
	if (!give_terminal(getpgid(0)))
		terminal = -1;
}

signal_handler untrapped_handler(int number)
{
	for (size_t i = 0; shell.interactive && i < LENGTH(ignored_signals); i++)
		if (number == ignored_signals[i])
			return SIG_IGN;
	return shell.interactive && number == SIGINT ? on_interrupt : SIG_DFL;
}

// For a child, and for the shell that is about to become another program.
void leave_interactive_mode(void)
{
	if (!shell.interactive)
		return;
	shell.interactive = false;
	terminal = -1;
	set_signal(SIGINT, SIG_DFL, 0);
	for (size_t i = 0; i < LENGTH(ignored_signals); i++)
		set_signal(ignored_signals[i], SIG_DFL, 0);
}

static bool is_finished(const struct job *job)
{
	for (const struct process *process = job->processes; process; process = process->next)
		if (!process->exited)
			return false;
	return true;
}

static void forget(struct job *job)
{
	struct job **place = &jobs;

	while (*place != job)
		place = &(*place)->next;
	*place = job->next;
	while (job->processes) {
		struct process *process = job->processes;

		job->processes = process->next;
		free(process);
	}
	free(job->text);
	free(job);
}

// Notes what has become of one child. Returns false if there is no news, or if a signal came first.
static bool collect(int options)
{
	int status, pid = waitpid(-1, &status, options | (terminal >= 0 ? WUNTRACED : 0));

	for (struct job *job = jobs; job && pid > 0; job = job->next) {
		for (struct process *process = job->processes; process; process = process->next) {
			if (process->pid != pid || process->exited)
				continue;
			process->exited = !WIFSTOPPED(status);
			job->stop_signal = WIFSTOPPED(status) ? WSTOPSIG(status) : 0;
			if (process->exited && process == job->processes)
				job->status = status;
		}
	}
	return pid > 0;
}

static void collect_news(void)
{
	while (jobs && collect(WNOHANG))
		continue;
}

struct job *new_job(const char *text, bool background)
{
	struct job *job = allocate(sizeof(*job)), **place = &jobs, *oldest_finished = NULL;
	int finished = 0;

	if (background)
		collect_news();
	*job = (struct job){ .number = 1, .text = strdup(text), .background = background };
	for (; *place; place = &(*place)->next) {
		job->number = (*place)->number + 1;
		if (is_finished(*place) && finished++ == 0)
			oldest_finished = *place;
	}
	*place = job;
	if (finished > FINISHED_JOBS_KEPT)
		forget(oldest_finished);
	return job;
}

static void enter_job(const struct job *job)
{
	if (terminal >= 0) {
		setpgid(0, job->group);
		if (!job->background)
			give_terminal(getpgid(0));
	}

	// With no groups to tell them apart, this keeps a background job from the keyboard.
	bool detached = job->background && terminal < 0;

	leave_interactive_mode();
	forget_traps();
	if (detached) {
		set_signal(SIGINT, SIG_IGN, 0);
		set_signal(SIGQUIT, SIG_IGN, 0);
		if (!job->processes)
			move_descriptor(open("/dev/null", O_RDONLY, 0), STDIN);
	}
	jobs = NULL;
}

// Like fork(), and the child joins the job.
int fork_into(struct job *job)
{
	// Until the child has dropped the shell's own handling of signals, one that is meant for it must wait.
	sigset_t all = ~0UL, before;
	bool masks = (shell.interactive || has_traps()) && sigprocmask(SIG_BLOCK, &all, &before) == 0;
	int pid = fork();

	if (pid == 0) {
		enter_job(job);
	} else if (pid < 0) {
		job->incomplete = warn("cannot fork");
	} else {
		struct process *process = allocate(sizeof(*process));

		*process = (struct process){ .pid = pid, .next = job->processes };
		job->processes = process;
		// Either of the two may run first, so both set the group.
		if (terminal >= 0 && !job->group)
			job->group = pid;
		if (terminal >= 0)
			setpgid(pid, job->group);
	}
	if (masks)
		sigprocmask(SIG_SETMASK, &before, NULL);
	return pid;
}

static void describe(int fd, const struct job *job)
{
	const char *state = job->stop_signal ? "Stopped" : "Running";

	if (is_finished(job))
		state = !WIFEXITED(job->status) ? strsignal(WTERMSIG(job->status)) : job->status ? "Failed" : "Done";
	dprintf(fd, "[%d] %-10s %s\n", job->number, state, job->text);
}

// Returns a status for $?, and forgets the job if it has ended. Ctrl-C ends only the wait for a background job.
static int await(struct job *job)
{
	while (!is_finished(job) && !job->stop_signal)
		if (!collect(0) && (errno != EINTR || job->background))
			return STATUS_SIGNALLED + SIGINT;
	if (!is_finished(job))
		return STATUS_SIGNALLED + job->stop_signal;

	int signal = WTERMSIG(job->status);
	int status = job->incomplete ? STATUS_MISUSE : signal ? STATUS_SIGNALLED + signal : WEXITSTATUS(job->status);

	if (signal == SIGINT && shell.interactive && !job->background) {
		// The shell never saw the Ctrl-C, yet a loop around the job must end.
		shell.unwinding = ABANDONING;
		dprintf(STDERR, "\n");
	} else if (signal && signal != SIGINT && signal != SIGPIPE && !job->background) {
		dprintf(STDERR, "%s\n", strsignal(signal));
	}
	forget(job);
	return status;
}

// Called once all of a job's processes are started.
int run_job(struct job *job)
{
	if (job->background && job->processes) {
		shell.last_background = job->processes->pid;
		if (shell.interactive)
			dprintf(STDERR, "[%d] %d\n", job->number, shell.last_background);
		return 0;
	}

	// At Ctrl-C, a script waits for its command to end: dtrace has its results to print before the next prompt.
	sigset_t interrupt = SIGNAL_BIT(SIGINT), before;
	bool masks = shell.runs_file && sigprocmask(SIG_BLOCK, &interrupt, &before) == 0;
	int status = await(job);

	if (masks)
		sigprocmask(SIG_SETMASK, &before, NULL);
	if (terminal >= 0)
		give_terminal(getpgid(0));
	for (job = jobs; job; job = job->next) {
		if (job->stop_signal && !job->background) {
			job->background = true;
			dprintf(STDERR, "\n");
			describe(STDERR, job);
		}
	}
	return status;
}

static void list_jobs(int fd, bool all)
{
	collect_news();
	for (struct job *job = jobs, *next; job; job = next) {
		next = job->next;
		if (all || is_finished(job))
			describe(fd, job);
		if (is_finished(job))
			forget(job);
	}
}

void report_finished_jobs(void)
{
	list_jobs(STDERR, false);
}

int builtin_jobs(char **argv)
{
	(void)argv;
	list_jobs(STDOUT, true);
	return 0;
}

// Takes %NUMBER, a pid, or %% for the newest. Returns NULL after a warning.
static struct job *find_job(const char *specifier)
{
	bool by_number = *specifier == '%';
	long number = -1;

	parse_number(specifier + by_number, &number);
	for (struct job *job = jobs; job; job = job->next) {
		if (by_number && (job->number == number || (equal(specifier, "%%") && !job->next)))
			return job;
		for (struct process *process = job->processes; process && !by_number; process = process->next)
			if (process->pid == number)
				return job;
	}
	warnx("%s: no such job", specifier);
	return NULL;
}

// What kill(2) calls a job: its group if it has one. It is 0 after a warning.
int job_target(const char *specifier)
{
	const struct job *job = find_job(specifier);

	return !job ? 0 : job->group ? -job->group : job->processes->pid;
}

int builtin_wait(char **argv)
{
	int status = 0;

	for (struct job *job = argv[1] ? NULL : jobs, *next; job && !shell.unwinding; job = next) {
		next = job->next;
		await(job);
	}
	while (*++argv && !shell.unwinding) {
		struct job *job = find_job(*argv);

		status = job ? await(job) : STATUS_NOT_FOUND;
	}
	return status;
}

// fg and bg.
int builtin_resume(char **argv)
{
	struct job *job = terminal >= 0 ? find_job(argv[1] ? argv[1] : "%%") : NULL;

	if (!job)
		return terminal >= 0 ? 1 : warnx("%s: there is no job control without a terminal", argv[0]);
	collect_news();
	job->background = equal(argv[0], "bg");
	job->stop_signal = 0;
	dprintf(STDOUT, "%s\n", job->text);
	if (!job->background)
		give_terminal(job->group);
	kill(-job->group, SIGCONT);
	return job->background ? 0 : run_job(job);
}
