// SPDX-License-Identifier: GPL-2.0-only
/*
 * onewire-stress ROM ROUNDS HEX: reads a thermometer's scratchpad on bus 0 ROUNDS times, and prints
 * how many reads failed and how many did not begin with HEX.
 */

#include <err.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include <linux/onewire.h>

int main(int argc, char **argv)
{
	uint8_t command = 0xbe, pad[9];
	struct onewire_ioc_transfer req = {
		.tx_buf = (uintptr_t)&command,
		.rx_buf = (uintptr_t)pad,
		.tx_len = 1,
		.rx_len = sizeof(pad),
		.flags = ONEWIRE_FORCE | ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC8,
	};
	int fd = open("/dev/onewire-0", O_RDWR), failed = 0, wrong = 0, rounds;
	char hex[2 * sizeof(pad) + 1];
	size_t i;

	if (argc != 4 || fd < 0)
		errx(EXIT_FAILURE, "bad arguments, or no bus");

	req.rom = strtoull(argv[1], NULL, 16);
	for (rounds = atoi(argv[2]); rounds > 0; rounds--) {
		if (ioctl(fd, ONEWIRE_IOC_TRANSFER, &req)) {
			failed++;
			continue;
		}
		for (i = 0; i < sizeof(pad); i++)
			sprintf(hex + 2 * i, "%02x", pad[i]);
		if (strncmp(hex, argv[3], strlen(argv[3])))
			wrong++;
	}
	printf("%d %d\n", failed, wrong);

	return EXIT_SUCCESS;
}
