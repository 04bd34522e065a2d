// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "transfer" verb: runs one transaction and prints the received bytes.
 */

#include <err.h>
#include <errno.h>
#include <limits.h>
#include <stdint.h>
#include <string.h>
#include <sys/ioctl.h>

#include "onewirectl.h"

#define US_PER_MS	1000

static void set_device(struct onewire_ioc_transfer *request, const char *device)
{
	if (!strcmp(device, "all"))
		request->flags |= ONEWIRE_SKIP_ROM;
	else if (!strcmp(device, "none"))
		request->flags |= ONEWIRE_NO_ROM;
	else
		request->rom = parse_rom(device);

	if (!request->rom && request->flags & (ONEWIRE_OVERDRIVE | ONEWIRE_PROVE))
		errx(EXIT_USAGE, "-o and -P need one device, not \"%s\"", device);
}

static void set_crc(struct onewire_ioc_transfer *request, const char *bits)
{
	if (!strcmp(bits, "8"))
		request->flags |= ONEWIRE_CHECK_CRC8;
	else if (!strcmp(bits, "16"))
		request->flags |= ONEWIRE_CHECK_CRC16;
	else
		errx(EXIT_USAGE, "-c takes 8 or 16, not \"%s\"", bits);

	/* A CRC-16 takes two bytes. A CRC-8 takes one, and needs a received byte to cover. */
	if (request->rx_len < 2)
		errx(EXIT_USAGE, "-c needs a COUNT after -r of 2 or more, which includes the CRC");
}

static void set_options(struct onewire_ioc_transfer *request, const char *const *option)
{
	if (option['f'])
		request->flags |= ONEWIRE_FORCE;
	if (option['o'])
		request->flags |= ONEWIRE_OVERDRIVE;
	if (option['R'])
		request->flags |= ONEWIRE_REPEATABLE;
	if (option['P'])
		request->flags |= ONEWIRE_PROVE;
	if (option['w'])
		request->flags |= ONEWIRE_WATCH;
	if (option['p'])
		request->pullup_us = US_PER_MS * parse_number("MS", option['p'], 0,
							      ONEWIRE_MAX_PULLUP_US / US_PER_MS);
	if (option['r'])
		request->rx_len = parse_number("COUNT", option['r'], 0, INT_MAX);
	if (option['c'])
		set_crc(request, option['c']);
}

void onewirectl_transfer(const struct args *args)
{
	__u8 tx[ONEWIRE_MAX_LEN], rx[ONEWIRE_MAX_LEN];
	struct onewire_ioc_transfer request = { .tx_buf = (uintptr_t)tx, .rx_buf = (uintptr_t)rx };
	const char *device = args->operands[1];
	struct bus bus;

	set_options(&request, args->option);
	set_device(&request, device);
	request.tx_len = parse_bytes(args->operands + 2, args->count - 2, tx, sizeof(tx));
	if (request.pullup_us && !request.tx_len)
		errx(EXIT_USAGE, "-p needs a command byte to send first");

	bus_open(&bus, ONEWIRE_PREFIX, args->operands[0]);

	if (request.tx_len > sizeof(tx) || request.rx_len > sizeof(rx))
		onewire_fail(&bus, device, EMSGSIZE);
	if (ioctl(bus.fd, ONEWIRE_IOC_TRANSFER, &request) < 0)
		onewire_fail(&bus, device, errno);

	print_bytes(rx, request.rx_len);
}
