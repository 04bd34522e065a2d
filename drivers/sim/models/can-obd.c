// SPDX-License-Identifier: GPL-2.0-only
/*
 * The OBD-II responses of an engine's ECU, for a car that runs at 50 km/h and 1726 rpm.
 */

#include <linux/string.h>

#include "can-isotp.h"

#define OBD_REQUEST_LENGTH	2
#define OBD_POSITIVE		0x40

static const struct {
	u8 service;
	u8 pid;
	u8 length;
	const char *data;
} obd_answers[] = {
	/* The bitmap of supported PIDs, from 0x01 to 0x20. */
	{ .service = 0x01, .pid = 0x00, .length = 4, .data = "\x00\x18\x00\x00" },
	/* The engine speed in units of 0.25 rpm, and the vehicle speed in km/h. */
	{ .service = 0x01, .pid = 0x0c, .length = 2, .data = "\x1a\xf8" },
	{ .service = 0x01, .pid = 0x0d, .length = 1, .data = "\x32" },
	/* The number of data items, 1, and the vehicle identification number. */
	{ .service = 0x09, .pid = 0x02, .length = 18, .data = "\1FEWW1RE0000000042" },
};

/*
 * Replace the request in @message with its response. Returns the length of the response, or
 * 0 if the request is unknown.
 */
u32 sim_obd_answer(u8 *message, u32 length)
{
	unsigned int i;

	if (length != OBD_REQUEST_LENGTH)
		return 0;

	for (i = 0; i < ARRAY_SIZE(obd_answers); i++) {
		if (message[0] != obd_answers[i].service || message[1] != obd_answers[i].pid)
			continue;

		message[0] += OBD_POSITIVE;
		memcpy(message + length, obd_answers[i].data, obd_answers[i].length);

		return length + obd_answers[i].length;
	}

	return 0;
}
