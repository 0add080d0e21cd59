// A program that gets ENOSYS seldom says what it wanted. So the kernel remembers, and if the program then fails, leaves
// a note for the host to pass on.
#include "kernel.h"
#include "signal.h"
#include "syscall.h"

#define NOTES 8
#define NAME_SIZE 24

// All of Linux's calls, from its headers. The Makefile makes the list.
static const char linux_calls[][NAME_SIZE] = {
#include "linux_calls.h"
};

struct missing_call_note {
	pid_t pid;
	char program[16], call[NAME_SIZE];
};

// The latest, in a ring.
struct missing_call_note missing_call_notes[NOTES];
unsigned int missing_call_count;

// The C library tries rseq in every program, and never minds.
void missing_call_remember(long number)
{
	if (number != SYS_rseq)
		this_proc()->missing_call = 1 + (unsigned short)number;
}

static bool is_failure(int wait_status)
{
	return wait_status != STATUS_EXITED(0) && wait_status != STATUS_KILLED(SIGKILL) &&
	       wait_status != STATUS_KILLED(SIGTERM) && wait_status != STATUS_KILLED(SIGINT) &&
	       wait_status != STATUS_KILLED(SIGPIPE);
}

void missing_call_report(struct proc *proc, int wait_status)
{
	int number = proc->missing_call - 1;

	if (number < 0 || !is_failure(wait_status))
		return;
	unsigned int count = __atomic_fetch_add(&missing_call_count, 1, __ATOMIC_RELAXED);
	struct missing_call_note *note = &missing_call_notes[count % NOTES];
	note->pid = proc->pid;
	string_copy(note->program, proc->name, sizeof(note->program));
	if (number < LENGTH(linux_calls) && linux_calls[number][0])
		string_copy(note->call, linux_calls[number], NAME_SIZE);
	else
		format(note->call, NAME_SIZE, "number %d", number);
}
