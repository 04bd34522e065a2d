// SPDX-License-Identifier: GPL-2.0-only
/*
 * The bus_type for IEBus.
 */

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "../iebusctl/iebusctl.h"
#include "buses.h"

static uint32_t iebus_rate(const struct active_bus *bus, char text[TEXT_SIZE])
{
	char addresses[NAME_SIZE];

	read_text(addresses, sizeof(addresses), "%s/addresses", bus->path);
	set_text(text, TEXT_SIZE, "mode %llu, %s%s", read_number("%s/mode", bus->path),
		 *addresses ? "as " : "no address", addresses);

	return 0;
}

static void format_unit_name(const struct active_bus *bus, __u16 address, char name[NAME_SIZE])
{
	set_text(name, NAME_SIZE, "%s-%04x", bus->name + strlen("iebus"), address);
}

/* Reads the status of each of the 4096 addresses. That is slow, so SCAN_QUICK does nothing. */
static int iebus_scan(const struct active_bus *bus, struct device_list *list, enum scan_scope scope)
{
	struct device *device;
	char name[NAME_SIZE];
	struct status_reader reader;
	__u16 slave;
	int ret = 0;

	if (scope == SCAN_QUICK)
		return 0;
	/* A controller with only a receive pin cannot send. */
	if (bus->pin_count == 1)
		return -EOPNOTSUPP;

	status_reader_open(&reader, bus->name, NULL);
	for (slave = 0; slave <= IEBUS_MAX_ADDRESS && !ret; slave++) {
		int status = -ENXIO;

		if (slave != reader.master)
			status = read_slave_byte(&reader, slave, IEBUS_READ_STATUS);

		format_unit_name(bus, slave, name);
		device = find_device(list, name);
		if (status >= 0 || status == -ECONNREFUSED)
			add_device(list, name, NULL);
		else if (is_frame_error(status))
			add_device(list, name, NULL)->error = -status;
		else if (status != -ENXIO)
			ret = status;
		else if (device)
			device->error = ENXIO;
	}
	close(reader.adapter.bus.fd);

	return ret;
}

static int iebus_listen(const struct active_bus *bus)
{
	struct iebus_filter filter = {
		.count = 1,
		.rules[0] = {
			.controls = 0xffff,
			.flags = IEBUS_RULE_UNICAST | IEBUS_RULE_BROADCAST,
		},
	};
	struct iebus_info info;
	char path[PATH_MAX];
	int fd, error;

	set_text(path, sizeof(path), "/dev/%s", bus->name);
	fd = open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return -errno;

	if (!ioctl(fd, IEBUS_IOC_GET_INFO, &info)) {
		filter.flags = info.abilities & IEBUS_CAN_MONITOR ? IEBUS_FILTER_MONITOR :
								    IEBUS_FILTER_MESSAGES;
		if (!ioctl(fd, IEBUS_IOC_SET_FILTER, &filter))
			return fd;
	}
	error = errno;
	close(fd);

	return -error;
}

static int iebus_receive(const struct active_bus *bus, int fd, struct device_list *list)
{
	struct reading *reading;
	struct device *device;
	char name[NAME_SIZE];
	struct iebus_msg msg;

	if (read(fd, &msg, sizeof(msg)) < 0)
		return -errno;
	if (msg.master == IEBUS_NO_ADDRESS || msg.error)
		return 0;

	format_unit_name(bus, msg.master, name);
	device = add_device(list, name, NULL);
	device->reading_count = 1;
	reading = device->readings;
	*reading = (struct reading){ .name = "frame" };
	set_text(reading->value, sizeof(reading->value), "to %03x:", msg.slave & IEBUS_MAX_ADDRESS);
	append_bytes(reading, msg.data, msg.len);

	return 0;
}

static const struct counter iebus_errors[] = {
	{ "parity_errors", "statistics/parity_errors" },
	{ "timing_errors", "statistics/timing_errors" },
	{ "cut_frames", "statistics/cut_frames" },
	{ "missed_frames", "statistics/missed_frames" },
	{ "overruns", "statistics/overruns" },
	{ "failed_messages", "statistics/tx_errors" },
	{ }
};

const struct bus_type iebus_type = {
	.name = "iebus",
	.title = "IEBus",
	.pattern = "/sys/bus/iebus/devices/iebus*",
	.describe_rate = iebus_rate,
	.list = list_addressed_devices,
	.scan = iebus_scan,
	.listen = iebus_listen,
	.receive = iebus_receive,
	.explain = iebus_explain,
	.received = "statistics/rx_frames",
	.errors = iebus_errors,
};
