// SPDX-License-Identifier: GPL-2.0-only
/*
 * Receives one CAN frame and sends it back. Debian 12's can-utils cannot handle a DLC above 8.
 */

#include <err.h>
#include <linux/can.h>
#include <net/if.h>
#include <sys/socket.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	struct sockaddr_can address = { .can_family = AF_CAN };
	struct can_frame frame;
	int fd;

	if (argc != 2)
		errx(2, "usage: can-reflect INTERFACE");

	address.can_ifindex = if_nametoindex(argv[1]);
	fd = socket(PF_CAN, SOCK_RAW, CAN_RAW);
	if (!address.can_ifindex || fd < 0 ||
	    bind(fd, (struct sockaddr *)&address, sizeof(address)) ||
	    read(fd, &frame, sizeof(frame)) != sizeof(frame) ||
	    write(fd, &frame, sizeof(frame)) != sizeof(frame))
		err(1, "%s", argv[1]);

	return 0;
}
