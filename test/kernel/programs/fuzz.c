// Gives the kernel nonsense, from children that may die of it: fuzz calls|elf|frames|instructions SEED ROUNDS
// The same seed gives the same nonsense.
#include "common.h"

#include <sys/time.h>
#include <ucontext.h>

#define CALLS_PER_ROUND 300
#define ARENA_SIZE (64 * 1024)
#define PATIENCE_USEC 30000
#define CLONE3 435 // SPARC's headers lack it.

#define PICK(array) ((array)[next() % (sizeof(array) / sizeof((array)[0]))])

static uint64_t state;
static char *arena;    // Followed by a page that cannot be written, and one that cannot be read.
static long *progress; // Shared with the children: how many things they tried, and how many were refused.

static uint64_t next(void)
{
	state ^= state << 13;
	state ^= state >> 7;
	return state ^= state << 17;
}

static long awkward_value(void)
{
	static const char *paths[] = { "a", "b", "d", "d/a", "d/d", "d/..", ".", "", "link", "link/a", "fifo", "d/d/d/",
				       "/dev/null", "/dev/zero", "/dev/disk", "/proc/processes", "/proc/self/exe",
				       "/proc", "/proc/1/stat", "/proc/self/cwd", "/dev/fd", "/dev/fd/3" };
	static const long edges[] = { -1, -2, AT_FDCWD, INT32_MAX, INT32_MIN, UINT32_MAX, INT64_MAX, INT64_MIN,
				      4096, 8192, 65536, 1L << 32, 1L << 43, 1L << 47, (1L << 47) - 4096, -4096,
				      0xffffffff80100000, 0xffffffffc0006000, 0xffffffff00000003 };
	static const long flags[] = { O_CREAT | O_RDWR, O_CREAT | O_WRONLY | O_TRUNC, O_RDWR | O_APPEND,
				      O_NONBLOCK, 0755, MAP_PRIVATE | MAP_ANONYMOUS, MAP_SHARED | MAP_FIXED,
				      S_IFIFO | 0644, AT_REMOVEDIR };

	switch (next() % 12) {
	case 0:
		return 0;
	case 1 ... 3:
		return next() % 10;
	case 4 ... 5:
		return (long)PICK(paths);
	case 6:
		return PICK(edges);
	case 7:
		return PICK(flags);
	case 8:
		return (long)arena + next() % 8 * 8192;
	case 9:
		return (long)arena + next() % ARENA_SIZE;
	case 10:
		return (long)arena + ARENA_SIZE + next() % 2 * getpagesize() - next() % 16;
	default:
		return next() >> next() % 64;
	}
}

// These would end the round at once, or take the child out of its parent's reach. Others are tested elsewhere.
static int is_spared(long number)
{
	return number == SYS_exit || number == SYS_exit_group || number == SYS_setsid || number == SYS_setpgid ||
	       number == SYS_rt_sigreturn || number == SYS_vfork || number == SYS_fork || number == SYS_clone ||
	       number == CLONE3;
}

static void nothing(int signal)
{
	(void)signal;
}

static void random_calls(void)
{
	// A frequent signal gets the child out of calls that would wait for ever.
	struct itimerval often = { { 0, 500 }, { 0, 500 } };
	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = nothing }, NULL);
	setitimer(ITIMER_REAL, &often, NULL);

	for (int i = 0; i < ARENA_SIZE / 8; i += 1 + next() % 4)
		((long *)arena)[i] = awkward_value();
	for (int i = 0; i < CALLS_PER_ROUND; i++) {
		// Linux's newest calls have numbers from 424 up, on every machine.
		long number = next() % 16 ? next() % 365 : 424 + next() % 28, a[6];
		for (int j = 0; j < 6; j++)
			a[j] = awkward_value();
		if (is_spared(number))
			continue;
		progress[1] += syscall(number, a[0], a[1], a[2], a[3], a[4], a[5]) == -1 && errno == EFAULT;
		progress[0]++;
	}
}

