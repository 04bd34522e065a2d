// SPDX-License-Identifier: GPL-2.0-only
/*
 * The OBD-II answers of an engine's ECU, for a car that runs at 50 km/h and 1726 rpm.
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
	/* A bit for each of the PIDs from 1 to 0x20 that is supported. */
	{ 0x01, 0x00, 4, "\x00\x18\x00\x00" },
	/* In quarters of a revolution a minute, and in km/h. */
	{ 0x01, 0x0c, 2, "\x1a\xf8" },
	{ 0x01, 0x0d, 1, "\x32" },
	/* One vehicle identification number. */
	{ 0x09, 0x02, 18, "\1FEWW1RE0000000042" },
};

/* Replaces a request with its answer, and returns the length. An unknown one gets none. */
u32 sim_obd_answer(u8 *message, u32 length)
{
	unsigned int i;

	for (i = 0; length == OBD_REQUEST_LENGTH && i < ARRAY_SIZE(obd_answers); i++) {
		if (message[0] != obd_answers[i].service || message[1] != obd_answers[i].pid)
			continue;

		message[0] += OBD_POSITIVE;
		memcpy(message + length, obd_answers[i].data, obd_answers[i].length);

		return length + obd_answers[i].length;
	}

	return 0;
}
