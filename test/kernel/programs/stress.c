// stress SEED STEPS: four threads each take so many steps, chosen by the seed, and check whatever they can see.
// It prints what was wrong, and then "done".
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define WORKERS 4
#define PAGE ((size_t)getpagesize())
#define CHECK(condition) ((condition) ? (void)0 : wrong(__LINE__, #condition))
#define ADD(variable, amount) __atomic_add_fetch(&(variable), amount, __ATOMIC_SEQ_CST)
#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

static const char *program;
static int steps;
static pthread_t workers[WORKERS];
static pthread_barrier_t barrier;
static __thread unsigned long state;
static __thread int self;

static void wrong(int line, const char *condition)
{
	dprintf(1, "line %d: %s (errno %d)\n", line, condition, errno);
}

static unsigned pick(unsigned choices)
{
	state = state * 6364136223846793005UL + 1442695040888963407UL;
	return (state >> 33) % choices;
}

static char *map(void *at, size_t pages, int flags, int fd)
{
	char *memory = mmap(at, pages * PAGE, PROT_READ | PROT_WRITE, flags | (fd < 0 ? MAP_ANONYMOUS : 0), fd, 0);

	CHECK(memory != MAP_FAILED);
	return memory;
}

static int status_of(pid_t child, int options)
{
	int status = -1;

	CHECK(waitpid(child, &status, options) == child);
	return status;
}

static pthread_t start(void *(*body)(void *), void *argument)
{
	pthread_t thread;

	CHECK(pthread_create(&thread, NULL, body, argument) == 0);
	return thread;
}

// ---- Threads and time.

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static long guarded, expected, latest_time;

static void *count(void *result)
{
	pthread_mutex_lock(&mutex);
	long seen = guarded;
	sched_yield();
	guarded = seen + 1;
	pthread_mutex_unlock(&mutex);
	ADD(expected, 1);
	return result;
}

static void with_a_thread(void)
{
	pthread_t thread = start(count, &state);
	void *result;

	count(NULL);
	CHECK(pthread_join(thread, &result) == 0 && result == &state);
}

static long now(void)
{
	long earlier = __atomic_load_n(&latest_time, __ATOMIC_SEQ_CST);
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	long nanoseconds = time.tv_sec * 1000000000 + time.tv_nsec;
	CHECK(nanoseconds >= earlier);
	return latest_time = nanoseconds;
}

static void move_and_sleep(void)
{
	cpu_set_t all, one;
	long before = now();

	sched_getaffinity(0, sizeof(all), &all);
	int cpu = pick(CPU_COUNT(&all));
	CPU_ZERO(&one);
	CPU_SET(cpu, &one);
	CHECK(sched_setaffinity(0, sizeof(one), &one) == 0);
	CHECK(sched_getcpu() == cpu);
	sched_setaffinity(0, sizeof(all), &all);
	for (struct timespec left = { 0, 30000 }; nanosleep(&left, &left) < 0;)
		continue;
	CHECK(now() >= before + 30000);
}

// ---- Signals.

static long signals_sent, signals_taken;

static void take_signal(int number, siginfo_t *info, void *context)
{
	int target = info->si_value.sival_int % 8;

	CHECK(target == WORKERS || target == self);
	ADD(signals_taken, info->si_value.sival_int);
}

static void send_signal(void)
{
	int target = pick(WORKERS + 1);
	union sigval value = { .sival_int = 8 * (1 + pick(1000)) + target };
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGRTMIN);
	pthread_sigmask(SIG_BLOCK, &set, NULL);
	if ((target == WORKERS ? sigqueue(getpid(), SIGRTMIN, value) : pthread_sigqueue(workers[target], SIGRTMIN, value)) == 0)
		ADD(signals_sent, value.sival_int);
	pthread_sigmask(SIG_UNBLOCK, &set, NULL);
}

// ---- Memory.

static void own_memory(void)
{
	char *memory = map(NULL, 2, MAP_PRIVATE, -1), mark = 1 + pick(100);

	CHECK(memory[0] == 0);
	memory[0] = memory[PAGE] = mark;
	memory = mremap(memory, 2 * PAGE, 3 * PAGE, MREMAP_MAYMOVE);
	CHECK(madvise(memory, PAGE, MADV_DONTNEED) == 0);
	CHECK(memory[0] == 0 && memory[PAGE] == mark);
	munmap(memory, 3 * PAGE);
}

// A thread that stores all the time. Its TLB must lose the right to, and no store of its may be lost.
struct hammer {
	volatile long *word;
	volatile long stores, stop;
};

static void wait_for_rights(int number)
{
	sched_yield();
}

static void *hammer(void *argument)
{
	struct hammer *it = argument;

	while (!it->stop) {
		++*it->word;
		if (++it->stores % 64 == 0)
			sched_yield();
	}
	return NULL;
}

static void await_stores(struct hammer *it)
{
	for (long before = it->stores; it->stores < before + 2;)
		sched_yield();
}

static void under_a_hammer(void)
{
	struct hammer it = { (long *)map(NULL, 1, MAP_PRIVATE, -1) };
	pthread_t thread = start(hammer, &it);
	pid_t child = -1;

	await_stores(&it);
	if (pick(2))
		mprotect((void *)it.word, PAGE, PROT_READ);
	else if ((child = _Fork()) > 0)
		CHECK(status_of(child, 0) == 0);
	if (child <= 0) {
		long frozen = *it.word;
		for (int i = 0; i < 4; i++)
			sched_yield();
		CHECK(*it.word == frozen);
		if (child == 0)
			_exit(0);
		mprotect((void *)it.word, PAGE, PROT_READ | PROT_WRITE);
	}
	await_stores(&it);
	it.stop = 1;
	pthread_join(thread, NULL);
	CHECK(*it.word == it.stores);
	munmap((void *)it.word, PAGE);
}

