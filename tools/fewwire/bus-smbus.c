// SPDX-License-Identifier: GPL-2.0-only
/*
 * The bus_type for SMBus and I2C.
 */

#include <errno.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "buses.h"

#define FIRST_ADDRESS		0x09
#define LAST_ADDRESS		0x77
#define ALERT_RESPONSE_ADDRESS	0x0c
#define ARP_ADDRESS		0x61

static uint32_t smbus_rate(const struct active_bus *bus, char text[TEXT_SIZE])
{
	uint32_t hz = read_number("%s/clock_frequency", bus->controller);
	char mode[NAME_SIZE];

	read_text(mode, sizeof(mode), "%s/mode", bus->controller);
	if (hz)
		set_text(text, TEXT_SIZE, "%u Hz%s", hz, strcmp(mode, "i2c") ? "" : ", I2C mode");
	else
		set_text(text, TEXT_SIZE, "ARP on another driver's adapter");

	return hz;
}

/* Skips the clients at the Alert Response and ARP addresses, which belong to the host itself. */
static void smbus_list(const struct active_bus *bus, struct device_list *list)
{
	const char *address;
	glob_t found;
	size_t i;

	find_paths(&found, "%s/[0-9]*-[0a]???", bus->path);
	for (i = 0; i < found.gl_pathc; i++) {
		address = strrchr(found.gl_pathv[i], '-') + 1;
		if (strcmp(address, "000c") && strcmp(address, "0061"))
			add_kernel_device(list, found.gl_pathv[i], NULL);
	}
	globfree(&found);
}

/*
 * Probes an address with an empty write, since a read can hang some write-only chips. In the
 * EEPROM address ranges it reads a byte instead, since an empty write can corrupt some EEPROMs.
 * Returns 0 or a negative errno.
 */
static int smbus_probe(int fd, __u16 addr)
{
	bool reads = (addr >= 0x30 && addr <= 0x37) || (addr >= 0x50 && addr <= 0x5f);
	__u8 byte;
	struct i2c_msg msg = { .addr = addr, .buf = &byte };
	struct i2c_rdwr_ioctl_data transfer = { .msgs = &msg, .nmsgs = 1 };

	if (reads) {
		msg.flags = I2C_M_RD;
		msg.len = 1;
	}

	if (ioctl(fd, I2C_RDWR, &transfer) >= 0)
		return 0;

	/* A Pi's hardware adapter returns EREMOTEIO for any NACK, even that of the address. */
	return errno == EREMOTEIO ? -ENXIO : -errno;
}

static int smbus_scan(const struct active_bus *bus, struct device_list *list, enum scan_scope scope)
{
	bool only_known = scope == SCAN_QUICK && list->count;
	char path[PATH_MAX], name[NAME_SIZE];
	struct device *device;
	int fd, ret = 0;
	__u16 addr;

	set_text(path, sizeof(path), "/dev/%s", bus->name);
	if (!path_exists("%s", path) && !request_module("i2c-dev") && geteuid())
		return -EACCES;
	fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd < 0)
		return -errno;

	for (addr = FIRST_ADDRESS; addr <= LAST_ADDRESS && (!ret || ret == -ENXIO); addr++) {
		set_text(name, sizeof(name), "%s-%04x", bus->name + strlen("i2c-"), addr);
		device = find_device(list, name);
		if (addr == ALERT_RESPONSE_ADDRESS || addr == ARP_ADDRESS ||
		    (only_known && !device))
			continue;

		ret = smbus_probe(fd, addr);
		if (!ret)
			add_device(list, name, NULL);
		else if (device)
			device->error = -ret;
	}
	close(fd);

	return ret == -ENXIO ? 0 : ret;
}

static const char *smbus_explain(int error)
{
	switch (error) {
	case ENXIO:
		return "nobody acknowledges this address; check the chip's power and address pins";
	case EREMOTEIO:
		return "the chip refused a byte; check that it is the part that was declared";
	case EBADMSG:
		return "the PEC is wrong; check the lines for noise";
	case EAGAIN:
		return "arbitration is always lost; check SDA for noise and for a slow rise";
	case ETIMEDOUT:
		return "a chip holds the clock for too long; try I2C mode";
	case ETIME:
		return "deadlines were missed; raise max_irq_off_us, or try I2C mode";
	case EBUSY:
		return "a line is stuck, or the bus is never free; check for a short";
	case ENOENT:
		return "the adapter has no node in /dev; install the module i2c-dev";
	default:
		return NULL;
	}
}

/*
 * Allows half a clock period. The specification allows far less, but a slower rise still works,
 * because the master waits until SCL is high.
 */
static uint32_t smbus_max_rise_ns(uint32_t hz)
{
	return NS_PER_S / 2 / (hz ?: 1);
}

const struct bus_type smbus_type = {
	.name = "smbus",
	.title = "SMBus",
	.pattern = "/sys/bus/i2c/devices/i2c-[0-9]*",
	.driver = "smbus-gpio",
	.describe_rate = smbus_rate,
	.list = smbus_list,
	.scan = smbus_scan,
	.explain = smbus_explain,
	.max_rise_ns = smbus_max_rise_ns,
	.pull_up = "4.7 kΩ, or 1.8 kΩ for 400 kHz",
};
