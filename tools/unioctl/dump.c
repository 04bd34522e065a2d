// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "dump" verb: shows the contents of an 11xx EEPROM.
 */

#include <ctype.h>
#include <err.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "unioctl.h"

#define EEPROM_READ		0x03
#define EEPROM_SIZE_MAX		2048
#define DUMP_LENGTH_DEFAULT	256
#define DUMP_COMMAND_MAX	16
#define DUMP_TRIES		12
#define DUMP_ROW		16

/* UNI/O has no checksum, so read the data twice. Returns -EPROTO if the two reads differ. */
static int read_twice(const struct bus *bus, __u16 addr, __u16 flags, unsigned int offset,
		      __u8 *data, unsigned int len)
{
	__u8 command[] = { EEPROM_READ, offset >> 8, offset }, second[DUMP_COMMAND_MAX];
	int ret;

	/* A read has no side effects, so it is safe even if a driver is bound to the device. */
	flags |= UNIO_REPEATABLE | UNIO_FORCE;

	ret = unio_transfer(bus, addr, flags, command, sizeof(command), data, len);
	if (ret)
		return ret;

	ret = unio_transfer(bus, addr, flags, command, sizeof(command), second, len);
	if (ret)
		return ret;

	return memcmp(data, second, len) ? -EPROTO : 0;
}

static int read_eeprom(const struct bus *bus, __u16 addr, __u16 flags, unsigned int offset,
		       __u8 *data, unsigned int length)
{
	unsigned int done = 0, max_len = DUMP_COMMAND_MAX, garbled = 0;

	while (done < length) {
		unsigned int len = MIN(max_len, length - done);
		int ret = read_twice(bus, addr, flags, offset + done, data + done, len);

		garbled = ret == -EPROTO ? garbled + 1 : 0;
		if (!ret)
			done += len;
		else if (ret == -ETIME && len > 1)
			max_len = len / 2;	/* A shorter command has fewer deadlines to miss. */
		else if (!garbled || garbled == DUMP_TRIES)
			return ret;
	}

	return 0;
}

static void print_row(unsigned int offset, const __u8 *data, unsigned int len)
{
	unsigned int i;

	printf("%08x", offset);
	for (i = 0; i < DUMP_ROW; i++) {
		if (i % (DUMP_ROW / 2) == 0)
			putchar(' ');
		if (i < len)
			printf(" %02x", data[i]);
		else
			fputs("   ", stdout);
	}

	fputs("  |", stdout);
	for (i = 0; i < len; i++)
		putchar(isprint(data[i]) ? data[i] : '.');
	puts("|");
}

/*
 * Warns if a dump of the default length may be incomplete. The chip's size is known only if a
 * driver is bound to it.
 */
static void warn_if_larger(const struct bus *bus, __u16 addr, unsigned int end)
{
	char path[PATH_MAX];
	struct stat st;

	snprintf(path, sizeof(path), "/sys/bus/unio/devices/%d-%04x/eeprom", bus->number, addr);
	if (stat(path, &st))
		warnx("stopping after byte %u of up to %d; give a LENGTH for more", end,
		      EEPROM_SIZE_MAX);
	else if (st.st_size > end)
		warnx("stopping after byte %u of the chip's %lld; give a LENGTH for more", end,
		      (long long)st.st_size);
}

void unioctl_dump(const struct args *args)
{
	__u16 addr = unio_parse_address(args->operands[1]);
	unsigned int i, length, offset = 0;
	__u8 data[EEPROM_SIZE_MAX];
	struct bus bus;
	int ret;

	if (args->count > 2)
		offset = parse_number("OFFSET", args->operands[2], 0, EEPROM_SIZE_MAX - 1);
	if (args->count > 3)
		length = parse_number("LENGTH", args->operands[3], 1, EEPROM_SIZE_MAX - offset);
	else
		length = MIN(DUMP_LENGTH_DEFAULT, EEPROM_SIZE_MAX - offset);

	bus_open(&bus, UNIO_PREFIX, args->operands[0]);

	/* Read everything before printing, so that an error leaves no partial dump. */
	ret = read_eeprom(&bus, addr, args->option['H'] ? UNIO_HOLD : 0, offset, data, length);
	if (ret)
		unio_fail(&bus, addr, ret);
	if (args->count <= 3 && offset + length < EEPROM_SIZE_MAX)
		warn_if_larger(&bus, addr, offset + length);

	if (args->option['b']) {
		fwrite(data, 1, length, stdout);
		return;
	}

	for (i = 0; i < length; i += DUMP_ROW)
		print_row(offset + i, data + i, MIN(DUMP_ROW, length - i));
	printf("%08x\n", offset + length);
}