// The kernel copies into a page, and from a descriptor, that other threads are replacing.
static char *fickle_page;
static int fickle_fd;

static void fickle(void)
{
	int fd = open("/dev/zero", O_RDONLY);
	char maps[64];

	CHECK(dup2(fd, fickle_fd) == fickle_fd);
	close(fd);
	CHECK(read(fickle_fd, fickle_page, PAGE) == PAGE);
	map(fickle_page, 1, MAP_PRIVATE | MAP_FIXED, -1);
	CHECK(fickle_page[pick(PAGE)] == 0);
	if (pick(4) == 0) {
		fd = open("/proc/self/maps", O_RDONLY);
		CHECK(read(fd, maps, sizeof(maps)) > 0);
		close(fd);
	}
}

// ---- Pipes and files.

static int ends[2], journal;
static long piped_in, piped_out, journal_sum;

static void through_the_pipe(void)
{
	long value = pick(1 << 30);

	CHECK(write(ends[1], &value, sizeof(value)) == sizeof(value));
	ADD(piped_in, value);
	poll(&(struct pollfd){ ends[0], POLLIN }, 1, 0);
	CHECK(read(ends[0], &value, sizeof(value)) == sizeof(value));
	ADD(piped_out, value);

	CHECK(write(journal, &value, sizeof(value)) == sizeof(value));
	ADD(journal_sum, value);
}

static void own_file(void)
{
	char name[] = "a0", new_name[] = "b0";
	long value = pick(1 << 30), found = 0;

	name[1] = new_name[1] = '0' + self;
	int fd = open(name, O_RDWR | O_CREAT | O_EXCL, 0600);
	CHECK(pwrite(fd, &value, sizeof(value), PAGE) == sizeof(value));
	CHECK(rename(name, new_name) == 0);
	long *mapped = (long *)map(NULL, 2, MAP_SHARED, fd);
	mapped[0] = mapped[PAGE / sizeof(long)] + 1;
	munmap(mapped, 2 * PAGE);
	if (pick(8) == 0)
		fsync(fd);
	CHECK(read(fd, &found, sizeof(found)) == sizeof(found) && found == value + 1);
	close(fd);
}

// ---- Processes. A child has threads of its own, and is ended in one of several ways.

enum ending { BY_EXIT, BY_EXEC, BY_SIGNAL, AFTER_A_STOP, ENDINGS };

static void *end_the_child(void *ending)
{
	if ((long)ending == BY_EXIT)
		_exit(5);
	if ((long)ending == BY_EXEC)
		execl(program, program, NULL);
	for (;;)
		pause();
}

static void with_a_child(void)
{
	long ending = pick(ENDINGS);
	int ready[2];
	char byte;

	pipe(ready);
	pid_t child = fork();
	if (child == 0) {
		start(end_the_child, (void *)ending);
		write(ready[1], "", 1);
		end_the_child((void *)ending);
	}
	if (ending >= BY_SIGNAL && pick(2))
		CHECK(read(ready[0], &byte, 1) == 1);
	if (ending == AFTER_A_STOP) {
		kill(child, SIGSTOP);
		CHECK(WIFSTOPPED(status_of(child, WUNTRACED)));
		kill(child, SIGCONT);
	}
	if (ending >= BY_SIGNAL)
		kill(child, SIGTERM);
	CHECK(status_of(child, 0) == (ending == BY_EXIT ? 5 << 8 : ending == BY_EXEC ? 6 << 8 : SIGTERM));
	close(ready[0]);
	close(ready[1]);
}

static void *work(void *seed)
{
	static void (*const kinds[])(void) = {
		with_a_thread, move_and_sleep, send_signal,      send_signal, own_memory,
		under_a_hammer, fickle,        through_the_pipe, own_file,    with_a_child,
	};

	state = (unsigned long)seed;
	self = state % WORKERS;
	pthread_barrier_wait(&barrier);
	for (int step = 0; step < steps; step++)
		kinds[pick(LENGTH(kinds))]();
	pthread_barrier_wait(&barrier);
	while (signals_taken != __atomic_load_n(&signals_sent, __ATOMIC_SEQ_CST))
		sched_yield();
	return NULL;
}

int main(int argc, char **argv)
{
	long value;

	if (argc < 3)
		return gettid() == getpid() ? 6 : 1;
	program = argv[0];
	steps = atoi(argv[2]);
	CHECK(chdir("/tmp") == 0 && pipe(ends) == 0);
	journal = open("journal", O_RDWR | O_CREAT | O_TRUNC | O_APPEND, 0600);
	fickle_fd = open("/dev/zero", O_RDONLY);
	fickle_page = map(NULL, 1, MAP_PRIVATE, -1);
	sigaction(SIGRTMIN, &(struct sigaction){ .sa_sigaction = take_signal, .sa_flags = SA_SIGINFO | SA_RESTART }, NULL);
	signal(SIGSEGV, wait_for_rights);

	pthread_barrier_init(&barrier, NULL, WORKERS + 1);
	for (long i = 0; i < WORKERS; i++)
		workers[i] = start(work, (void *)(atol(argv[1]) * WORKERS + i));
	pthread_barrier_wait(&barrier);
	pthread_barrier_wait(&barrier);
	for (int i = 0; i < WORKERS; i++)
		pthread_join(workers[i], NULL);

	CHECK(guarded == expected);
	CHECK(piped_in == piped_out);
	for (off_t at = 0; pread(journal, &value, sizeof(value), at) > 0; at += sizeof(value))
		journal_sum -= value;
	CHECK(journal_sum == 0);
	puts("done");
	return 0;
}
