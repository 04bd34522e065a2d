// SPDX-License-Identifier: GPL-2.0-only
/*
 * Decides from its bytes whether a transaction of the w1 core can be replayed without
 * harm.
 */

#include <linux/kernel.h>
#include <linux/string.h>

#include "w1-repeat.h"

#define W1_READ_ROM_COMMAND	0x33
#define W1_MATCH_ROM_COMMAND	0x55
#define W1_RESUME_COMMAND	0xa5
#define W1_SKIP_ROM_COMMAND	0xcc
#define W1_ROM_LEN		8
/* A DS2405 toggles its output on Match ROM alone, so even that cannot be repeated. */
#define W1_DS2405_FAMILY	0x05

static const struct {
	/* Each list ends in 0. */
	u8 families[6];
	u8 commands[7];
} onewire_w1_repeatable_commands[] = {
	/* Thermometers and the DS2438: convert, and read, write, copy or recall the scratchpad. */
	{ { 0x10, 0x22, 0x28, 0x3b, 0x42 }, { 0x44, 0x48, 0x4e, 0xb4, 0xb8, 0xbe } },
	{ { 0x26 }, { 0x44, 0x48, 0x4e, 0xb4, 0xb8, 0xbe } },
	/* EEPROMs: write, copy or read the scratchpad, and read the memory. */
	{ { 0x14, 0x1c, 0x23, 0x2d, 0x43 }, { 0x0f, 0x55, 0xaa, 0xf0 } },
	/* DS250x, DS28E05 and DS2408: read the memory or the registers. */
	{ { 0x09, 0x0b, 0x0d, 0x29, 0x89 }, { 0xf0 } },
	/* DS2406: read the status or the memory. */
	{ { 0x12 }, { 0xaa, 0xf0 } },
	/* DS2423: read the memory, with or without the counters. */
	{ { 0x1d }, { 0xa5, 0xf0 } },
	/* DS2413: read the pins. */
	{ { 0x3a }, { 0xf5 } },
	/* DS2760, DS2780 and DS2781: read the registers. */
	{ { 0x30, 0x32, 0x3d }, { 0x69 } },
};

static bool onewire_w1_command_repeatable(u8 family, u8 command)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(onewire_w1_repeatable_commands); i++) {
		const u8 *families = onewire_w1_repeatable_commands[i].families;
		const u8 *commands = onewire_w1_repeatable_commands[i].commands;

		if (memchr(families, family, strlen(families)))
			return memchr(commands, command, strlen(commands));
	}

	return false;
}

/*
 * Return true if it is harmless to send a transaction again. @bytes are the @len bytes
 * since the reset, of which the devices may have received any number. @roms lists the
 * @count devices on the wire. After Skip ROM or Resume, any of them may be addressed,
 * so the command must be harmless to all.
 */
bool onewire_w1_repeatable(const u8 *bytes, unsigned int len, const u64 *roms, unsigned int count)
{
	unsigned int i;

	/* Neither a ROM nor a function command has been sent yet. */
	if (len < 2)
		return true;

	switch (bytes[0]) {
	case W1_READ_ROM_COMMAND:
		return len <= 1 + W1_ROM_LEN;
	case W1_MATCH_ROM_COMMAND:
		if (len <= 1 + W1_ROM_LEN)
			return bytes[1] != W1_DS2405_FAMILY;
		return onewire_w1_command_repeatable(bytes[1], bytes[1 + W1_ROM_LEN]);
	case W1_RESUME_COMMAND:
	case W1_SKIP_ROM_COMMAND:
		for (i = 0; i < count; i++)
			if (!onewire_w1_command_repeatable((u8)roms[i], bytes[1]))
				return false;
		return count > 0;
	default:
		return false;
	}
}
