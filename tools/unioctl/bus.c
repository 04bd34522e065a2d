// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sends commands through /dev/unio-N.
 */

#include <errno.h>
#include <stdint.h>
#include <sys/ioctl.h>

#include "unioctl.h"

/* Sends one command, or polls @addr if there are no bytes. Returns 0 or a negative errno. */
int unio_transfer(const struct bus *bus, __u16 addr, __u16 flags, const __u8 *tx, size_t tx_len,
		  __u8 *rx, size_t rx_len)
{
	struct unio_ioc_transfer request = {
		.tx_buf = (uintptr_t)tx,
		.rx_buf = (uintptr_t)rx,
		.tx_len = tx_len,
		.rx_len = rx_len,
		.addr = addr,
		.flags = flags,
	};

	return ioctl(bus->fd, UNIO_IOC_TRANSFER, &request) < 0 ? -errno : 0;
}
