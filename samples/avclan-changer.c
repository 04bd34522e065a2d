// SPDX-License-Identifier: GPL-2.0-only
/*
 * An example of a program for /dev/iebusN. It registers with a Toyota head unit as a CD
 * changer, and prints the buttons that are pressed. Documentation/avclan.md describes the
 * messages, and says which of them have been recorded from real units.
 *
 *	cc -o avclan-changer avclan-changer.c && ./avclan-changer /dev/iebus0
 */

#include <err.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/iebus.h>

#define OUR_ADDRESS	0x360
#define AUDIO_GROUP	0x1ff

/*
 * An AVC-LAN message consists of the sending logical device, the receiving logical device, a
 * message code and its parameters. These are the logical devices that we use.
 */
#define CONTROL		0x01
#define COMMAND_SWITCH	0x25
#define STATUS		0x31
#define CHANGER		0x63

static const char *const buttons[256] = {
	[0x90] = "next disc",		[0x91] = "previous disc",
	[0x94] = "next track",		[0x95] = "previous track",
	[0x98] = "fast forward",	[0x99] = "rewind",
	[0xa0] = "repeat on",		[0xa1] = "repeat off",
	[0xa6] = "scan on",		[0xa7] = "scan off",
	[0xb0] = "random on",		[0xb1] = "random off",
};

static int bus;

/* Send a message to one unit, or broadcast it to the audio group. A unicast begins with a 0. */
static void send_bytes(__u16 slave, const __u8 *bytes, size_t len)
{
	bool broadcast = slave == AUDIO_GROUP;
	size_t start = broadcast ? 0 : 1;
	struct iebus_msg msg = {
		.flags = broadcast ? IEBUS_MSG_BROADCAST : 0,
		.master = OUR_ADDRESS,
		.slave = slave,
		.control = IEBUS_WRITE_DATA,
		.retries = IEBUS_MAX_RETRIES,
		.len = start + len,
	};

	memcpy(msg.data + start, bytes, len);
	if (write(bus, &msg, sizeof(msg)) < 0)
		warn("cannot send to %03x", slave);
}

#define SEND(slave, ...) send_bytes(slave, (__u8[]){ __VA_ARGS__ }, sizeof((__u8[]){ __VA_ARGS__ }))

/* Report our position, which is always disc 1, track 1, time 0:00. */
static void send_position(__u16 slave, __u8 to, __u8 code)
{
	SEND(slave, CHANGER, to, code, 0x01, 0x10, 0x01, 0x01, 0x00, 0x00, 0x00, 0x80);
}

static void handle_broadcast(const struct iebus_msg *msg)
{
	__u8 from = msg->data[0], to = msg->data[1], code = msg->data[2], parameter = msg->data[3];

	if (msg->len < 3 || to != CONTROL)
		return;

	if (code == 0x00)	/* device list request */
		SEND(msg->master, CONTROL, from, 0x10, CHANGER);
	else if (code == 0x20 && msg->len > 3)	/* ping */
		SEND(msg->master, CONTROL, from, 0x30, parameter, 0x00);
	else if (code == 0x45 && parameter == CHANGER)	/* device in use */
		send_position(AUDIO_GROUP, STATUS, 0xf1);
}

static void handle_unicast(const struct iebus_msg *msg)
{
	__u8 from = msg->data[1], to = msg->data[2], code = msg->data[3];

	if (msg->len < 4 || to != CHANGER)
		return;

	if (code == 0x42 || code == 0x43)	/* enable, disable */
		SEND(msg->master, CHANGER, from, code + 0x10, 0x01);
	else if (code == 0xe0)	/* initial report request */
		SEND(msg->master, CHANGER, from, 0xf0, 0x01, 0x31, 0x10, 0x01, 0x01);
	else if (code == 0xe2)	/* status request */
		send_position(msg->master, from, 0xf2);
	else if (from == COMMAND_SWITCH && buttons[code])
		puts(buttons[code]);
	else if (from == COMMAND_SWITCH)
		printf("unknown code %02x\n", code);
}

int main(int argc, char **argv)
{
	__u32 address = OUR_ADDRESS;
	struct iebus_msg msg;

	if (argc != 2)
		errx(2, "usage: %s /dev/iebusN", argv[0]);

	/* The controller acknowledges frames for this address until the file is closed. */
	bus = open(argv[1], O_RDWR);
	if (bus < 0 || ioctl(bus, IEBUS_IOC_CLAIM, &address) < 0)
		err(1, "%s", argv[1]);
	setlinebuf(stdout);

	while (read(bus, &msg, sizeof(msg)) == sizeof(msg)) {
		/* Skip the outcome that each write() queues. write() has returned any error. */
		if (msg.flags & IEBUS_MSG_OUTCOME || msg.control != IEBUS_WRITE_DATA)
			continue;

		if (msg.flags & IEBUS_MSG_BROADCAST)
			handle_broadcast(&msg);
		else if (msg.slave == OUR_ADDRESS)
			handle_unicast(&msg);
	}

	err(1, "%s", argv[1]);
}
