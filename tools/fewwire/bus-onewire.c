// SPDX-License-Identifier: GPL-2.0-only
/*
 * The bus_type for 1-Wire.
 */

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "../onewirectl/onewirectl.h"
#include "buses.h"

#define DEVICE_PATTERN		"[0-9a-f][0-9a-f]-*"
/* A read slot is sampled 13 us after it begins. This limit leaves some margin. */
#define ONEWIRE_MAX_RISE_NS	9000

static bool belongs_to_w1(const struct active_bus *bus)
{
	char path[PATH_MAX];

	return find_path(path, "%s/w1-*", bus->path);
}

static uint32_t onewire_rate(const struct active_bus *bus, char text[TEXT_SIZE])
{
	set_text(text, TEXT_SIZE, "standard speed%s",
		 belongs_to_w1(bus) ? ", for /sys/bus/w1" : "");

	return 0;
}

static const char *part_of(const char *name)
{
	return onewire_part(strtoul(name, NULL, 16)) ?: "";
}

/* Finds the sysfs directory with the wire's devices: its w1 master's if any, or else its own. */
static void find_folder(const struct active_bus *bus, char folder[PATH_MAX])
{
	char link[PATH_MAX];

	set_text(link, sizeof(link), "%s/w1_master", bus->path);
	if (!realpath(link, folder))
		set_text(folder, PATH_MAX, "%s", bus->path);
}

static void onewire_list(const struct active_bus *bus, struct device_list *list)
{
	char folder[PATH_MAX];
	glob_t found;
	size_t i;

	find_folder(bus, folder);
	find_paths(&found, "%s/" DEVICE_PATTERN, folder);
	for (i = 0; i < found.gl_pathc; i++)
		add_kernel_device(list, found.gl_pathv[i], part_of(basename(found.gl_pathv[i])));
	globfree(&found);
}

/* Searches the wire. Returns the number of ROMs found, or a negative errno. */
static int search_roms(const struct active_bus *bus, __u64 roms[ONEWIRE_MAX_DEVICES])
{
	struct onewire_ioc_search request = {
		.roms = (uintptr_t)roms,
		.capacity = ONEWIRE_MAX_DEVICES,
	};
	char path[PATH_MAX];
	int fd, ret;

	set_text(path, sizeof(path), "/dev/%s", bus->name);
	fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd < 0)
		return -errno;

	ret = ioctl(fd, ONEWIRE_IOC_SEARCH, &request);
	if (ret < 0)
		ret = -errno;
	close(fd);

	return ret;
}

/*
 * Replaces @list with the result of a fresh search. The kernel's list may be stale, because it
 * keeps a device until several searches have missed it.
 */
static int onewire_scan(const struct active_bus *bus, struct device_list *list,
			enum scan_scope scope)
{
	char name[ROM_NAME_SIZE], folder[PATH_MAX], path[PATH_MAX];
	__u64 roms[ONEWIRE_MAX_DEVICES];
	int count, i;

	(void)scope;
	count = search_roms(bus, roms);
	if (count < 0)
		return count;

	free_devices(list);
	find_folder(bus, folder);
	for (i = 0; i < count; i++) {
		format_rom(name, roms[i]);
		set_text(path, sizeof(path), "%s/%s", folder, name);
		/*
		 * Make our core register a new device. The w1 core does so at its own next search.
		 */
		if (!path_exists("%s", path) && !belongs_to_w1(bus))
			write_text("1", "%s/search", bus->path);

		if (path_exists("%s", path))
			add_kernel_device(list, path, part_of(name));
		else
			add_device(list, name, part_of(name));
	}

	return 0;
}

static const char *onewire_check_state(const struct active_bus *bus)
{
	char path[PATH_MAX];

	if (!belongs_to_w1(bus) || find_path(path, "%s/w1-*/driver", bus->path))
		return NULL;

	return "the w1 core has not been given the wire; run modprobe onewire-w1";
}

static uint32_t onewire_max_rise_ns(uint32_t rate)
{
	(void)rate;

	return ONEWIRE_MAX_RISE_NS;
}

const struct bus_type onewire_type = {
	.name = "onewire",
	.title = "1-Wire",
	.pattern = "/sys/bus/onewire/devices/onewire-*",
	.describe_rate = onewire_rate,
	.list = onewire_list,
	.scan = onewire_scan,
	.explain = onewire_explain,
	.check_state = onewire_check_state,
	.max_rise_ns = onewire_max_rise_ns,
	.pull_up = "4.7 kΩ, or 2.2 kΩ on a long cable",
};
