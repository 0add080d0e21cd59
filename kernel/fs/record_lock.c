// Advisory locks on files, which keep out nothing but other such locks. Three kinds share one list:
//
//	fcntl F_SETLK      a range of bytes, owned by the process until it closes any descriptor of the file
//	fcntl F_OFD_SETLK  a range of bytes, owned by the open file
//	flock              owned by the open file. It is a lock on byte -1, so the other two never meet it
#include "file.h"
#include "proc.h"
#include "syscall.h"
#include "vm.h"

#define LOCK_SH 1
#define LOCK_EX 2
#define LOCK_NB 4
#define LOCK_UN 8

#define FLOCK_BYTE (-1)
#define RANGES_MAX 4096
#define NO_PID (-1)

struct flock {
	short l_type, l_whence;
	off_t l_start, l_len;
	pid_t l_pid;
};

// One owner's ranges in a file never overlap.
struct locked_range {
	struct inode *inode;
	void *owner;
	pid_t pid;
	int type; // F_RDLCK or F_WRLCK. A request may also be F_UNLCK.
	off_t first, last;
	struct locked_range *next;
};

static struct mutex ranges_lock = MUTEX("ranges_lock");
static struct locked_range *held, *awaited;
static int range_count;
static struct waitq ranges_changed;

INLINE bool overlap(const struct locked_range *a, const struct locked_range *b)
{
	return a->inode == b->inode && a->first <= b->last && b->first <= a->last;
}

// The lowest range that is in a request's way.
static struct locked_range *find_conflict(const struct locked_range *request)
{
	struct locked_range *found = NULL;

	for (struct locked_range *range = held; range && request->type != F_UNLCK; range = range->next) {
		if (range->owner != request->owner && overlap(range, request) &&
		    (range->type == F_WRLCK || request->type == F_WRLCK) && (!found || range->first < found->first))
			found = range;
	}
	return found;
}

// Follows who waits for whom. An open file may have many users, so only a process can be said to wait.
static bool would_deadlock(const struct locked_range *request)
{
	const struct locked_range *wanted = request;

	for (int steps = 0; wanted && wanted->pid != NO_PID && steps < NTHREAD; steps++) {
		struct locked_range *obstacle = find_conflict(wanted);

		if (!obstacle || obstacle->owner == request->owner)
			return obstacle != NULL;
		for (wanted = awaited; wanted && wanted->owner != obstacle->owner;)
			wanted = wanted->next;
	}
	return false;
}

static void range_unlink(struct locked_range **list, struct locked_range *range)
{
	while (*list != range)
		list = &(*list)->next;
	*list = range->next;
}

static int wait_for_range(struct locked_range *request, bool may_wait)
{
	int error = 0;

	while (!error && find_conflict(request)) {
		ticket_t ticket = waitq_ticket(&ranges_changed);

		if (!may_wait || would_deadlock(request))
			return may_wait ? -EDEADLK : -EAGAIN;
		request->next = awaited;
		awaited = request;
		mutex_unlock(&ranges_lock);
		error = sleep_interruptibly(&ranges_changed, ticket, FOREVER);
		mutex_lock(&ranges_lock);
		range_unlink(&awaited, request);
	}
	return error;
}

static struct locked_range *range_add(const struct locked_range *model)
{
	struct locked_range *range = range_count < RANGES_MAX ? kmalloc(sizeof(*range)) : NULL;

	if (range) {
		*range = *model;
		range->next = held;
		held = range;
		range_count++;
	}
	return range;
}

static void range_remove(struct locked_range *range)
{
	range_unlink(&held, range);
	range_count--;
	kfree(range);
}

// Whether two ranges of one owner should be one. That of flock stays apart from its neighbour, byte 0.
static bool can_merge(const struct locked_range *a, const struct locked_range *b)
{
	return a->type == b->type && a->first >= 0 && b->first >= 0 &&
	       a->first - 1 <= b->last && b->first - 1 <= a->last;
}

// Makes the request's bytes have its type, and leaves the owner's other bytes as they were.
static int apply(const struct locked_range *request)
{
	struct locked_range *new = NULL;

	if (request->type != F_UNLCK && !(new = range_add(request)))
		return -ENOLCK;
	for (struct locked_range *range = held, *next; range; range = next) {
		next = range->next;
		if (range == new || range->owner != request->owner || range->inode != request->inode)
			continue;
		if (new && can_merge(range, request)) {
			new->first = MIN(new->first, range->first);
			new->last = MAX(new->last, range->last);
			range_remove(range);
		} else if (range->first < request->first && range->last > request->last) {
			// It is cut in two. No other range can have been touched, so a failure loses nothing.
			struct locked_range *upper = range_add(range);

			if (!upper) {
				if (new)
					range_remove(new);
				return -ENOLCK;
			}
			upper->first = request->last + 1;
			range->last = request->first - 1;
		} else if (!overlap(range, request)) {
			continue;
		} else if (range->first < request->first) {
			range->last = request->first - 1;
		} else if (range->last > request->last) {
			range->first = request->last + 1;
		} else {
			range_remove(range);
		}
	}
	wakeup(&ranges_changed);
	return 0;
}

