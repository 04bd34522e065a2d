// SPDX-License-Identifier: GPL-2.0-only
/*
 * Prints an AVC-LAN message in words. Keep the wording in step with dissector.lua.
 */

#include "avclan.h"
#include "iebusctl.h"

/* The header has three bytes: the source device, the destination device and the message code. */
#define HEADER_LEN	3

/* A CD player's report. The track and the time are in BCD. */
struct position {
	__u8 status[2];
	__u8 disc;
	__u8 track;
	__u8 minutes;
	__u8 seconds;
	__u8 play_mode;
	__u8 flags;
};

#define NO_DISC		0xff
#define TIME_NEGATIVE	0x40

static void print_unit(__u16 address)
{
	const struct avclan_unit *unit = avclan_units;

	while (unit->name && unit->address != address)
		unit++;

	if (unit->name)
		fputs(unit->name, stdout);
	else if (address == IEBUS_NO_ADDRESS)
		fputs("unknown unit", stdout);
	else
		printf("unknown unit %03x", address);
}

/* For an unknown @id, returns the terminating row, which has no name and is AVCLAN_ANY. */
static const struct avclan_device *find_device(__u8 id)
{
	const struct avclan_device *device = avclan_devices;

	while (device->name && device->id != id)
		device++;

	return device;
}

static void print_device(__u8 id)
{
	const char *name = find_device(id)->name;

	if (name)
		fputs(name, stdout);
	else
		printf("unknown device %02x", id);
}

static bool is_of_kind(__u8 id, enum avclan_kind kind)
{
	return kind == AVCLAN_ANY || find_device(id)->kind == kind;
}

static const struct avclan_message *find_message(__u8 from, __u8 to, __u8 code)
{
	const struct avclan_message *message;

	for (message = avclan_messages; message->name; message++)
		if (message->code == code && is_of_kind(from, message->from) &&
		    is_of_kind(to, message->to))
			return message;

	return NULL;
}

static bool is_bcd(__u8 byte)
{
	return byte >> 4 <= 9 && (byte & 0xf) <= 9;
}

static void print_position(const struct position *position)
{
	if (position->disc == NO_DISC)
		fputs(", disc unknown", stdout);
	else
		printf(", disc %u", position->disc);

	if (is_bcd(position->track))
		printf(", track %x", position->track);
	else
		fputs(", track unknown", stdout);

	if (is_bcd(position->minutes) && is_bcd(position->seconds))
		printf(", time %s%x:%02x", position->flags & TIME_NEGATIVE ? "-" : "",
		       position->minutes, position->seconds);
	else
		fputs(", time unknown", stdout);
}

static void print_devices(const __u8 *ids, size_t count)
{
	while (count--) {
		fputs(", ", stdout);
		print_device(*ids++);
	}
}

static void print_parameters(enum avclan_parameters parameters, const __u8 *bytes, size_t len)
{
	if (parameters == AVCLAN_DEVICES)
		print_devices(bytes, len);
	else if (parameters == AVCLAN_DEVICE && len)
		print_devices(bytes, 1);
	else if (parameters == AVCLAN_POSITION && len >= sizeof(struct position))
		print_position((const struct position *)bytes);
	else if (parameters != AVCLAN_RAW)
		fputs(", too short", stdout);
}

/* @bytes begins with the header. */
static void print_message(const __u8 *bytes, size_t len)
{
	const struct avclan_message *message = find_message(bytes[0], bytes[1], bytes[2]);

	print_device(bytes[0]);
	fputs(" > ", stdout);
	print_device(bytes[1]);
	if (!message) {
		printf(": unknown message %02x", bytes[2]);
		return;
	}

	printf(": %s", message->name);
	print_parameters(message->parameters, bytes + HEADER_LEN, len - HEADER_LEN);
}

/* If @part is true, @msg is a fragment of a message, and its data is not decoded. */
void print_decoded(const struct iebus_msg *msg, bool part)
{
	/* A unicast has one more byte before the header. Only 00 and ff have been seen there. */
	size_t start = msg->flags & IEBUS_MSG_BROADCAST ? 0 : 1;

	print_unit(msg->master);
	fputs(" > ", stdout);
	print_unit(msg->slave);
	fputs(": ", stdout);

	if (!msg->len)
		fputs("no data", stdout);
	else if (part)
		fputs("part of a message", stdout);
	else if (msg->control != IEBUS_WRITE_DATA || msg->len < start + HEADER_LEN ||
		 (start && msg->data[0] != 0x00 && msg->data[0] != 0xff))
		fputs("unknown format", stdout);
	else
		print_message(msg->data + start, msg->len - start);
}
