// Starting the other processors, interrupting them, and having them call a function.
#include "cpu.h"
#include "sdt.h"

struct cpu cpus[NCPU];
int cpu_count;
volatile int cpus_started;

// Each comes in at the kernel's entry point and takes cpus_started as its number, so they must start one at a time.
void cpus_start(void)
{
	extern char start[];

	device_write(PROCESSORS_START_ADDRESS, (uintptr_t)start);
	for (int id = 1; id < cpu_count; id++) {
		device_write(PROCESSORS_START, id);
		while (cpus_started == id)
			cpu_relax();
	}
}

// Ends a CPU's idling, or sends its thread through return_to_user.
void cpu_poke(struct cpu *cpu)
{
	if (cpu != this_cpu())
		device_write(PROCESSORS_INTERRUPT, cpu_bit(cpu));
}

// Returns when each of the targets has called the function, with interrupts masked. A target may be anywhere, even
// waiting for a spinlock, so the function must take no lock.
void xcall(cpuset_t targets, void (*function)(void *), void *argument)
{
	unsigned long saved = interrupts_mask();
	struct cpu *self = this_cpu();
	cpuset_t others = targets & ~cpu_bit(self);

	if (targets & cpu_bit(self))
		function(argument);
	if (others) {
		self->xcall_function = function;
		self->xcall_argument = argument;
		FOR_EACH_CPU(cpu) {
			if (!(others & cpu_bit(cpu)))
				continue;
			CPU_COUNT(xcalls);
			__atomic_or_fetch(&cpu->xcalls_due, cpu_bit(self), __ATOMIC_SEQ_CST);
		}
		device_write(PROCESSORS_INTERRUPT, others);
		FOR_EACH_CPU(cpu) {
			while (cpu->xcalls_due & cpu_bit(self))
				cpu_relax();
		}
	}
	interrupts_restore(saved);
}

void xcall_serve(void)
{
	unsigned long saved = interrupts_mask();
	struct cpu *self = this_cpu();

	FOR_EACH_CPU(caller) {
		if (self->xcalls_due & cpu_bit(caller)) {
			caller->xcall_function(caller->xcall_argument);
			__atomic_and_fetch(&self->xcalls_due, ~cpu_bit(caller), __ATOMIC_SEQ_CST);
		}
	}
	interrupts_restore(saved);
}
