// SPDX-License-Identifier: GPL-2.0-only
/*
 * The system calls that generate traffic. Each is short, because the debug kernel is slow.
 */

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <termios.h>
#include <unistd.h>

#include <linux/can/raw.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <linux/iebus.h>
#include <linux/onewire.h>
#include <linux/unio.h>

#include "teardown.h"

/* These addresses are those of the board's device tree. */
#define UNIO_EEPROM		0xa1
#define I2C_EEPROM		0x50
#define IEBUS_OURS		0x190
#define IEBUS_PEER		0x440

#define UNIO_READ_STATUS	0x05
#define ONEWIRE_READ_MEMORY	0xf0
#define CAN_OUR_ID		0x123

static int open_as(const char *pattern, int flags)
{
	const char *path = find_path(pattern, "");

	return path ? open(path, flags | O_NOCTTY) : -1;
}

static int open_to_read(const char *pattern)
{
	return open_as(pattern, O_RDONLY);
}

static int open_to_write(const char *pattern)
{
	return open_as(pattern, O_WRONLY);
}

static int open_for_both(const char *pattern)
{
	return open_as(pattern, O_RDWR);
}

static int close_if_failed(int fd, bool failed)
{
	if (!failed)
		return fd;
	if (fd >= 0)
		close(fd);

	return -1;
}

static int call_show(int fd)
{
	char text[4];

	return pread(fd, text, sizeof(text), 0) > 0 ? 0 : -1;
}

static int call_trigger(int fd)
{
	return pwrite(fd, "1", 1, 0);
}

static int call_store(int fd)
{
	uint32_t stored = random(), found;

	if (pwrite(fd, &stored, sizeof(stored), 0) != sizeof(stored) ||
	    pread(fd, &found, sizeof(found), 0) != sizeof(found))
		return -1;
	if (found != stored)
		fail("stored %08x, but found %08x", stored, found);

	return 0;
}

static int call_send(int fd)
{
	return write(fd, "ab", 2);
}

static int call_listen(int fd)
{
	char data[sizeof(struct iebus_msg)];

	return read(fd, data, sizeof(data)) > 0 ? 0 : -1;
}

static int call_unio(int fd)
{
	uint8_t command = UNIO_READ_STATUS, status;
	struct unio_ioc_transfer transfer = {
		.tx_buf = (uintptr_t)&command, .tx_len = 1,
		.rx_buf = (uintptr_t)&status, .rx_len = 1,
		.addr = UNIO_EEPROM, .flags = UNIO_REPEATABLE | UNIO_FORCE,
	};

	return ioctl(fd, UNIO_IOC_TRANSFER, &transfer);
}

static int call_onewire(int fd)
{
	uint8_t command[] = { ONEWIRE_READ_MEMORY, 0, 0 }, data;
	struct onewire_ioc_transfer transfer = {
		.tx_buf = (uintptr_t)command, .tx_len = sizeof(command),
		.rx_buf = (uintptr_t)&data, .rx_len = 1,
		.flags = ONEWIRE_SKIP_ROM | ONEWIRE_REPEATABLE | ONEWIRE_FORCE,
	};

	return ioctl(fd, ONEWIRE_IOC_TRANSFER, &transfer);
}

static int call_i2c(int fd)
{
	union i2c_smbus_data data;
	struct i2c_smbus_ioctl_data request = {
		.read_write = I2C_SMBUS_READ, .size = I2C_SMBUS_WORD_DATA, .data = &data,
	};
	int ret;

	ret = ioctl(fd, I2C_SLAVE_FORCE, I2C_EEPROM);
	if (ret)
		return ret;

	return ioctl(fd, I2C_SMBUS, &request);
}

static int call_iebus(int fd)
{
	struct iebus_msg msg = {
		.master = IEBUS_OURS, .slave = IEBUS_PEER, .control = IEBUS_WRITE_DATA,
		.len = 1, .retries = 1,
	};

	return write(fd, &msg, sizeof(msg));
}

static int open_can_listener(const char *name)
{
	struct sockaddr_can address = { .can_family = AF_CAN, .can_ifindex = if_nametoindex(name) };
	int fd = address.can_ifindex ? socket(PF_CAN, SOCK_RAW, CAN_RAW) : -1;

	return close_if_failed(fd, fd < 0 ||
			       bind(fd, (struct sockaddr *)&address, sizeof(address)));
}

/* Opens a socket that receives only our own frames, each after it has been acknowledged. */
static int open_can_sender(const char *name)
{
	struct can_filter ours = { .can_id = CAN_OUR_ID, .can_mask = CAN_SFF_MASK };
	struct timeval timeout = { .tv_usec = 50000 };
	int fd = open_can_listener(name), on = 1;

	return close_if_failed(fd, fd < 0 ||
			       setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, &ours, sizeof(ours)) ||
			       setsockopt(fd, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, &on,
					  sizeof(on)) ||
			       setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)));
}

static int call_can(int fd)
{
	struct can_frame frame = { .can_id = CAN_OUR_ID, .len = 2 };

	return write(fd, &frame, sizeof(frame)) < 0 ? -1 : call_listen(fd);
}

static int open_tty(const char *pattern)
{
	struct termios raw = { .c_cflag = B9600 | CS8 | CREAD | CLOCAL | HUPCL, .c_cc[VMIN] = 1 };
	int fd = open_for_both(pattern);

	return close_if_failed(fd, fd < 0 || tcsetattr(fd, TCSANOW, &raw));
}

/* Writes and drains. One call in four first sends a break, which holds TX at its unsafe level. */
static int call_tty(int fd)
{
	if (!random_below(4) && !ioctl(fd, TIOCSBRK)) {
		usleep(3000);
		ioctl(fd, TIOCCBRK);
	}

	return write(fd, "\0\0\0U", 4) < 0 ? -1 : tcdrain(fd);
}

static const struct method methods[] = {
	{ "show", .open = open_to_read, .call = call_show },
	{ "trigger", .open = open_to_write, .call = call_trigger },
	{ "store", .open = open_for_both, .call = call_store },
	{ "send", .open = open_to_write, .call = call_send },
	{ "listen", .open = open_to_read, .call = call_listen, .listens = true },
	{ "unio", .open = open_for_both, .call = call_unio },
	{ "onewire", .open = open_for_both, .call = call_onewire },
	/* i2c_del_adapter() waits for all references, and each open i2c-dev file holds one. */
	{ "i2c", .open = open_for_both, .call = call_i2c, .must_close = true },
	{ "iebus", .open = open_to_write, .call = call_iebus },
	{ "can", .open = open_can_sender, .call = call_can },
	{ "can-listen", .open = open_can_listener, .call = call_listen, .listens = true },
	{ "tty", .open = open_tty, .call = call_tty },
	{ "tty-listen", .open = open_tty, .call = call_listen, .listens = true },
};

const struct method *method_find(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(methods); i++)
		if (!strcmp(methods[i].name, name))
			return &methods[i];

	return NULL;
}
