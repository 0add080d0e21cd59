// What happens to a typed byte: signals, line editing and echo. It all runs in the console's interrupt handler.
#include "devices.h"
#include "signal.h"
#include "tty.h"

#define CONSOLE_HAS_BYTE 1
#define DELETE 0x7f

INLINE bool mode_is_on(unsigned int flag)
{
	return tty.modes.c_lflag & flag;
}

// A control character of 0 is switched off.
INLINE bool is_key(unsigned char c, int index)
{
	return c != 0 && c == tty.modes.c_cc[index];
}

INLINE bool is_shown_with_caret(unsigned char c)
{
	return mode_is_on(ECHOCTL) && ((c < ' ' && c != '\n' && c != '\t') || c == DELETE);
}

INLINE unsigned char last_typed(void)
{
	return tty.buffer[(tty.end - 1) % TTY_BUFFER_SIZE];
}

void tty_put(char c)
{
	CPU_COUNT(outch);
	if (c == '\n' && tty.modes.c_oflag & OPOST && tty.modes.c_oflag & ONLCR)
		device_write(CONSOLE_TRANSMIT, '\r');
	device_write(CONSOLE_TRANSMIT, (unsigned char)c);
}

static void echo(unsigned char c)
{
	if (!mode_is_on(ECHO) && !(c == '\n' && mode_is_on(ECHONL)))
		return;
	if (is_shown_with_caret(c)) {
		tty_put('^');
		c ^= 0x40;
	}
	tty_put(c);
}

// Takes back one character, with all its bytes if it is UTF-8.
static void erase(void)
{
	while (tty.end > tty.ready + 1 && (last_typed() & 0xc0) == 0x80)
		tty.end--;
	if (tty.end == tty.ready)
		return;
	int columns = !mode_is_on(ECHO) ? 0 : is_shown_with_caret(last_typed()) ? 2 : 1;
	tty.end--;
	while (columns-- > 0) {
		tty_put('\b');
		tty_put(' ');
		tty_put('\b');
	}
}

static void store(uint16_t marked)
{
	tty.buffer[tty.end++ % TTY_BUFFER_SIZE] = marked;
	if (marked & ENDS_LINE || !mode_is_on(ICANON))
		tty.ready = tty.end;
}

static void edit_line(unsigned char c)
{
	if (is_key(c, VERASE) || c == '\b') {
		erase();
	} else if (is_key(c, VKILL)) {
		while (tty.end > tty.ready)
			erase();
	} else if (is_key(c, VWERASE)) {
		while (tty.end > tty.ready && last_typed() == ' ')
			erase();
		while (tty.end > tty.ready && last_typed() != ' ')
			erase();
	} else if (is_key(c, VEOF)) {
		store(ENDS_LINE | NO_BYTE);
	} else if (c == '\n') {
		echo(c);
		store(c | ENDS_LINE);
	} else if (tty.end - tty.ready < TTY_BUFFER_SIZE - 1) { // Keep room for the end of the line.
		echo(c);
		store(c);
	}
}

static int signal_for(unsigned char c)
{
	if (!mode_is_on(ISIG))
		return 0;
	return is_key(c, VINTR) ? SIGINT : is_key(c, VQUIT) ? SIGQUIT : is_key(c, VSUSP) ? SIGTSTP : 0;
}

static void tty_input(unsigned char c)
{
	int signal = signal_for(c);

	CPU_COUNT(rawch);
	if (c == '\r' && tty.modes.c_iflag & IGNCR)
		return;
	if (c == '\r' && tty.modes.c_iflag & ICRNL)
		c = '\n';
	else if (c == '\n' && tty.modes.c_iflag & INLCR)
		c = '\r';

	if (signal) {
		if (!mode_is_on(NOFLSH))
			tty.read = tty.ready = tty.end;
		echo(c);
		signal_send_group(tty.foreground, signal);
	} else if (mode_is_on(ICANON)) {
		edit_line(c);
	} else {
		echo(c);
		store(c == '\n' ? c | ENDS_LINE : c);
	}
}

// Bytes that do not fit stay in the device, and are fetched when a read makes room. So no pasted text is lost.
void tty_receive(void)
{
	size_t was_ready = tty.ready;

	while (tty.end - tty.read < TTY_BUFFER_SIZE && device_read(CONSOLE_STATUS) & CONSOLE_HAS_BYTE)
		tty_input(device_read(CONSOLE_RECEIVE));
	if (tty.ready != was_ready)
		file_wakeup(&tty.waitq);
}

void console_interrupt(void)
{
	spin_lock(&tty.lock);
	tty_receive();
	spin_unlock(&tty.lock);
}
