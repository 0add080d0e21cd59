// Two guards around the native engine that JavaScript cannot provide. guards.ts installs them.
#ifndef _WIN32
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

// Every field is a pointer, and guards.ts has them in this order.
struct engine {
	void *uc;
	const uint32_t *guest_address;
	void (*make_executable)(void *uc), (*make_writable)(void *uc);
	int (*on_trap)(void *uc, int trap);
	int (*before_translating)(const void *address);
	void (*after_translating)(void);
};

// The engine that this thread is inside, if any.
static __thread struct engine *running;

struct engine **running_engine(void)
{
	return &running;
}

// On Apple Silicon a thread's JIT pages are either writable or executable, and V8's code is in such pages too. Unicorn
// has them writable at these three points. Its own functions switch them, so that it goes on knowing which they are.

// They stay executable: Unicorn switches before each write, and a nested run returns to JavaScript from here.
int guarded_on_trap(void *uc, int trap)
{
	running->make_executable(uc);
	return running->on_trap(uc, trap);
}

int guarded_before_translating(const void *address)
{
	struct engine *engine = running;

	engine->make_executable(engine->uc);
	int result = engine->before_translating(address);
	engine->make_writable(engine->uc);
	return result;
}

void guarded_after_translating(void)
{
	struct engine *engine = running;

	engine->make_executable(engine->uc);
	engine->after_translating();
	engine->make_writable(engine->uc);
}

// If the engine crashes, say so before the process dies as it would have.

static const struct {
	int number;
	const char *name;
} fatal[] = { { SIGSEGV, "SIGSEGV" }, { SIGBUS, "SIGBUS" }, { SIGFPE, "SIGFPE" }, { SIGILL, "SIGILL" },
	      { SIGABRT, "SIGABRT" } };

#define FATAL_COUNT (sizeof(fatal) / sizeof(fatal[0]))

static struct sigaction previous[FATAL_COUNT];

static void say(const char *text)
{
	if (write(STDERR_FILENO, text, strlen(text)) < 0)
		return;
}

static void report(const char *signal_name, uint32_t address)
{
	char digits[9] = { 0 };

	for (int i = 0; i < 8; i++)
		digits[i] = "0123456789abcdef"[address >> (28 - 4 * i) & 15];
	say("dtlab: the native engine has crashed (");
	say(signal_name);
	say("), near the guest address that ends in ");
	say(digits);
	say(".\nThat is a fault in dtlab or Unicorn, whatever the guest did. The same command will repeat it: please report it.\n"
	    "--engine wasm may get past it.\n");
}

static void on_fatal_signal(int number, siginfo_t *info, void *context)
{
	size_t which = 0;

	while (fatal[which].number != number)
		which++;
	if (running) {
		report(fatal[which].name, *running->guest_address);
	} else if (previous[which].sa_flags & SA_SIGINFO) {
		// Node.js handles some faults itself, such as those of WebAssembly.
		previous[which].sa_sigaction(number, info, context);
		return;
	}
	sigaction(number, &previous[which], NULL);
	raise(number);
}

__attribute__((constructor)) static void watch_for_crashes(void)
{
	struct sigaction action = { .sa_sigaction = on_fatal_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK };

	for (size_t which = 0; which < FATAL_COUNT; which++)
		sigaction(fatal[which].number, &action, &previous[which]);
}

// A worker thread that ends may unload this library.
__attribute__((destructor)) static void stop_watching(void)
{
	for (size_t which = 0; which < FATAL_COUNT; which++)
		sigaction(fatal[which].number, &previous[which], NULL);
}
#endif
