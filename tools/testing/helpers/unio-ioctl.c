// SPDX-License-Identifier: GPL-2.0-only
/*
 * Makes one UNIO_IOC_TRANSFER on descriptor 3, as the FIELD=NUMBER arguments describe, and prints
 * the error's name or the bytes received. The default is a READ of one byte. Fails if the ioctl
 * changed the buffer beyond the bytes received.
 */

#include <linux/unio.h>

#include "ioctl-fields.h"

int main(int argc __attribute__((unused)), char **argv)
{
	static uint8_t tx[2 * UNIO_MAX_LEN] = { 0x03 }, rx[2 * UNIO_MAX_LEN];
	struct unio_ioc_transfer req = {
		.tx_buf = field(argv, "tx_buf", (uintptr_t)tx),
		.rx_buf = field(argv, "rx_buf", (uintptr_t)rx),
		.tx_len = field(argv, "tx_len", 3),
		.rx_len = field(argv, "rx_len", 1),
		.addr = field(argv, "addr", 0xa1),
		.flags = field(argv, "flags", UNIO_FORCE | UNIO_REPEATABLE),
		.reserved = field(argv, "reserved", 0),
	};
	int ret = call(argv, UNIO_IOC_TRANSFER, &req, rx, sizeof(rx));

	return report(rx, ret ? 0 : req.rx_len, sizeof(rx));
}