static void damaged_program(void)
{
	struct tiny_program program = tiny_program(0);

	for (int i = next() % 3; i >= 0; i--) {
		if (next() % 2)
			((long *)&program)[2 + next() % 13] = awkward_value();
		else
			((char *)&program)[next() % __builtin_offsetof(struct tiny_program, code)] = next();
	}
	unlink("tiny");
	write_program("tiny", &program, 0);
	progress[0]++;
	execl("tiny", "tiny", NULL);
	progress[1]++;
}

// The saved registers follow the siginfo on SPARC, and are the handler's third argument on x86-64.
static void damage_frame(int signal, siginfo_t *info, void *context)
{
	long *words = (char *)context < (char *)info ? context : (void *)(info + 1);

	(void)signal;
	progress[0]++;
	for (int i = next() % 4; i >= 0; i--)
		words[next() % 38] = awkward_value();
}

static void damaged_frames(void)
{
	sigaction(SIGUSR1, &(struct sigaction){ .sa_sigaction = damage_frame, .sa_flags = SA_SIGINFO }, NULL);
	raise(SIGUSR1);
}

// Each trap that the bytes cause starts the next lot.
static void run_random_bytes(int signal)
{
	static int runs;
	uint64_t *code = mmap(NULL, 1, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	mprotect(progress, 1, PROT_READ | PROT_WRITE);
	progress[1] += signal != 0;
	if (runs++ == 20)
		_exit(0);
	for (int i = 0; i < 8; i++)
		code[i] = next();
	progress[0]++;
	// Hide the counts, whose address may still be in a register.
	mprotect(progress, 1, PROT_NONE);
	((void (*)(char *, char *))code)(arena, arena + 4096);
}

static void random_instructions(void)
{
	for (int signal = SIGILL; signal <= SIGSEGV; signal++)
		sigaction(signal, &(struct sigaction){ .sa_handler = run_random_bytes, .sa_flags = SA_NODEFER }, NULL);
	run_random_bytes(0);
}

static const struct {
	const char *name;
	void (*round)(void);
} kinds[] = {
	{ "calls", random_calls },
	{ "elf", damaged_program },
	{ "frames", damaged_frames },
	{ "instructions", random_instructions },
};

static void run_round(void (*round)(void))
{
	pid_t pid = fork();

	if (pid == 0) {
		// As nobody, it cannot signal its parent, power off, or change files outside its folder.
		int null = open("/dev/null", O_RDWR);
		for (int fd = 0; fd < 3; fd++)
			dup2(null, fd);
		int ends[2];
		if (setuid(65534) || pipe(ends) || open("a", O_RDWR | O_CREAT, 0666) < -1 || open(".", O_RDONLY) < -1)
			abort();
		round();
		_exit(0);
	}
	sigset_t child;
	sigemptyset(&child);
	sigaddset(&child, SIGCHLD);
	sigtimedwait(&child, NULL, &(struct timespec){ 0, PATIENCE_USEC * 1000 });
	kill(pid, SIGKILL);
	wait_for(pid);
	sigtimedwait(&child, NULL, &(struct timespec){ 0, 0 });
}

int main(int argc, char **argv)
{
	void (*round)(void) = NULL;

	for (size_t i = 0; argc == 4 && i < sizeof(kinds) / sizeof(kinds[0]); i++) {
		if (strcmp(argv[1], kinds[i].name) == 0)
			round = kinds[i].round;
	}
	if (!round)
		return 2;
	long page = getpagesize();
	sigset_t child;

	settle();
	sigemptyset(&child);
	sigaddset(&child, SIGCHLD);
	sigprocmask(SIG_BLOCK, &child, NULL);
	progress = mmap(NULL, page, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	arena = mmap(NULL, ARENA_SIZE + 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	mprotect(arena + ARENA_SIZE, page, PROT_READ);
	mprotect(arena + ARENA_SIZE + page, page, PROT_NONE);
	umask(0);
	if (mkdir("/tmp/fuzz", 0777) || chdir("/tmp/fuzz"))
		return 1;

	long before = 0;
	for (int i = 0; i <= atoi(argv[3]); i++) {
		state = (atol(argv[2]) * 100003 + i + 1) * 0x9e3779b97f4a7c15;
		run_round(round);
		if (i == 0)
			before = spare_memory();
	}
	long after = spare_memory();
	printf("%ld tried, %ld refused, %ld bytes leaked\n", progress[0], progress[1], before - after);
}