static int set_range(struct locked_range *request, bool may_wait)
{
	mutex_lock(&ranges_lock);
	int error = wait_for_range(request, may_wait);
	if (!error)
		error = apply(request);
	mutex_unlock(&ranges_lock);
	return error;
}

static void unlock_from(struct inode *inode, void *owner, off_t first, off_t last)
{
	set_range(&(struct locked_range){ inode, owner, NO_PID, F_UNLCK, first, last, NULL }, false);
}

// The owner is a process that has closed a descriptor, or an open file that is going.
void record_locks_release(struct inode *inode, void *owner)
{
	if (inode && inode->was_locked)
		unlock_from(inode, owner, FLOCK_BYTE, INT64_MAX);
}

static int read_request(struct file *file, const struct flock *lock, struct locked_range *request)
{
	off_t bases[] = { [SEEK_SET] = 0, [SEEK_CUR] = file->offset, [SEEK_END] = file->inode->disk.size };
	off_t start, length = lock->l_len;

	if (lock->l_whence < SEEK_SET || lock->l_whence > SEEK_END ||
	    (lock->l_type != F_RDLCK && lock->l_type != F_WRLCK && lock->l_type != F_UNLCK))
		return -EINVAL;
	if (__builtin_add_overflow(bases[lock->l_whence], lock->l_start, &start) ||
	    (start > 0 && length > 0 && length - 1 > INT64_MAX - start))
		return -EOVERFLOW;
	request->type = lock->l_type;
	request->first = length < 0 ? start + length : start;
	request->last = length < 0 ? start - 1 : length > 0 ? start + length - 1 : INT64_MAX;
	return start < 0 || request->first < 0 ? -EINVAL : 0;
}

static int test_range(const struct locked_range *request, struct flock *lock, uaddr_t result)
{
	if (request->type == F_UNLCK)
		return -EINVAL;
	mutex_lock(&ranges_lock);
	struct locked_range *range = find_conflict(request);
	lock->l_type = range ? range->type : F_UNLCK;
	if (range) {
		lock->l_whence = SEEK_SET;
		lock->l_start = range->first;
		lock->l_len = range->last == INT64_MAX ? 0 : range->last - range->first + 1;
		lock->l_pid = range->pid;
	}
	mutex_unlock(&ranges_lock);
	return copy_to_user(result, lock, sizeof(*lock));
}

long record_lock_control(int fd, struct file *file, int command, uaddr_t argument)
{
	bool of_file = command >= F_OFD_GETLK;
	struct locked_range request = { .inode = file->inode };
	struct flock lock;
	int error;

	if (!file->inode)
		return -EINVAL;
	if ((error = copy_from_user(&lock, argument, sizeof(lock))) || (error = read_request(file, &lock, &request)))
		return error;
	if (of_file && lock.l_pid != 0)
		return -EINVAL;
	request.owner = of_file ? (void *)file : this_proc();
	request.pid = of_file ? NO_PID : this_proc()->pid;
	if (command == F_GETLK || command == F_OFD_GETLK)
		return test_range(&request, &lock, argument);
	if ((request.type == F_RDLCK && !file_readable(file)) || (request.type == F_WRLCK && !file_writable(file)))
		return -EBADF;
	file->inode->was_locked = true;
	error = set_range(&request, command == F_SETLKW || command == F_OFD_SETLKW);
	// If another thread has closed the descriptor meanwhile, nothing would ever release the lock.
	if (!error && !of_file && descriptor_file(fd) != file) {
		record_locks_release(file->inode, this_proc());
		return -EBADF;
	}
	return error;
}

long sys_flock(int fd, int operation)
{
	struct file *file = descriptor_file(fd);
	int kind = operation & ~LOCK_NB;

	if (!file || !file->inode || (kind != LOCK_SH && kind != LOCK_EX && kind != LOCK_UN))
		return file ? -EINVAL : -EBADF;
	int type = kind == LOCK_SH ? F_RDLCK : kind == LOCK_EX ? F_WRLCK : F_UNLCK;
	struct locked_range request = { file->inode, file, NO_PID, type, FLOCK_BYTE, FLOCK_BYTE, NULL };

	file->inode->was_locked = true;
	int error = set_range(&request, false);
	if (error != -EAGAIN)
		return error;
	// Two that share a lock and both want it alone would wait for ever, unless each lets go first.
	unlock_from(file->inode, file, FLOCK_BYTE, FLOCK_BYTE);
	return set_range(&request, !(operation & LOCK_NB));
}
