// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "offer" verb: acts as a slave with data to send, until a master has read the data.
 */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "iebusctl.h"

static bool wait_until_taken(const struct adapter *adapter, __u16 address, struct iebus_msg *msg)
{
	while (wait_for_records(adapter, -1) == WAIT_RECORDS)
		if (adapter_read(adapter, msg, 1) && msg->flags & IEBUS_MSG_TAKEN &&
		    msg->slave == address)
			return true;

	return false;
}

void iebusctl_offer(const struct args *args)
{
	struct iebus_offer bytes = { .address = parse_address(args->operands[1]) };
	__u64 timeout_ns = parse_timeout(args->option['w']);
	struct adapter adapter;
	struct iebus_msg msg;
	int ret;

	bytes.len = parse_data(args->operands + 2, args->count - 2, bytes.data);

	adapter_open(&adapter, args->operands[0]);
	wait_begin(timeout_ns);
	adapter_filter(&adapter, &(struct iebus_filter){ .flags = IEBUS_FILTER_MESSAGES });
	adapter_claim(&adapter, bytes.address);

	ret = adapter_ioctl(&adapter, IEBUS_IOC_OFFER, &bytes);
	if (ret == -EBUSY)
		errx(EXIT_FAILURE, "%03x: a master is still reading earlier bytes",
		     bytes.address);
	if (ret)
		adapter_fail(&adapter, ret);

	if (!wait_until_taken(&adapter, bytes.address, &msg)) {
		/*
		 * Withdraw the offer, because the adapter may keep the address after our claim
		 * ends.
		 */
		bytes.len = 0;
		ret = adapter_ioctl(&adapter, IEBUS_IOC_OFFER, &bytes);
		errx(EXIT_UNFINISHED, "%03x: no master has taken the bytes%s", bytes.address,
		     ret ? ", and they could not be withdrawn" : "");
	}

	msg.len = bytes.len;
	memcpy(msg.data, bytes.data, bytes.len);
	print_line(&msg);
	putchar('\n');
}
