// /dev/console and /dev/tty, which are the same terminal. Bytes pass through a small buffer on the stack, because user
// memory cannot be touched under a spinlock.
#include "devices.h"
#include "signal.h"
#include "syscall.h"
#include "tty.h"
#include "vm.h"

#define MINOR_TTY 0 // /dev/tty is only for the session that has the terminal.
#define CONTROL(letter) ((letter) & 0x1f)
#define NSEC_PER_VTIME (NSEC_PER_SEC / 10)

struct tty tty = {
	.lock.name = "tty",
	.session = 1,
	.foreground = 1,
	.modes = {
		.c_iflag = ICRNL,
		.c_oflag = OPOST | ONLCR,
		.c_cflag = B38400 | CS8 | CREAD,
		.c_lflag = ISIG | ICANON | ECHO | ECHOE | ECHOK | ECHOCTL | IEXTEN,
		.c_cc = {
			[VINTR] = CONTROL('C'),
			[VQUIT] = CONTROL('\\'),
			[VERASE] = 0x7f,
			[VKILL] = CONTROL('U'),
			[VEOF] = CONTROL('D'),
			[VSUSP] = CONTROL('Z'),
			[VWERASE] = CONTROL('W'),
#if VMIN != VEOF
			[VMIN] = 1,
#endif
		},
	},
};

static int console_open(struct file *file)
{
	file->waitq = &tty.waitq;
	return MINOR(file->inode->disk.device) == MINOR_TTY && this_proc()->sid != tty.session ? -ENXIO : 0;
}

// A background job that reads is stopped until the shell brings it forward.
static int check_foreground(void)
{
	struct proc *proc = this_proc();

	if (proc->sid != tty.session || proc->pgid == tty.foreground || proc == init_proc)
		return 0;
	if (signal_ignored(proc, SIGTTIN) || this_thread()->blocked & SIGNAL_BIT(SIGTTIN))
		return -EIO;
	signal_send_group(proc->pgid, SIGTTIN);
	return -ERESTARTSYS;
}

// Takes ready bytes, but in canonical mode no more than a line. Sets *ended if the read should go no further.
static size_t take_bytes(char *bytes, size_t length, bool *ended)
{
	size_t count = 0;

	spin_lock(&tty.lock);
	while (!*ended && tty.read < tty.ready) {
		uint16_t marked = tty.buffer[tty.read % TTY_BUFFER_SIZE];

		if (!(marked & NO_BYTE)) {
			if (count == length)
				break;
			bytes[count++] = marked;
		}
		tty.read++;
		*ended = marked & ENDS_LINE && tty.modes.c_lflag & ICANON;
	}
	if (tty.modes.c_lflag & ICANON)
		CPU_COUNT_BY(canch, count);
	tty_receive();
	spin_unlock(&tty.lock);
	return count;
}

static long console_read(struct file *file, uaddr_t buffer, size_t length, off_t *offset UNUSED)
{
	bool may_be_empty = !(tty.modes.c_lflag & ICANON) && tty.modes.c_cc[VMIN] == 0;
	ticket_t ticket = waitq_ticket(&tty.waitq.blocked);
	int error = check_foreground();
	bool ended = false;
	char bytes[128];
	size_t done = 0;

	if (error || length == 0)
		return error;
	if (may_be_empty && tty.read == tty.ready && !(file->flags & O_NONBLOCK)) {
		nsec_t deadline = clock_now() + tty.modes.c_cc[VTIME] * NSEC_PER_VTIME;

		if (sleep_interruptibly(&tty.waitq.blocked, ticket, deadline) == -ERESTARTSYS)
			return -ERESTARTSYS;
	}
	while (done < length && !ended && tty.read < tty.ready) {
		size_t count = take_bytes(bytes, MIN(length - done, sizeof(bytes)), &ended);

		if (copy_to_user(buffer + done, bytes, count))
			return done_or(done, -EFAULT);
		done += count;
	}
	return done_or(done, ended || may_be_empty ? 0 : -EAGAIN);
}

// file_write calls this again for the rest.
static long console_write(struct file *file UNUSED, uaddr_t buffer, size_t length, off_t *offset UNUSED)
{
	char bytes[128];
	size_t count = MIN(length, sizeof(bytes));

	if (!transfer_may_go_on())
		return -EINTR;
	if (copy_from_user(bytes, buffer, count))
		return -EFAULT;
	spin_lock(&tty.lock);
	for (size_t i = 0; i < count; i++)
		tty_put(bytes[i]);
	spin_unlock(&tty.lock);
	return count;
}

static int console_poll(struct file *file UNUSED)
{
	return POLLOUT | (tty.read < tty.ready ? POLLIN : 0);
}

static void change_modes(const struct termios *modes, bool discard_input)
{
	spin_lock(&tty.lock);
	tty.modes = *modes;
	if (discard_input)
		tty.read = tty.ready = tty.end;
	if (!(modes->c_lflag & ICANON))
		tty.ready = tty.end;
	tty_receive();
	spin_unlock(&tty.lock);
	file_wakeup(&tty.waitq);
}

static long get_size(uaddr_t result)
{
	uint32_t actual = device_read(CONSOLE_SIZE);
	struct winsize size = tty.size.ws_col ? tty.size : (struct winsize){ .ws_row = actual >> 16, .ws_col = actual };

	return copy_to_user(result, &size, sizeof(size));
}

static long console_ioctl(struct file *file UNUSED, unsigned int request, uaddr_t argument)
{
	struct termios modes = tty.modes;
	int number;

	switch (request) {
	case TCGETS:
		return copy_to_user(argument, &modes, sizeof(modes));
	case TCSETS:
	case TCSETSW:
	case TCSETSF:
		if (copy_from_user(&modes, argument, sizeof(modes)))
			return -EFAULT;
		change_modes(&modes, request == TCSETSF);
		return 0;
	case TCFLSH:
		change_modes(&modes, argument != TCOFLUSH);
		return 0;
	case TCSBRK:
		return 0; // tcdrain: output is never held back.
	case TIOCGWINSZ:
		return get_size(argument);
	case TIOCSWINSZ:
		if (copy_from_user(&tty.size, argument, sizeof(tty.size)))
			return -EFAULT;
		signal_send_group(tty.foreground, SIGWINCH);
		return 0;
	case TIOCSCTTY:
		tty.session = this_proc()->sid;
		tty.foreground = this_proc()->pgid;
		return 0;
	case TIOCGPGRP:
		// A shell of another session would wait for ever to be brought to the foreground.
		if (this_proc()->sid != tty.session)
			return -ENOTTY;
		return copy_to_user(argument, &tty.foreground, sizeof(tty.foreground));
	case TIOCSPGRP:
		if (copy_from_user(&number, argument, sizeof(number)))
			return -EFAULT;
		if (number <= 0)
			return -EINVAL;
		tty.session = this_proc()->sid;
		tty.foreground = number;
		return 0;
	case FIONREAD:
		number = tty.ready - tty.read;
		return copy_to_user(argument, &number, sizeof(number));
	default:
		return -ENOTTY;
	}
}

const struct file_operations console_operations = {
	.open = console_open,
	.read = console_read,
	.write = console_write,
	.poll = console_poll,
	.ioctl = console_ioctl,
};
