// /proc/stat and /proc/cpuinfo, in parts as procfs_text.c asks for them.
#include "kernel.h"
#include "proc.h"
#include "procfs.h"

struct busy_ticks {
	long user, system;
};

static struct busy_ticks busy[NCPU];

// Called at each of this CPU's ticks.
void procfs_count_tick(bool in_user_mode)
{
	if (in_user_mode)
		busy[cpu_id()].user++;
	else if (this_thread() != this_cpu()->idle)
		busy[cpu_id()].system++;
}

// User, nice, system and idle ticks, and six kinds that are not told apart here.
static size_t ticks_line(char *text, const char *label, int first, int count)
{
	long user = 0, system = 0, all = clock_now() / NSEC_PER_TICK * count;

	for (int i = first; i < first + count; i++) {
		user += busy[i].user;
		system += busy[i].system;
	}
	return format(text, PROCFS_TEXT_MAX, "cpu%s %ld 0 %ld %ld 0 0 0 0 0 0\n", label, user, system,
		      MAX(all - user - system, 0));
}

// The sum, each CPU, and then the rest.
size_t procfs_stat_text(long part, char *text)
{
	char label[4] = " ";
	int running = 0;

	if (part == 0)
		return ticks_line(text, label, 0, cpu_count);
	if (part <= cpu_count) {
		format(label, sizeof(label), "%ld", part - 1);
		return ticks_line(text, label, part - 1, 1);
	}
	FOR_EACH_CPU(cpu)
		running += cpu->queued + (cpu->thread != cpu->idle);
	return format(text, PROCFS_TEXT_MAX, "btime %ld\nprocs_running %d\n", boot_time / NSEC_PER_SEC, running);
}

size_t procfs_cpuinfo_text(long cpu, char *text)
{
	return format(text, PROCFS_TEXT_MAX,
		      "processor\t: %ld\nmodel name\t: dtlab %s\ncpu MHz\t\t: 1000.000\nphysical id\t: 0\n"
		      "siblings\t: %d\ncore id\t\t: %ld\ncpu cores\t: %d\n\n",
		      cpu, MACHINE_NAME, cpu_count, cpu, cpu_count);
}
