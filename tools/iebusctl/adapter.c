// SPDX-License-Identifier: GPL-2.0-only
/*
 * Wrappers for the system calls on /dev/iebusN.
 */

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "iebusctl.h"

int adapter_ioctl(const struct adapter *adapter, unsigned long request, const void *arg)
{
	return ioctl(adapter->bus.fd, request, arg) < 0 ? -errno : 0;
}

static bool adapter_has_records(const struct adapter *adapter)
{
	struct pollfd fd = { .fd = adapter->bus.fd, .events = POLLIN };

	return poll(&fd, 1, 0) > 0 && fd.revents & POLLIN;
}

/* Blocks until there is a record, and reads up to @capacity. Returns the number read. */
size_t adapter_read(const struct adapter *adapter, struct iebus_msg *records, size_t capacity)
{
	ssize_t size = read(adapter->bus.fd, records, capacity * sizeof(*records));

	if (size < 0)
		adapter_fail(adapter, -errno);

	return size / sizeof(*records);
}

void adapter_refresh(struct adapter *adapter)
{
	if (ioctl(adapter->bus.fd, IEBUS_IOC_GET_INFO, &adapter->info) < 0)
		adapter_fail(adapter, -errno);
}

void adapter_filter(const struct adapter *adapter, const struct iebus_filter *filter)
{
	int ret = adapter_ioctl(adapter, IEBUS_IOC_SET_FILTER, filter);

	if (ret)
		adapter_fail(adapter, ret);
}

/*
 * Opens an adapter with an empty filter, and discards what was queued before that. Until the
 * caller sets a filter, it reads only the results of its own transfers.
 */
void adapter_open(struct adapter *adapter, const char *name)
{
	struct iebus_msg stale;

	bus_open(&adapter->bus, "iebus", name);
	adapter_refresh(adapter);
	adapter_filter(adapter, &(struct iebus_filter){ });
	while (adapter_has_records(adapter))
		adapter_read(adapter, &stale, 1);
}

bool adapter_owns(const struct adapter *adapter, __u16 address)
{
	unsigned int i;

	for (i = 0; i < adapter->info.count; i++)
		if (adapter->info.addresses[i] == address)
			return true;

	return false;
}

void adapter_claim(const struct adapter *adapter, __u32 address)
{
	int ret = adapter_ioctl(adapter, IEBUS_IOC_CLAIM, &address);

	if (ret) {
		warn_unit(address, ret);
		exit(EXIT_FAILURE);
	}
}

/*
 * Sends @msg, and overwrites it with the result record. If the kernel rejected the message without
 * queuing a result, its length is set to 0.
 */
int adapter_transfer(const struct adapter *adapter, struct iebus_msg *msg)
{
	int ret = write(adapter->bus.fd, msg, sizeof(*msg)) < 0 ? -errno : 0;

	if (!ret || adapter_has_records(adapter))
		adapter_read(adapter, msg, 1);
	else
		msg->len = 0;

	return ret;
}
