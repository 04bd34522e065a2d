// SPDX-License-Identifier: GPL-2.0-only
/*
 * The bus_type for UNI/O.
 */

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../../include/linux/fewwire-limits.h"
#include "../unioctl/unioctl.h"
#include "buses.h"

static uint32_t unio_rate(const struct active_bus *bus, char text[TEXT_SIZE])
{
	uint32_t rate = read_number("%s/bit_rate", bus->path);

	set_text(text, TEXT_SIZE, "%u bit/s", rate);

	return rate;
}

/*
 * Polls one address, and updates @list. A declared device that does not answer is marked, and a
 * device that the kernel only detected (its part is "family...") is removed. A new device is also
 * registered with the kernel, if we have permission. Returns 0 or a negative errno.
 */
static int unio_poll(const struct active_bus *bus, const struct bus *node,
		     struct device_list *list, __u16 addr, const char *name)
{
	int ret = unio_transfer(node, addr, UNIO_REPEATABLE, NULL, 0, NULL, 0);
	struct device *device = find_device(list, name);
	char path[PATH_MAX];

	if (ret && ret != -ENXIO)
		return ret;

	if (ret && device && strncmp(device->part, "family", strlen("family"))) {
		device->error = ENXIO;
	} else if (ret && device) {
		drop_device(list, device);
	} else if (!ret && !device) {
		set_text(path, sizeof(path), "%s/%s", bus->path, name);
		if (write_text(strchr(name, '-') + 1, "%s/scan", bus->path))
			add_device(list, name, unio_family(addr));
		else
			add_kernel_device(list, path, NULL);
	}

	return 0;
}

static int unio_scan(const struct active_bus *bus, struct device_list *list, enum scan_scope scope)
{
	const char *number = bus->name + strlen(UNIO_PREFIX);
	char path[PATH_MAX], name[NAME_SIZE];
	struct bus node = { .path = path };
	bool all_8_bit = scope != SCAN_QUICK || !list->count;
	int ret = 0;
	__u16 addr;

	set_text(path, sizeof(path), "/dev/%s", bus->name);
	node.fd = open(path, O_RDWR | O_CLOEXEC);
	if (node.fd < 0)
		return -errno;

	for (addr = UNIO_ADDR8_FIRST; !ret && addr <= UNIO_ADDR12_LAST;
	     addr = unio_next_address(addr)) {
		set_text(name, sizeof(name), "%s-%04x", number, addr);
		if (scope == SCAN_ALL_ADDRESSES || (all_8_bit && addr <= UNIO_ADDR8_LAST) ||
		    find_device(list, name))
			ret = unio_poll(bus, &node, list, addr, name);
	}
	close(node.fd);

	return ret;
}

static uint32_t unio_max_rise_ns(uint32_t rate)
{
	return FEWWIRE_SECOND_NS / (rate ?: UNIO_MIN_RATE) * UNIO_RISE / UNIO_BIT;
}

const struct bus_type unio_type = {
	.name = "unio",
	.title = "UNI/O",
	.pattern = "/sys/bus/unio/devices/unio-*",
	.describe_rate = unio_rate,
	.list = list_addressed_devices,
	.scan = unio_scan,
	.explain = unio_explain,
	.max_rise_ns = unio_max_rise_ns,
	.pull_up = "10 to 20 kΩ",
};
