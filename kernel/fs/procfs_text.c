// What the files in /proc say. All follow Linux, except /proc/processes, which is what dtlab's own ps reads.
#include "kernel.h"
#include "proc.h"
#include "procfs.h"
#include "vm.h"

#define TEXT_MAX 256
#define NSEC_PER_HUNDREDTH (NSEC_PER_SEC / 100)
#define KIB_PER_PAGE (PAGE_SIZE / 1024)

static char state_letter(struct thread *thread)
{
	switch (thread->state) {
	case THREAD_SLEEPING:
		return thread->interruptible ? 'S' : 'D';
	case THREAD_STOPPED:
		return 'T';
	case THREAD_DEAD:
		return 'Z';
	default:
		return 'R';
	}
}

INLINE long resident_pages(struct proc *proc)
{
	return proc->space ? proc->space->resident_pages : 0;
}

static void replace_all(char *text, size_t length, char from, char to)
{
	for (size_t i = 0; i < length; i++)
		text[i] = text[i] == from ? to : text[i];
}

// pid ppid pgid sid uid state cpu_ms resident_kib name args...
static size_t summary_line(struct proc *proc, char *text)
{
	size_t length = format(text, TEXT_MAX, "%d %d %d %d %u %c %ld %ld %s %s\n", proc->pid,
			       proc->parent ? proc->parent->pid : 0, proc->pgid, proc->sid, proc->uid,
			       state_letter(proc->thread), thread_cpu_time(proc->thread) / 1000000,
			       resident_pages(proc) * KIB_PER_PAGE, proc->name, proc->args);

	replace_all(text, length - 1, '\n', ' ');
	return length;
}

// Linux's fields, up to the limit on resident memory.
static size_t stat_line(struct proc *proc, char *text)
{
	struct usage *usage = &proc->usage;

	return format(text, TEXT_MAX, "%d (%s) %c %d %d %d 0 -1 0 %ld 0 %ld 0 %ld %ld 0 0 %d %d 1 0 %ld %ld %ld 0\n",
		      proc->pid, proc->name, state_letter(proc->thread), proc->parent->pid, proc->pgid, proc->sid,
		      usage->minor_faults, usage->major_faults, usage->user_ticks, usage->system_ticks, 20 + proc->nice,
		      proc->nice, proc->start_time / NSEC_PER_TICK, resident_pages(proc) * PAGE_SIZE,
		      resident_pages(proc));
}

// The kernel keeps only the start of the command line, with spaces between the arguments.
static size_t command_line(struct proc *proc, char *text)
{
	size_t length = proc->space ? string_copy(text, proc->args, TEXT_MAX) + 1 : 0;

	replace_all(text, length, ' ', '\0');
	return length;
}

// One area. The kernel keeps no name for a mapped file, unless it is the program.
static size_t map_line(struct proc *proc, long index, char *text)
{
	struct vm_area *area = proc->space ? proc->space->areas : NULL;

	while (area && index-- > 0)
		area = area->next;
	if (!area)
		return 0;
	const char *name = area->inode && area->inode == proc->executable ? proc->path : "";
	size_t length = format(text, TEXT_MAX, "%08lx-%08lx %c%c%c%c %08lx 00:00 %u %s\n", area->start, area->end,
			       area->protection & PROT_READ ? 'r' : '-', area->protection & PROT_WRITE ? 'w' : '-',
			       area->protection & PROT_EXEC ? 'x' : '-', area->shared ? 's' : 'p',
			       area->inode ? area->offset : 0, area->inode ? area->inode->number : 0, name);

	text[length - 1] = '\n'; // Even if the name was cut short.
	return length;
}

// The seconds since boot, and those spent idle.
static size_t uptime_line(char *text)
{
	long up = clock_now() / NSEC_PER_HUNDREDTH, idle = thread_cpu_time(procs[0].thread) / NSEC_PER_HUNDREDTH;

	return format(text, TEXT_MAX, "%ld.%02ld %ld.%02ld\n", up / 100, up % 100, idle / 100, idle % 100);
}

// Needs proc_lock.
static size_t file_text(uint32_t number, long part, char *text)
{
	struct proc *proc = proc_find(PROCFS_PID(number));

	if (PROCFS_NODE(number) == PROCFS_PROCESSES)
		return procs[part].state >= PROC_ALIVE ? summary_line(&procs[part], text) : 0;
	if (!proc)
		return 0;
	switch (PROCFS_NODE(number)) {
	case PROCFS_MEMINFO:
		return format(text, TEXT_MAX,
			      "MemTotal: %lu kB\nMemFree: %lu kB\nMemAvailable: %lu kB\nCached: %lu kB\n",
			      max_pfn * KIB_PER_PAGE, free_pages * KIB_PER_PAGE,
			      (free_pages + cached_pages) * KIB_PER_PAGE, cached_pages * KIB_PER_PAGE);
	case PROCFS_MOUNTS:
		return format(text, TEXT_MAX, "/dev/disk / dtfs rw 0 0\n");
	case PROCFS_UPTIME:
		return uptime_line(text);
	case PROCFS_MAPS:
		return map_line(proc, part, text);
	case PROCFS_STAT:
		return stat_line(proc, text);
	case PROCFS_CMDLINE:
		return command_line(proc, text);
	default:
		return format(text, TEXT_MAX, "%s\n", proc->name);
	}
}

static long part_count(uint32_t number)
{
	if (PROCFS_NODE(number) == PROCFS_PROCESSES)
		return NPROC;
	if (PROCFS_NODE(number) != PROCFS_MAPS)
		return 1;
	spin_lock(&proc_lock);
	struct proc *proc = proc_find(PROCFS_PID(number));
	long areas = proc && proc->space ? proc->space->area_count : 0;
	spin_unlock(&proc_lock);
	return areas;
}

// A file is made in parts, and its offset is the part's number times TEXT_MAX, plus a position in the part.
// /proc/processes has a part for each slot of procs[], maps has one for each area, and the other files have one.
static long procfs_read(struct file *file, uaddr_t buffer, size_t length, off_t *offset)
{
	uint32_t number = file->inode->number;
	long parts = part_count(number);
	char text[TEXT_MAX];
	size_t done = 0;

	while (done < length && *offset / TEXT_MAX < parts) {
		spin_lock(&proc_lock);
		size_t size = file_text(number, *offset / TEXT_MAX, text);
		spin_unlock(&proc_lock);
		size_t position = *offset % TEXT_MAX;
		size_t left = size > position ? size - position : 0;
		size_t taken = MIN(left, length - done);

		// A part may change before the next read, so split one only for a buffer that holds none whole.
		if (taken < left && done > 0)
			break;
		if (copy_to_user(buffer + done, text + position, taken))
			return done_or(done, -EFAULT);
		done += taken;
		*offset += taken < left ? taken : TEXT_MAX - position;
	}
	return done;
}

const struct file_operations procfs_operations = { .read = procfs_read, .seekable = true };
