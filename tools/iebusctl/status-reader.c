// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads the status and lock address of slaves, for iebusctl and for "fewwire scan".
 */

#include <err.h>
#include <errno.h>

#include "iebusctl.h"

/*
 * The master address to use if the adapter has none. It is in the same group as the general
 * broadcast address, and has the second lowest priority.
 */
#define SPARE_ADDRESS	0xffe
#define TRIES		3

/*
 * Opens @bus and claims the address @master. If @master is NULL, the adapter's first address is
 * used, or else SPARE_ADDRESS.
 */
void status_reader_open(struct status_reader *reader, const char *bus, const char *master)
{
	const struct iebus_info *info = &reader->adapter.info;

	reader->master = master ? parse_address(master) : SPARE_ADDRESS;
	adapter_open(&reader->adapter, bus);

	if (!master && info->count)
		reader->master = info->addresses[0];
	adapter_claim(&reader->adapter, reader->master);
	if (!master && !info->count)
		warnx("the adapter has no address; asking as %03x", reader->master);
	adapter_refresh(&reader->adapter);
}

/* Returns true if @error affects only one frame, rather than the adapter or the line. */
bool is_frame_error(int error)
{
	return error == -EUSERS || error == -ETIME || error == -EBADMSG || error == -ENOLINK ||
	       error == -EPROTO || error == -ENOBUFS;
}

/*
 * Reads a slave's status or a byte of its lock address. Returns the byte or a negative errno.
 * These reads have no side effects, so they are retried after a frame error.
 */
int read_slave_byte(const struct status_reader *reader, __u16 slave, __u8 control)
{
	unsigned int tries = TRIES;
	struct iebus_msg msg;
	int ret;

	do {
		msg = (struct iebus_msg){
			.master = reader->master,
			.slave = slave,
			.control = control,
			.retries = IEBUS_MAX_RETRIES,
		};
		ret = adapter_transfer(&reader->adapter, &msg);
	} while (is_frame_error(ret) && --tries);

	if (ret)
		return ret;

	return msg.data[0];
}
