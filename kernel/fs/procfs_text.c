// What the files in /proc say. All follow Linux, except /proc/processes, which is what dtlab's own ps reads.
#include "kernel.h"
#include "proc.h"
#include "procfs.h"
#include "vm.h"

#define TEXT_MAX PROCFS_TEXT_MAX
#define NSEC_PER_HUNDREDTH (NSEC_PER_SEC / 100)
#define KIB_PER_PAGE (PAGE_SIZE / 1024)

// A process is running if any of its threads is, and is otherwise as its oldest is.
static char state_letter(struct proc *proc)
{
	if (!proc->thread)
		return 'Z';
	FOR_EACH_THREAD(thread, proc) {
		if (thread->state == THREAD_RUNNING || thread->state == THREAD_RUNNABLE)
			return 'R';
	}
	return proc->thread->stopped ? 'T' : proc->thread->interruptible ? 'S' : 'D';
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
			       state_letter(proc), usage_total(proc).cpu_time / 1000000,
			       resident_pages(proc) * KIB_PER_PAGE, proc->name, proc->args);

	replace_all(text, length - 1, '\n', ' ');
	return length;
}

// Linux's fields, up to the limit on resident memory.
static size_t stat_line(struct proc *proc, char *text)
{
	struct usage usage = usage_total(proc);

	return format(text, TEXT_MAX, "%d (%s) %c %d %d %d 0 -1 0 %ld 0 %ld 0 %ld %ld 0 0 %d %d %d 0 %ld %ld %ld 0\n",
		      proc->pid, proc->name, state_letter(proc), proc->parent->pid, proc->pgid, proc->sid,
		      usage.minor_faults, usage.major_faults, usage.user_ticks, usage.system_ticks, 20 + proc->nice,
		      proc->nice, MAX(proc->thread_count, 1), proc->start_time / NSEC_PER_TICK,
		      resident_pages(proc) * PAGE_SIZE, resident_pages(proc));
}

// The kernel keeps only the start of the command line, with spaces between the arguments.
static size_t command_line(struct proc *proc, char *text)
{
	size_t length = proc->space ? string_copy(text, proc->args, TEXT_MAX) + 1 : 0;

	replace_all(text, length, ' ', '\0');
	return length;
}

// One area. The kernel keeps no name for a mapped file, unless it is the program.
static size_t area_line(struct proc *proc, struct vm_area *area, char *text)
{
	const char *name = area->inode && area->inode == proc->executable ? proc->path : "";
	size_t length = format(text, TEXT_MAX, "%08lx-%08lx %c%c%c%c %08lx 00:00 %u %s\n", area->start, area->end,
			       area->protection & PROT_READ ? 'r' : '-', area->protection & PROT_WRITE ? 'w' : '-',
			       area->protection & PROT_EXEC ? 'x' : '-', area->shared ? 's' : 'p',
			       area->inode ? area->offset : 0, area->inode ? area->inode->number : 0, name);

	text[length - 1] = '\n'; // Even if the name was cut short.
	return length;
}

// Unlike the others it takes proc_lock itself, since it has to wait for the address space's lock.
static size_t map_line(pid_t pid, long index, char *text)
{
	spin_lock(&proc_lock);
	struct proc *proc = proc_find(pid);
	struct address_space *space = proc && proc->space ? space_hold(proc->space) : NULL;
	spin_unlock(&proc_lock);
	if (!space)
		return 0;

	rw_lock_read(&space->lock);
	struct vm_area *area = space->areas;
	while (area && index-- > 0)
		area = area->next;
	size_t length = area ? area_line(proc, area, text) : 0;
	rw_unlock(&space->lock);
	space_release(space);
	return length;
}

// The seconds since boot, and those spent idle.
static size_t uptime_line(char *text)
{
	long up = clock_now() / NSEC_PER_HUNDREDTH, idle = usage_total(&procs[0]).cpu_time / NSEC_PER_HUNDREDTH;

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
	case PROCFS_SYSTEM_STAT:
		return procfs_stat_text(part, text);
	case PROCFS_CPUINFO:
		return procfs_cpuinfo_text(part, text);
	case PROCFS_STAT:
		return stat_line(proc, text);
	case PROCFS_CMDLINE:
		return command_line(proc, text);
	default:
		return format(text, TEXT_MAX, "%s\n", proc->name);
	}
}

static size_t part_text(uint32_t number, long part, char *text)
{
	if (PROCFS_NODE(number) == PROCFS_MAPS)
		return map_line(PROCFS_PID(number), part, text);
	spin_lock(&proc_lock);
	size_t size = file_text(number, part, text);
	spin_unlock(&proc_lock);
	return size;
}

static long part_count(uint32_t number)
{
	if (PROCFS_NODE(number) == PROCFS_PROCESSES)
		return NPROC;
	if (PROCFS_NODE(number) == PROCFS_SYSTEM_STAT)
		return 1 + cpu_count + 1;
	if (PROCFS_NODE(number) == PROCFS_CPUINFO)
		return cpu_count;
	if (PROCFS_NODE(number) != PROCFS_MAPS)
		return 1;
	spin_lock(&proc_lock);
	struct proc *proc = proc_find(PROCFS_PID(number));
	long areas = proc && proc->space ? proc->space->area_count : 0;
	spin_unlock(&proc_lock);
	return areas;
}

// A file is made in parts, and its offset is the part's number times TEXT_MAX, plus a position in the part.
// /proc/processes has a part for each slot of procs[], maps has one for each area, and most other files have one.
static long procfs_read(struct file *file, uaddr_t buffer, size_t length, off_t *offset)
{
	uint32_t number = file->inode->number;
	long parts = part_count(number);
	char text[TEXT_MAX];
	size_t done = 0;

	while (done < length && *offset / TEXT_MAX < parts) {
		size_t size = part_text(number, *offset / TEXT_MAX, text);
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
