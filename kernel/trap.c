// Where traps arrive, once the architecture has saved the registers, and where they leave for user mode.
#include "devices.h"
#include "kernel.h"
#include "signal.h"
#include "vm.h"

NOPROBE void page_fault(struct trapframe *frame, uintptr_t address, int access)
{
	// Ask first: a probe may have fired inside the VM system, with its locks held.
	if (this_cpu()->dtrace.flags & DTRACE_NOFAULT) {
		dtrace_skip_load(frame, address);
		return;
	}
	// All of the kernel's own memory is always mapped, and it never follows a user's pointer directly.
	if (!frame_from_user(frame))
		panic_at(frame, "page fault in the kernel at address 0x%lx", address);
	vm_fault(frame, address, access);
}

static void fault_to_signal(int signal, int code, uintptr_t address)
{
	interrupts_enable();
	CPU_COUNT(trap);
	signal_force(signal, code, address);
	interrupts_mask();
}

NOPROBE void cpu_fault(struct trapframe *frame, const char *name, int signal, int code, uintptr_t address)
{
	if (!frame_from_user(frame))
		panic_at(frame, "%s in the kernel", name);
	fault_to_signal(signal, code, address);
}

// The profile provider programs this line's timer from outside, and takes its samples at the probe.
static void profile_interrupt(struct trapframe *frame)
{
	DTRACE_PROBE1(profile, interrupt, struct trapframe *, frame);
}

static const char line_names[LINE_COUNT][8] = { "clock", "profile", "console", "disk", "link", "dtrace", "cpu" };

#define INTERRUPT_PROBE(name, line, handler) \
	DTRACE_PROBE3(sdt, name, const char *, line_names[line], void *, handler, int, line)

#define SERVE(lines, line, handler, ...) \
	if ((lines) & 1 << (line)) { \
		INTERRUPT_PROBE(interrupt__start, line, handler); \
		handler(__VA_ARGS__); \
		INTERRUPT_PROBE(interrupt__complete, line, handler); \
	}

void interrupt_dispatch(struct trapframe *frame)
{
	uint32_t lines = device_read(INTERRUPT_PENDING);

	// Acknowledge first, so that a line raised again during its handler is not lost.
	device_write(INTERRUPT_ACKNOWLEDGE, lines);
	this_cpu()->interrupt_depth++;
	SERVE(lines, LINE_PROFILE, profile_interrupt, frame);
	SERVE(lines, LINE_CPU, xcall_serve);
	SERVE(lines, LINE_CLOCK, clock_interrupt, frame);
	SERVE(lines, LINE_CONSOLE, console_interrupt);
	SERVE(lines, LINE_DISK, disk_interrupt);
	SERVE(lines, LINE_LINK, link_interrupt);
	SERVE(lines, LINE_DTRACE, dtrace_interrupt);
	this_cpu()->interrupt_depth--;

	// The deadman's timer. The clock drives it, but it has the lowest priority of all: it runs only if a thread could.
	if (!device_read(INTERRUPT_PENDING))
		this_cpu()->dtrace.heartbeats++;
}

void return_to_user(struct trapframe *frame)
{
	struct thread *thread = this_thread();

	// The test is made with interrupts masked, so nothing can come up between it and user mode.
	while (preemption_is_due(this_cpu()) || signal_pending(thread) || thread->restart || thread->restore_blocked ||
	       pid_must_prepare(&thread->proc->space->pid)) {
		interrupts_enable();
		preempt_if_due();
		if (thread->dtrace_signal || thread->dtrace_stop)
			dtrace_act_on_thread();
		signal_deliver(frame);
		if (pid_must_prepare(&thread->proc->space->pid))
			pid_prepare(thread->proc->space);
		interrupts_mask();
	}
	pid_leave_kernel(&thread->pid, frame);
}
