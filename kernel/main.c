// Start-up. The code that boots each CPU ends as its idle thread.
#include "devices.h"
#include "file.h"
#include "kernel.h"
#include "proc.h"
#include "signal.h"
#include "vm.h"

#define INIT_PATH "/sbin/init"
#define FLUSH_INTERVAL (5 * NSEC_PER_SEC)

// Process 1. Mounting waits for the disk, so it needs a thread that can sleep.
static void init_main(void)
{
	init_proc = this_proc();
	fs_mount();
	if (file_open(AT_FDCWD, "/dev/console", O_RDWR, 0) < 0)
		panic("cannot open /dev/console");
	descriptor_install(descriptor_hold(0), 1, false);
	descriptor_install(descriptor_hold(0), 2, false);

	kprintf("starting %s\n", INIT_PATH);
	int error = exec_init(INIT_PATH);
	if (error)
		panic("cannot run %s: error %d", INIT_PATH, -error);
}

// Process 2.
static void fsflush_main(void)
{
	for (;;) {
		sleep_until(clock_now() + FLUSH_INTERVAL);
		fs_sync();
	}
}

static void cpu_join(uint32_t interrupt_lines)
{
	clock_init();
	device_write(INTERRUPT_ENABLE, interrupt_lines);
	cpus_started++;
}

void kernel_main(void)
{
	if (cpus_started > 0) {
		cpu_join(1 << LINE_CLOCK | 1 << LINE_PROFILE | 1 << LINE_DTRACE | 1 << LINE_CPU);
		idle();
	}
	proc_init();
	page_init();
	cache_init();
	kprintf("dtlab kernel on %s: %lu MiB in pages of %lu KiB\n", MACHINE_NAME, max_pfn * PAGE_SIZE >> 20,
		PAGE_SIZE >> 10);
	cpu_join((1 << LINE_COUNT) - 1);
	cpus_start();

	proc_spawn("init", init_main);
	proc_spawn("fsflush", fsflush_main);
	idle();
}
