// SPDX-License-Identifier: GPL-2.0-only
/*
 * The bus_type for CAN. CAN nodes have no addresses, so each identifier is listed as a device.
 */

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/can.h>
#include <linux/can/netlink.h>
#include <linux/rtnetlink.h>

#include "buses.h"

#define LINK_MESSAGE_SIZE	8192

struct can_link {
	uint32_t bitrate;
	uint32_t state;
	struct can_berr_counter errors;
};

/* Returns the netlink attribute of @type in the @len bytes at @attr, or NULL. */
static struct rtattr *find_attribute(struct rtattr *attr, int len, unsigned short type)
{
	for (; RTA_OK(attr, len); attr = RTA_NEXT(attr, len))
		if ((attr->rta_type & NLA_TYPE_MASK) == type)
			return attr;

	return NULL;
}

static struct rtattr *find_nested(struct rtattr *outer, unsigned short type)
{
	return outer ? find_attribute(RTA_DATA(outer), RTA_PAYLOAD(outer), type) : NULL;
}

static void copy_nested(void *to, size_t size, struct rtattr *outer, unsigned short type)
{
	struct rtattr *attr = find_nested(outer, type);

	if (attr && RTA_PAYLOAD(attr) >= size)
		memcpy(to, RTA_DATA(attr), size);
}

/*
 * Gets the bit rate, state and error counters, which only netlink provides. If the query fails,
 * the interface is reported as stopped.
 */
static struct can_link can_get_link(const struct active_bus *bus)
{
	struct {
		struct nlmsghdr header;
		struct ifinfomsg info;
		char attributes[LINK_MESSAGE_SIZE];
	} message = {
		.header = {
			.nlmsg_len = NLMSG_LENGTH(sizeof(struct ifinfomsg)),
			.nlmsg_type = RTM_GETLINK,
			.nlmsg_flags = NLM_F_REQUEST,
		},
		.info.ifi_index = read_number("%s/ifindex", bus->path),
	};
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
	struct can_link link = { .state = CAN_STATE_STOPPED };
	struct rtattr *data;
	ssize_t len = -1;

	if (fd < 0)
		return link;

	if (send(fd, &message, message.header.nlmsg_len, 0) > 0)
		len = recv(fd, &message, sizeof(message), 0);
	close(fd);
	if (len < 0 || message.header.nlmsg_type != RTM_NEWLINK)
		return link;

	data = find_attribute((struct rtattr *)message.attributes,
			      len - NLMSG_LENGTH(sizeof(message.info)), IFLA_LINKINFO);
	data = find_nested(data, IFLA_INFO_DATA);
	/* The bit rate is the first member of struct can_bittiming. */
	copy_nested(&link.bitrate, sizeof(link.bitrate), data, IFLA_CAN_BITTIMING);
	copy_nested(&link.state, sizeof(link.state), data, IFLA_CAN_STATE);
	copy_nested(&link.errors, sizeof(link.errors), data, IFLA_CAN_BERR_COUNTER);

	return link;
}

static uint32_t can_rate(const struct active_bus *bus, char text[TEXT_SIZE])
{
	static const char *const states[CAN_STATE_STOPPED] = {
		[CAN_STATE_ERROR_ACTIVE] = "up",
		[CAN_STATE_ERROR_WARNING] = "error warning",
		[CAN_STATE_ERROR_PASSIVE] = "error passive",
		[CAN_STATE_BUS_OFF] = "bus off",
	};
	struct can_link link = can_get_link(bus);

	if (link.state >= CAN_STATE_STOPPED) {
		set_text(text, TEXT_SIZE, "down");
		return 0;
	}

	set_text(text, TEXT_SIZE, "%u bit/s, %s", link.bitrate, states[link.state]);

	return link.bitrate;
}

static const char *can_check_state(const struct active_bus *bus)
{
	struct can_link link = can_get_link(bus);

	if (link.state == CAN_STATE_BUS_OFF)
		return "the node is bus-off; check for a short, then set the interface down and up";
	if (link.state != CAN_STATE_ERROR_WARNING && link.state != CAN_STATE_ERROR_PASSIVE)
		return NULL;
	if (link.errors.txerr > link.errors.rxerr)
		return "nothing acknowledges our frames; check the other node and its bit rate";

	return "most frames that arrive are damaged; check the bit rate and the terminators";
}

static int can_listen(const struct active_bus *bus)
{
	struct sockaddr_can address = {
		.can_family = AF_CAN,
		.can_ifindex = read_number("%s/ifindex", bus->path),
	};
	int fd, error;

	if (can_get_link(bus).state >= CAN_STATE_STOPPED)
		return -ENETDOWN;

	fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
	if (fd < 0)
		return -errno;
	if (!bind(fd, (struct sockaddr *)&address, sizeof(address)))
		return fd;

	error = errno;
	close(fd);

	return -error;
}

static int can_receive(const struct active_bus *bus, int fd, struct device_list *list)
{
	struct can_frame frame;
	struct device *device;
	char name[NAME_SIZE];

	(void)bus;
	if (read(fd, &frame, sizeof(frame)) < 0)
		return -errno;
	if (frame.can_id & CAN_RTR_FLAG)
		return 0;

	set_text(name, sizeof(name), "%0*X", frame.can_id & CAN_EFF_FLAG ? 8 : 3,
		 frame.can_id & CAN_EFF_MASK);
	device = add_device(list, name, "identifier");
	device->reading_count = 1;
	device->readings[0] = (struct reading){ .name = "frame", .value = "data:" };
	append_bytes(device->readings, frame.data, frame.can_dlc);

	return 0;
}

static const char *can_explain(int error)
{
	if (error == ENETDOWN)
		return "the interface is down; use \"ip link set NAME up type can bitrate N\"";

	return NULL;
}

static const struct counter can_errors[] = {
	{ "receive_errors", "statistics/rx_errors" },
	{ "missed_frames", "statistics/rx_missed_errors" },
	{ }
};

const struct bus_type can_type = {
	.name = "can",
	.title = "CAN",
	.pattern = "/sys/class/net/*",
	.driver = "can-gpio",
	.describe_rate = can_rate,
	.listen = can_listen,
	.receive = can_receive,
	.explain = can_explain,
	.check_state = can_check_state,
	.received = "statistics/rx_packets",
	.errors = can_errors,
};
