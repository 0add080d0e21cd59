// The agent shares the machine with what is being traced, so it keeps out of the traces: it waits in one ppoll() for
// requests and signals alike. Its signals are blocked at all other times, and so none can slip in ahead of the wait.
#include "agent.h"

enum { LARGEST_READ = 64 * 1024 };

static volatile bool child_exited;
static volatile int interruption;
static sigset_t awaited;
static struct buffer reply_payload;

static void note_signal(int number)
{
	if (number == SIGCHLD)
		child_exited = true;
	else
		interruption = number;
}

void agent_report_signal(int number)
{
	awaited |= SIGNAL_BIT(number);
	sigprocmask(SIG_BLOCK, &awaited, NULL);
	set_signal(number, note_signal, SA_NOCLDSTOP);
}

// Sleeps until a descriptor can be read, and tells the host of signals meanwhile. Returns false if one interrupts.
static bool await_input(int fd)
{
	for (;;) {
		struct pollfd input = { .fd = fd, .events = POLLIN };
		sigset_t none = 0;
		int ready = ppoll(&input, 1, NULL, &none);

		if (ready < 0 && errno != EINTR)
			finish(warn("ppoll"));
		if (child_exited) {
			child_exited = false;
			report_exits();
		}
		if (interruption) {
			link_send(NULL, 0, "interrupted %d", interruption);
			interruption = 0;
			return false;
		}
		if (ready > 0)
			return true;
	}
}

static long fail(int error)
{
	errno = error;
	return -1;
}

static long serve_ping(const struct request *request)
{
	(void)request;
	return 0;
}

static long serve_spawn(const struct request *request)
{
	const char *end = request->payload + request->length;
	struct list argv = { 0 };

	if (request->length == 0 || end[-1] != '\0')
		return fail(EINVAL);
	for (const char *argument = request->payload; argument < end; argument += strlen(argument) + 1)
		list_add(&argv, strdup(argument));

	int pid = spawn(argv.items, request->numbers[0]);

	list_free(&argv);
	return pid;
}

static long serve_kill(const struct request *request)
{
	return kill(request->numbers[0], request->numbers[1]);
}

static long serve_open(const struct request *request)
{
	static const int modes[] = { O_RDONLY, O_WRONLY | O_CREAT | O_TRUNC, O_WRONLY | O_CREAT | O_APPEND };
	size_t mode = request->numbers[0];

	if (mode >= LENGTH(modes))
		return fail(EINVAL);

	char *path = strndup(request->payload, request->length);
	int fd = open(path, modes[mode] | O_CLOEXEC, 0666);

	free(path);
	return fd;
}

static long serve_read(const struct request *request)
{
	long fd = request->numbers[0], count = request->numbers[1];

	if (fd < 0 || count < 0)
		return fail(fd < 0 ? EBADF : EINVAL);
	// It may be the terminal, where Ctrl-C must still get through.
	if (!await_input(fd))
		return fail(EINTR);
	return buffer_read(&reply_payload, fd, count < LARGEST_READ ? count : LARGEST_READ);
}

static long serve_write(const struct request *request)
{
	return write_all(request->numbers[0], request->payload, request->length) ? (long)request->length : -1;
}

static long serve_close(const struct request *request)
{
	return close(request->numbers[0]);
}

static long serve_truncate(const struct request *request)
{
	return ftruncate(request->numbers[0], 0) < 0 ? -1 : lseek(request->numbers[0], 0, SEEK_SET);
}

static long serve_list(const struct request *request)
{
	char *path = strndup(request->payload, request->length);
	struct list names = { 0 };
	long count = list_directory(path, &names) ? (long)names.count : -1;

	for (size_t i = 0; i < names.count; i++)
		buffer_add(&reply_payload, names.items[i], strlen(names.items[i]) + 1);
	list_free(&names);
	free(path);
	return count;
}

static long serve_sync(const struct request *request)
{
	(void)request;
	sync();
	return 0;
}

static long serve_exit(const struct request *request)
{
	link_send(NULL, 0, "ok 0");
	finish(request->numbers[0]);
}

// Each returns the reply's VALUE, or -1 with errno set.
static const struct {
	const char *verb;
	int number_count;
	long (*serve)(const struct request *request);
} services[] = {
	{ "ping", 0, serve_ping },   { "spawn", 1, serve_spawn }, { "kill", 2, serve_kill },
	{ "open", 1, serve_open },   { "read", 2, serve_read },	  { "write", 1, serve_write },
	{ "close", 1, serve_close }, { "sync", 0, serve_sync },	  { "exit", 1, serve_exit },
	{ "list", 0, serve_list },   { "truncate", 1, serve_truncate },
};

static long serve(const struct request *request)
{
	for (size_t i = 0; i < LENGTH(services); i++)
		if (equal(services[i].verb, request->verb) && services[i].number_count == request->number_count)
			return services[i].serve(request);
	return fail(EINVAL);
}

static void answer(const struct request *request)
{
	reply_payload.length = 0;

	long value = serve(request);

	if (value < 0)
		link_send(NULL, 0, "failed %d", errno);
	else
		link_send(reply_payload.data, reply_payload.length, "ok %ld", value);
}

void agent_serve(const char *port, char **argv)
{
	struct request request;

	agent_report_signal(SIGCHLD);
	link_open(port);
	for (; *argv; argv++)
		buffer_add(&reply_payload, *argv, strlen(*argv) + 1);
	link_send(reply_payload.data, reply_payload.length, "ready %d", getpid());

	for (;;) {
		if (!await_input(link_descriptor()))
			continue;
		if (!link_receive())
			finish(1);
		while (link_next_request(&request))
			answer(&request);
	}
}
