// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads and writes an EEPROM's file, or any other, in single system calls, timed by the guest.
 *
 * eeprom-io FILE read OFFSET LENGTH
 * eeprom-io FILE write OFFSET HEX
 *	print "ok" or the error's name, the microseconds taken, the
 *	microseconds of those that the CPU was busy, and any bytes read.
 *
 * eeprom-io FILE stress CHIP SIZE ROUNDS SEED
 *	makes random writes and reads them back, checks the whole of the model
 *	CHIP after each, and prints how many calls failed and how many bytes were wrong.
 *
 * eeprom-io FILE reads CHIP SIZE ROUNDS SEED
 *	makes random reads only, and prints the same two counts.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <linux/fewwire-sim.h>

#include "measure.h"

#define MAX_SIZE	2048
#define MAX_WRITE	40

/* Makes one read of the length in @what, or one write of the hex bytes in @what. */
static void once(int fd, bool reading, off_t offset, const char *what)
{
	long long idle, start, took;
	uint8_t data[MAX_SIZE];
	const char *outcome;
	ssize_t len, done, i;

	len = reading ? (size_t)atoi(what) : from_hex(data, MAX_SIZE, what);
	if (len > MAX_SIZE)
		errx(EXIT_FAILURE, "too long");

	idle = idle_us();
	start = now_us();
	done = reading ? pread(fd, data, len, offset) : pwrite(fd, data, len, offset);
	took = now_us() - start;
	if (done < 0)
		outcome = strerrorname_np(errno);
	else if (done < len)
		outcome = "short";
	else
		outcome = "ok";

	printf("%s %lld %lld ", outcome, took, took - (idle_us() - idle));
	for (i = 0; reading && i < done; i++)
		printf("%02x", data[i]);
	putchar('\n');
}

static void read_model(const char *chip, uint8_t *data, int size)
{
	int fd = open("/sys/kernel/debug/" SIM_DEBUGFS "/control", O_RDWR);
	char hex[2 * MAX_SIZE + 2] = "";

	if (fd < 0 || dprintf(fd, "peek %s 0 %d", chip, size) < 0 ||
	    read(fd, hex, sizeof(hex) - 1) < 2 * size)
		err(EXIT_FAILURE, "peek");
	from_hex(data, MAX_SIZE, hex);
	close(fd);
}

static void stress(int fd, const char *chip, int size, int rounds)
{
	uint8_t before[MAX_SIZE], wanted[MAX_SIZE], stored[MAX_SIZE], back[MAX_WRITE];
	int failed = 0, wrong = 0, i;

	read_model(chip, before, size);
	while (rounds--) {
		int len = 1 + random() % MAX_WRITE, offset = random() % (size - len + 1);
		bool written, read_back;

		memcpy(wanted, before, size);
		for (i = 0; i < len; i++)
			wanted[offset + i] = random();

		written = pwrite(fd, wanted + offset, len, offset) == len;
		read_back = pread(fd, back, len, offset) == len;
		failed += !written + !read_back;
		/* After a failed write, the chip's write cycle may still be running. */
		if (!written)
			usleep(20000);

		/* After a failure, each byte may be the old one or the new one. */
		read_model(chip, stored, size);
		for (i = 0; i < size; i++)
			wrong += stored[i] != wanted[i] && (written || stored[i] != before[i]);
		for (i = 0; read_back && i < len; i++)
			wrong += back[i] != stored[offset + i];
		memcpy(before, stored, size);
	}
	printf("%d %d\n", failed, wrong);
}

static void reads(int fd, const char *chip, int size, int rounds)
{
	uint8_t stored[MAX_SIZE], found[MAX_WRITE];
	int failed = 0, wrong = 0, i;

	read_model(chip, stored, size);
	while (rounds--) {
		int len = 1 + random() % MAX_WRITE, offset = random() % (size - len + 1);
		bool done = pread(fd, found, len, offset) == len;

		failed += !done;
		for (i = 0; done && i < len; i++)
			wrong += found[i] != stored[offset + i];
	}
	printf("%d %d\n", failed, wrong);
}

static int access_mode(const char *verb)
{
	if (!strcmp(verb, "read"))
		return O_RDONLY;
	if (!strcmp(verb, "write"))
		return O_WRONLY;
	return O_RDWR;
}

int main(int argc, char **argv)
{
	const char *verb = argc > 2 ? argv[2] : "";
	int access = access_mode(verb);
	int fd = argc > 2 ? open(argv[1], access) : -1;

	if (fd < 0)
		err(EXIT_FAILURE, "open");

	if (argc == 5) {
		once(fd, !strcmp(argv[2], "read"), atoi(argv[3]), argv[4]);
	} else if (argc == 7 && atoi(argv[4]) >= MAX_WRITE && atoi(argv[4]) <= MAX_SIZE) {
		srandom(atoi(argv[6]));
		if (!strcmp(verb, "reads"))
			reads(fd, argv[3], atoi(argv[4]), atoi(argv[5]));
		else
			stress(fd, argv[3], atoi(argv[4]), atoi(argv[5]));
	} else {
		errx(EXIT_FAILURE, "bad arguments");
	}

	return EXIT_SUCCESS;
}
