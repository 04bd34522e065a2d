// SPDX-License-Identifier: GPL-2.0-only
/*
 * Performs the operations that stty lacks on the terminal that is standard input.
 *
 * tty-io STEP...
 *	speed=BAUD	sets any baud rate, and prints the rate that the port chose
 *	send=FILE	names the file that the next "swap" writes to the port
 *	swap=FILE	writes that file while it reads from the port into FILE, until both
 *			directions have been idle for the timeout. Prints the microseconds
 *			up to the last byte, and the microseconds that the CPU was busy.
 *	patience=MS	sets the timeout of "swap", which is 20 ms by default
 *	drain		waits as tcdrain() does
 *	break=US	sends a break
 *	set=BITS, clear=BITS, lines, wait=BITS	the modem lines, as TIOCM bits
 *	rs485=FLAGS,BEFORE,AFTER
 *	counts		prints TIOCGICOUNT's counters
 *	peer=NAME,VALUE	sets a value of the serial peer, without the delay of a new process
 */

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <asm/termbits.h>
#include <linux/serial.h>

#include "measure.h"

#define MAX_SIZE	1000000

static uint8_t out[MAX_SIZE], in[MAX_SIZE];
static size_t out_len;
static int timeout_ms = 20;

static long must(long result, const char *what)
{
	if (result < 0)
		err(EXIT_FAILURE, "%s", what);

	return result;
}

static void set_speed(unsigned int baud)
{
	struct termios2 termios;

	must(ioctl(0, TCGETS2, &termios), "TCGETS2");
	termios.c_cflag = (termios.c_cflag & ~(CBAUD | CIBAUD)) | BOTHER;
	termios.c_ospeed = baud;
	must(ioctl(0, TCSETSW2, &termios), "TCSETSW2");
	must(ioctl(0, TCGETS2, &termios), "TCGETS2");
	printf("speed=%u\n", termios.c_ospeed);
}

static void swap(const char *path)
{
	long long idle = idle_us(), start = now_us(), took;
	int flags = fcntl(0, F_GETFL), queued = 0;
	struct pollfd tty = { .fd = 0 };
	size_t sent = 0, got = 0;
	ssize_t len = 1;

	fcntl(0, F_SETFL, flags | O_NONBLOCK);
	while (len) {
		tty.events = POLLIN | (sent < out_len ? POLLOUT : 0);
		if (!must(poll(&tty, 1, timeout_ms), "poll")) {
			len = queued;
			must(ioctl(0, TIOCOUTQ, &queued), "TIOCOUTQ");
			len = queued || len;
		} else if (tty.revents & POLLOUT && sent < out_len) {
			sent += must(write(0, out + sent, out_len - sent), "write");
		} else {
			len = must(read(0, in + got, MAX_SIZE - got), "read");
			got += len;
		}
	}
	fcntl(0, F_SETFL, flags);
	out_len = 0;

	took = now_us() - start;
	printf("us=%lld busy_us=%lld\n", took - 1000LL * timeout_ms, took - (idle_us() - idle));
	must(write(must(creat(path, 0644), path), in, got), path);
}

static void counts(void)
{
	struct serial_icounter_struct n;

	must(ioctl(0, TIOCGICOUNT, &n), "TIOCGICOUNT");
	printf("rx=%d tx=%d frame=%d parity=%d brk=%d overrun=%d buf_overrun=%d\n", n.rx, n.tx,
	       n.frame, n.parity, n.brk, n.overrun, n.buf_overrun);
	printf("cts=%d dsr=%d dcd=%d rng=%d\n", n.cts, n.dsr, n.dcd, n.rng);
}

static void set_rs485(const char *list)
{
	struct serial_rs485 config = { };

	if (sscanf(list, "%u,%u,%u", &config.flags, &config.delay_rts_before_send,
		   &config.delay_rts_after_send) != 3)
		errx(EXIT_FAILURE, "rs485 takes three numbers");
	must(ioctl(0, TIOCSRS485, &config), "TIOCSRS485");
}

static void set_peer(char *value)
{
	int fd = must(open("/sys/kernel/debug/fewwire-sim/control", O_WRONLY), "the board");
	const char *name = strsep(&value, ",");

	must(dprintf(fd, "set serial-peer %s %s\n", name, value ?: ""), name);
	close(fd);
}

static void step(const char *name, char *value)
{
	int number = strtol(value, NULL, 0);

	if (!strcmp(name, "speed")) {
		set_speed(number);
	} else if (!strcmp(name, "send")) {
		out_len = must(read(must(open(value, O_RDONLY), value), out, MAX_SIZE), value);
	} else if (!strcmp(name, "swap")) {
		swap(value);
	} else if (!strcmp(name, "patience")) {
		timeout_ms = number;
	} else if (!strcmp(name, "drain")) {
		must(ioctl(0, TCSBRK, 1), name);
	} else if (!strcmp(name, "break")) {
		must(ioctl(0, TIOCSBRK), name);
		usleep(number);
		must(ioctl(0, TIOCCBRK), name);
	} else if (!strcmp(name, "set") || !strcmp(name, "clear")) {
		must(ioctl(0, *name == 's' ? TIOCMBIS : TIOCMBIC, &number), name);
	} else if (!strcmp(name, "lines")) {
		must(ioctl(0, TIOCMGET, &number), name);
		printf("lines=%d\n", number);
	} else if (!strcmp(name, "wait")) {
		must(ioctl(0, TIOCMIWAIT, number), name);
	} else if (!strcmp(name, "rs485")) {
		set_rs485(value);
	} else if (!strcmp(name, "counts")) {
		counts();
	} else if (!strcmp(name, "peer")) {
		set_peer(value);
	} else {
		errx(EXIT_FAILURE, "what is %s?", name);
	}
}

int main(int argc, char **argv)
{
	static char none[1];
	char *name, *value;
	int i;

	for (i = 1; i < argc; i++) {
		value = argv[i];
		name = strsep(&value, "=");
		step(name, value ?: none);
	}

	return 0;
}
