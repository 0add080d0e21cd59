// The devices that have no hardware behind them: null, zero, full and random.
#include "devices.h"
#include "file.h"
#include "kernel.h"
#include "proc.h"
#include "syscall.h"
#include "vm.h"

enum memory_minor { MINOR_NULL = 3, MINOR_ZERO = 5, MINOR_FULL = 7 };

// The SplitMix64 generator, seeded by the machine, so that a run can be repeated. It keeps no secrets.
static uint64_t random_word(void)
{
	static uint64_t state;

	if (state == 0) {
		state = device_read(SYSTEM_ENTROPY);
		state = state << 32 | device_read(SYSTEM_ENTROPY);
	}
	uint64_t word = __atomic_add_fetch(&state, 0x9e3779b97f4a7c15, __ATOMIC_RELAXED);
	word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
	word = (word ^ word >> 27) * 0x94d049bb133111eb;
	return word ^ word >> 31;
}

void random_bytes(void *buffer, size_t length)
{
	for (size_t done = 0; done < length; done += sizeof(uint64_t)) {
		uint64_t word = random_word();
		memcpy(buffer + done, &word, MIN(sizeof(word), length - done));
	}
}

static long fill_user_buffer(uaddr_t buffer, size_t length, bool random)
{
	char bytes[256];
	size_t done = 0;

	while (done < length && transfer_may_go_on()) {
		size_t part = rest_of_page(buffer + done, random ? MIN(length - done, sizeof(bytes)) : length - done);

		if (random)
			random_bytes(bytes, part);
		if (copy_to_user(buffer + done, random ? bytes : NULL, part))
			return done_or(done, -EFAULT);
		done += part;
	}
	return done;
}

long sys_getrandom(uaddr_t buffer, size_t length)
{
	return fill_user_buffer(buffer, MIN(length, TRANSFER_MAX), true);
}

static long memory_read(struct file *file, uaddr_t buffer, size_t length, off_t *offset UNUSED)
{
	int minor = MINOR(file->inode->disk.device);

	return minor == MINOR_NULL ? 0 : fill_user_buffer(buffer, length, minor != MINOR_ZERO && minor != MINOR_FULL);
}

static long memory_write(struct file *file, uaddr_t buffer UNUSED, size_t length, off_t *offset UNUSED)
{
	return MINOR(file->inode->disk.device) == MINOR_FULL ? -ENOSPC : (long)length;
}

const struct file_operations memory_operations = { .read = memory_read, .write = memory_write, .seekable = true };
