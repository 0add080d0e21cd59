// The kernel's messages, and panic. Nothing here can be probed, and a panic waits for nobody, so it works anywhere.
#include "cpu.h"
#include "kernel.h"

char kernel_log[KERNEL_LOG_SIZE]; // A string. Once it is full, messages go to the console alone.
size_t kernel_log_length;

// For the host, which prints them with symbols.
char panic_message[256];
uintptr_t panic_stack[32];
int panic_depth;

static struct cpu *volatile panicking, *volatile printing;

INLINE bool try_to_claim(struct cpu *volatile *claim)
{
	struct cpu *nobody = NULL;
	return __atomic_compare_exchange_n(claim, &nobody, this_cpu(), false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

NOPROBE void kprintf(const char *pattern, ...)
{
	char text[sizeof(panic_message) + 16];
	va_list arguments;

	va_start(arguments, pattern);
	vformat(text, sizeof(text), pattern, arguments);
	va_end(arguments);

	unsigned long saved = interrupts_mask();
	while (panicking != this_cpu() && (panicking || !try_to_claim(&printing)))
		device_write(PROCESSORS_YIELD, 0);
	for (const char *c = text; *c; c++) {
		if (kernel_log_length + 1 < sizeof(kernel_log))
			kernel_log[kernel_log_length++] = *c;
		if (*c == '\n')
			device_write(CONSOLE_TRANSMIT, '\r');
		device_write(CONSOLE_TRANSMIT, *c);
	}
	printing = NULL;
	interrupts_restore(saved);
}

// frame is the trap that caused the panic, if one did.
NOPROBE void panic_at(struct trapframe *frame, const char *pattern, ...)
{
	interrupts_mask();
	// Walking a broken stack may fault and come here again. The first message is the one that matters.
	if (try_to_claim(&panicking)) {
		va_list arguments;

		va_start(arguments, pattern);
		vformat(panic_message, sizeof(panic_message), pattern, arguments);
		va_end(arguments);
		kprintf("panic: %s\n", panic_message);

		panic_depth = backtrace(frame, panic_stack, LENGTH(panic_stack));
		for (int i = 0; i < panic_depth; i++)
			kprintf("  0x%lx\n", panic_stack[i]);
	}
	// Turning the power off stops every CPU, so it is left to the one that is writing the message.
	for (;;)
		device_write(panicking == this_cpu() ? SYSTEM_POWER : PROCESSORS_YIELD, POWER_PANIC);
}
