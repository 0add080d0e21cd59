// Gives the tracer a process's pages to patch. They must be the process's alone, or a probe would reach every process
// that runs the same file, and the file's pages in the cache as well.
#include "kernel.h"
#include "proc.h"
#include "vm.h"

volatile uint32_t pid_watching;
struct pid_message pid_messages[NCPU];

// This is only ever called at the tracer's wish, so the tracer is there to take the trap.
static NOPROBE uaddr_t tell_tracer(enum pid_purpose purpose, uaddr_t address, void *page, pte_t *pte)
{
	struct pid_message *message = &pid_messages[cpu_id()];

	*message = (struct pid_message){ purpose, address, page, pte };
	asm volatile("pid_tracer_trap: " PROBE_TRAP : : "r"(message) : "memory");
	return message->address;
}

// Called after a file has been mapped or unmapped. The tracer hears of it before the thread returns to user mode, so a
// library has its probes before its first instruction runs.
void pid_files_changed(struct address_space *space)
{
	static uint32_t latest;

	space->pid.version = __atomic_add_fetch(&latest, 1, __ATOMIC_RELAXED);
	if (pid_watching || space->pid.tracer)
		space->pid.wanted = space->pid.is_new = true;
}

void pid_divert(uaddr_t pc)
{
	tell_tracer(PID_DIVERT, pc, NULL, NULL);
}

static bool map_scratch(struct address_space *space, int index)
{
	uaddr_t start = space->pid.scratch[index], end = start + PID_SCRATCH_SIZE;

	if (!(space->pid.has_scratch & 1 << index) && end <= USER_TOP && vm_is_free(space, start, end) &&
	    vm_map_anonymous(space, start, end, PROT_READ | PROT_EXEC) == 0)
		space->pid.has_scratch |= 1 << index;
	return space->pid.has_scratch & 1 << index;
}

static void hand_over_pages(struct address_space *space)
{
	for (uaddr_t address = tell_tracer(PID_PATCH, 0, NULL, NULL); address;) {
		int scratch = pid_scratch_index(&space->pid, address);
		void *page = scratch < 0 || map_scratch(space, scratch) ? vm_own_page(space, address) : NULL;

		if (!page)
			kprintf("pid: process %d cannot be traced at 0x%lx\n", this_proc()->pid, address);
		address = tell_tracer(PID_PATCH, address, page, page ? pte_find(space, address) : NULL);
	}
}

// Called on the way to user mode. The process does this for itself, since loading a page may sleep. The tracer has
// interrupted every CPU, so all of its running threads come here: one does the work, and the rest wait for the lock.
void pid_prepare(struct address_space *space)
{
	rw_lock_write(&space->lock);
	if (space->pid.wanted) {
		space->pid.preparing = true;
		if (space->pid.is_new)
			tell_tracer(PID_ANNOUNCE, 0, NULL, NULL);
		space->pid.is_new = false;
		space->pid.wanted = false;
		hand_over_pages(space);
		space->pid.preparing = false;
	}
	rw_unlock(&space->lock);
}

// Nobody would take the traps that a child of fork inherited. Returns false if memory is short. Needs the
// parent's lock, so that no thread of its hands over another page meanwhile.
bool pid_clean_child(struct address_space *child, struct address_space *parent)
{
	if (!parent->pid.has_scratch)
		return true;
	for (int i = 0; i < PID_SCRATCH_MAX; i++) {
		uaddr_t start = parent->pid.scratch[i];

		if (parent->pid.has_scratch & 1 << i && vm_unmap(child, start, start + PID_SCRATCH_SIZE))
			return false;
	}

	for (uaddr_t address = tell_tracer(PID_CLEAN, 0, NULL, NULL); address;) {
		struct vm_area *area = area_find(child, address);

		// The child was not given these pages, and will fault the file's own in. Go on to the next area.
		if (area && area_is_as_in_file(area)) {
			address = tell_tracer(PID_CLEAN, area->end - PAGE_SIZE, NULL, NULL);
			continue;
		}
		bool is_private = area && !area->shared;
		void *page = is_private ? vm_own_page(child, address) : NULL;

		if (is_private && !page)
			return false;
		address = tell_tracer(PID_CLEAN, address, page, NULL);
	}
	return true;
}
