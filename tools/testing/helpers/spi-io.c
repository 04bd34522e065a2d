// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sends one message through spidev, with settings that spi-tools lacks.
 *
 * spi-io [-n COUNT] DEVICE MODE TRANSFER...
 *	A transfer is a list such as tx=a5c3,rx=2,bits=12,hz=1000,cs_change=1. It may
 *	also have delay and word_delay, in microseconds. Prints "ok" or the error's
 *	name, the microseconds taken, those that the CPU was busy, and the bytes read.
 *	With -n it sends the message that often, and prints no times.
 */

#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>

#include <linux/spi/spidev.h>

#include "measure.h"

#define MAX_TRANSFERS	8
#define MAX_SIZE	4096

static uint8_t tx[MAX_TRANSFERS][MAX_SIZE], rx[MAX_TRANSFERS][MAX_SIZE];

static void parse(struct spi_ioc_transfer *xfer, int index, char *list)
{
	char *name, *value;

	while ((value = strsep(&list, ","))) {
		name = strsep(&value, "=");
		if (!value)
			errx(EXIT_FAILURE, "%s has no value", name);

		if (!strcmp(name, "tx")) {
			xfer->tx_buf = (uintptr_t)tx[index];
			xfer->len = from_hex(tx[index], MAX_SIZE, value);
		} else if (!strcmp(name, "rx")) {
			xfer->rx_buf = (uintptr_t)rx[index];
			xfer->len = atoi(value);
		} else if (!strcmp(name, "bits")) {
			xfer->bits_per_word = atoi(value);
		} else if (!strcmp(name, "hz")) {
			xfer->speed_hz = atoi(value);
		} else if (!strcmp(name, "cs_change")) {
			xfer->cs_change = atoi(value);
		} else if (!strcmp(name, "delay")) {
			xfer->delay_usecs = atoi(value);
		} else if (!strcmp(name, "word_delay")) {
			xfer->word_delay_usecs = atoi(value);
		} else {
			errx(EXIT_FAILURE, "what is %s?", name);
		}
	}
}

/* Returns "ok" or the error's name. */
static const char *send_message(int fd, uint32_t mode, struct spi_ioc_transfer *xfers, int count)
{
	uint32_t old;

	/* Set the mode only if it differs: that releases a chip select that was left asserted. */
	if (ioctl(fd, SPI_IOC_RD_MODE32, &old) < 0 ||
	    (mode != old && ioctl(fd, SPI_IOC_WR_MODE32, &mode) < 0) ||
	    ioctl(fd, _IOC(_IOC_WRITE, SPI_IOC_MAGIC, 0, count * sizeof(*xfers)), xfers) < 0)
		return strerrorname_np(errno);

	return "ok";
}

static void print_outcome(const char *outcome, long long took, long long busy,
			  const struct spi_ioc_transfer *xfers, int count)
{
	uint32_t n;
	int i;

	printf("%s %lld %lld ", outcome, took, busy);
	for (i = 0; !strcmp(outcome, "ok") && i < count; i++)
		for (n = 0; xfers[i].rx_buf && n < xfers[i].len; n++)
			printf("%02x", rx[i][n]);
	putchar('\n');
	fflush(stdout);
}

int main(int argc, char **argv)
{
	struct spi_ioc_transfer xfers[MAX_TRANSFERS] = { };
	int repeats = 0, count, fd, i;
	long long idle, start, took;
	const char *outcome;
	uint32_t mode;

	if (argc > 2 && !strcmp(argv[1], "-n")) {
		repeats = atoi(argv[2]);
		argc -= 2;
		argv += 2;
	}

	count = argc - 3;
	if (count < 1 || count > MAX_TRANSFERS)
		errx(EXIT_FAILURE, "usage: spi-io [-n COUNT] DEVICE MODE TRANSFER...");
	fd = open(argv[1], O_RDWR);
	if (fd < 0)
		err(EXIT_FAILURE, "%s", argv[1]);

	mode = strtoul(argv[2], NULL, 0);
	for (i = 0; i < count; i++)
		parse(&xfers[i], i, argv[3 + i]);

	for (i = 0; i < repeats; i++)
		print_outcome(send_message(fd, mode, xfers, count), 0, 0, xfers, count);
	if (repeats)
		return 0;

	idle = idle_us();
	start = now_us();
	outcome = send_message(fd, mode, xfers, count);
	took = now_us() - start;
	print_outcome(outcome, took, took - (idle_us() - idle), xfers, count);

	return 0;
}
