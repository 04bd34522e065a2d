// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "transfer" verb: sends one command and prints the received bytes.
 */

#include <err.h>
#include <errno.h>
#include <limits.h>

#include "unioctl.h"

#define US_PER_BYTE	100
/* The time for the low pulse, the start header and the address, in bytes. */
#define OVERHEAD_BYTES	4

void unioctl_transfer(const struct args *args)
{
	__u16 addr = unio_parse_address(args->operands[1]);
	__u8 tx[UNIO_MAX_LEN], rx[UNIO_MAX_LEN];
	size_t tx_len, rx_len = 0;
	__u16 flags = 0;
	struct bus bus;
	int ret;

	if (args->option['f'])
		flags |= UNIO_FORCE;
	if (args->option['H'])
		flags |= UNIO_HOLD;
	if (args->option['R'])
		flags |= UNIO_REPEATABLE;
	if (args->option['r'])
		rx_len = parse_number("COUNT", args->option['r'], 0, INT_MAX);

	tx_len = parse_bytes(args->operands + 2, args->count - 2, tx, sizeof(tx));
	if (rx_len && !tx_len)
		errx(EXIT_USAGE, "-r needs a command byte to send first");

	bus_open(&bus, UNIO_PREFIX, args->operands[0]);

	if (tx_len > sizeof(tx) || rx_len > sizeof(rx))
		ret = -EMSGSIZE;
	else
		ret = unio_transfer(&bus, addr, flags, tx, tx_len, rx, rx_len);
	if (ret == -ETIME)
		warnx("at 100 kbit/s this command needs a max_irq_off_us of %zu, or -H",
		      (tx_len + rx_len + OVERHEAD_BYTES) * US_PER_BYTE);
	if (ret)
		unio_fail(&bus, addr, ret);

	print_bytes(rx, rx_len);
}
