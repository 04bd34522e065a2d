// SPDX-License-Identifier: GPL-2.0-only
/*
 * Makes one 1-Wire ioctl on descriptor 3, as the FIELD=NUMBER arguments describe, and prints the
 * error's name or the bytes received. The default reads the first byte of the board's DS2431, and
 * search=1 makes a search instead. Fails if the ioctl changed the buffer beyond the bytes received.
 */

#include <linux/onewire.h>

#include "ioctl-fields.h"

#define DS2431_ROM	0x9700001e4c9a352dULL
#define READ_MEMORY	0xf0

static uint8_t rx[2 * ONEWIRE_MAX_DEVICES * sizeof(__u64)];

static size_t search(char **argv)
{
	struct onewire_ioc_search req = {
		.roms = field(argv, "roms", (uintptr_t)rx),
		.capacity = field(argv, "capacity", ONEWIRE_MAX_DEVICES),
		.flags = field(argv, "flags", 0),
	};
	int ret = call(argv, ONEWIRE_IOC_SEARCH, &req, rx, sizeof(rx));

	return ret < 0 ? 0 : ret * sizeof(__u64);
}

static size_t transfer(char **argv)
{
	static uint8_t tx[2 * ONEWIRE_MAX_LEN] = { READ_MEMORY };
	struct onewire_ioc_transfer req = {
		.rom = field(argv, "rom", DS2431_ROM),
		.tx_buf = field(argv, "tx_buf", (uintptr_t)tx),
		.rx_buf = field(argv, "rx_buf", (uintptr_t)rx),
		.tx_len = field(argv, "tx_len", 3),
		.rx_len = field(argv, "rx_len", 1),
		.pullup_us = field(argv, "pullup_us", 0),
		.flags = field(argv, "flags", ONEWIRE_FORCE | ONEWIRE_REPEATABLE),
	};

	return call(argv, ONEWIRE_IOC_TRANSFER, &req, rx, sizeof(rx)) ? 0 : req.rx_len;
}

int main(int argc __attribute__((unused)), char **argv)
{
	return report(rx, field(argv, "search", 0) ? search(argv) : transfer(argv), sizeof(rx));
}
