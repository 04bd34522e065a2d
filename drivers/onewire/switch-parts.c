// SPDX-License-Identifier: GPL-2.0-only
/*
 * The commands of the DS2405, DS2406, DS2408 and DS2413 addressable switches.
 */

#include <linux/bitfield.h>
#include <linux/fewwire-compat.h>

#include "switch.h"

/* The maximum number of reads in switch_read_repeatedly(). */
#define SWITCH_MAX_READINGS		10

#define DS2405_MATCH_ROM		0x55

#define DS2406_WRITE_STATUS		0x55
#define DS2406_CHANNEL_ACCESS		0xf5
/* Channel control byte 1: read channel A, with a CRC after every byte. Byte 2 is reserved. */
#define DS2406_CONTROL_IM		BIT(6)
#define DS2406_CONTROL_CHS_A		BIT(2)
#define DS2406_CONTROL_CRC_EVERY_BYTE	BIT(0)
#define DS2406_CONTROL_2		0xff
#define DS2406_INFO_FLIP_FLOPS		GENMASK(1, 0)
#define DS2406_INFO_LEVELS		GENMASK(3, 2)
#define DS2406_INFO_HAS_B		BIT(6)
/* The only byte of status memory that is RAM. Its conditional search bits power up as ones. */
#define DS2406_STATUS_RAM		7
#define DS2406_STATUS_SEARCH		GENMASK(4, 0)
#define DS2406_STATUS_FLIP_FLOPS	GENMASK(6, 5)
#define DS2406_TRANSFER			0xff

#define DS2408_CHANNEL_WRITE		0x5a
#define DS2408_WRITE_REGISTER		0xcc
#define DS2408_READ_REGISTERS		0xf0
#define DS2408_TEST_MODE_PREFIX		0x96
#define DS2408_TEST_MODE_SUFFIX		0x3c
#define DS2408_LOGIC_STATE		0x88
#define DS2408_CONTROL			0x8d
#define DS2408_CONTROL_PORL		BIT(3)

#define DS2413_PIO_READ			0xf5
#define DS2413_LEVEL_A			BIT(0)
#define DS2413_LATCH_A			BIT(1)
#define DS2413_LEVEL_B			BIT(2)
#define DS2413_LATCH_B			BIT(3)
#define DS2413_STATUS			GENMASK(3, 0)
#define DS2413_COMPLEMENT		GENMASK(7, 4)
#define DS2413_UNUSED_LATCHES		GENMASK(7, 2)

struct ds2408_registers {
	u8 logic_state;
	u8 output_latches;
	u8 activity_latches;
	u8 search_mask;
	u8 search_polarity;
	u8 control;
	u8 ones[2];
	u8 crc[2];
} __packed;

/*
 * Read a chip that has no CRC until enough reads in a row agree. @read_once returns the
 * number of equal reads that its result needs, -EBADMSG for an impossible response, or
 * another error.
 */
static int switch_read_repeatedly(struct onewire_device *odev, struct onewire_switch_state *state,
				  int (*read_once)(struct onewire_device *odev,
						   struct onewire_switch_state *state))
{
	struct onewire_switch_state last = { };
	int readings, equal = 0, ret;

	for (readings = 0; readings < SWITCH_MAX_READINGS; readings++) {
		ret = read_once(odev, state);
		if (ret == -EBADMSG) {
			equal = 0;
			continue;
		}
		if (ret < 0)
			return ret;

		if (state->levels != last.levels || state->latches != last.latches)
			equal = 0;
		if (++equal >= ret)
			return 0;
		last = *state;
	}

	return -EBADMSG;
}

/* Send a ROM command between two resets, without ever retrying it. */
static int switch_rom_command(struct onewire_device *odev, const u8 *tx, size_t len)
{
	struct onewire_controller *ctlr = odev->controller;
	struct onewire_op reset = { .type = ONEWIRE_OP_RESET };
	struct onewire_op write = {
		.type = ONEWIRE_OP_WRITE,
		.flags = ONEWIRE_OP_WATCH,
		.bits = len * BITS_PER_BYTE,
		.tx = tx,
	};
	int ret;

	onewire_bus_lock(ctlr);
	ret = onewire_run_op_locked(ctlr, &reset);
	if (!ret)
		ret = onewire_run_op_locked(ctlr, &write);
	if (!ret)
		ret = onewire_run_op_locked(ctlr, &reset);
	onewire_bus_unlock(ctlr);

	return ret;
}

/*
 * Match ROM would toggle the output, so the DS2405 is read by searches alone. It
 * answers an alarm search while its transistor is on, and sends its pin's level after a
 * search has selected it.
 */
static int ds2405_read_once(struct onewire_device *odev, struct onewire_switch_state *state)
{
	u8 level;
	struct onewire_message msg = {
		.rx = &level,
		.rx_len = 1,
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_PROVE | ONEWIRE_WATCH,
	};
	int on, ret;

	on = onewire_in_alarm(odev);
	if (on < 0)
		return on;

	ret = onewire_transfer(odev, &msg);
	if (ret)
		return ret;
	if (level != 0 && level != U8_MAX)
		return -EBADMSG;

	state->channels = 1;
	state->levels = level ? 1 : 0;
	state->latches = on ? 0 : 1;
	state->powered_up = false;

	/*
	 * Return the number of equal reads that are needed. "Off, but pulled low" needs
	 * more, because a chip that is on and has missed the alarm search reads the same.
	 */
	return !on && !level ? 4 : 2;
}

static int ds2405_read(struct onewire_device *odev, struct onewire_switch_state *state)
{
	return switch_read_repeatedly(odev, state, ds2405_read_once);
}

/*
 * Toggle the output with Match ROM. onewire_transfer() cannot be used, because it would
 * retry a failed Match ROM that the chip may already have acted on.
 */
static int ds2405_write(struct onewire_device *odev, const struct onewire_switch_state *state,
			u8 latches)
{
	u8 tx[1 + sizeof(odev->rom)] = { DS2405_MATCH_ROM };

	if (state->latches == latches)
		return 0;

	put_unaligned_le64(odev->rom, tx + 1);

	return switch_rom_command(odev, tx, sizeof(tx));
}

/* Only the channel info byte is needed, but the CRC comes after a further byte of samples. */
static int ds2406_read(struct onewire_device *odev, struct onewire_switch_state *state)
{
	static const u8 tx[] = {
		DS2406_CHANNEL_ACCESS,
		DS2406_CONTROL_IM | DS2406_CONTROL_CHS_A | DS2406_CONTROL_CRC_EVERY_BYTE,
		DS2406_CONTROL_2,
	};
	u8 rx[4], present;
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.rx = rx,
		.rx_len = sizeof(rx),
		/* A glitch in the control byte could turn the read into a write. */
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC16 | ONEWIRE_WATCH,
	};
	int ret;

	ret = onewire_transfer(odev, &msg);
	if (ret)
		return ret;

	state->channels = rx[0] & DS2406_INFO_HAS_B ? 2 : 1;
	present = BIT(state->channels) - 1;
	state->levels = FIELD_GET(DS2406_INFO_LEVELS, rx[0]) & present;
	state->latches = FIELD_GET(DS2406_INFO_FLIP_FLOPS, rx[0]) & present;
	state->powered_up = false;

	return 0;
}

/* The chip applies the status byte only when it gets DS2406_TRANSFER, after the CRC check. */
static int ds2406_write(struct onewire_device *odev, const struct onewire_switch_state *state,
			u8 latches)
{
	static const u8 transfer = DS2406_TRANSFER;
	u8 absent = ~(BIT(state->channels) - 1), crc[2];
	u8 tx[] = {
		DS2406_WRITE_STATUS, DS2406_STATUS_RAM, 0,
		FIELD_PREP(DS2406_STATUS_FLIP_FLOPS, latches | absent) | DS2406_STATUS_SEARCH,
	};
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.rx = crc,
		.rx_len = sizeof(crc),
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC16,
	};
	struct onewire_op op = { .type = ONEWIRE_OP_WRITE, .bits = BITS_PER_BYTE, .tx = &transfer };
	int ret;

	onewire_bus_lock(odev->controller);
	ret = onewire_transfer_locked(odev, &msg);
	if (!ret)
		ret = onewire_run_op_locked(odev->controller, &op);
	onewire_bus_unlock(odev->controller);

	return ret;
}

static int ds2408_read(struct onewire_device *odev, struct onewire_switch_state *state)
{
	static const u8 tx[] = { DS2408_READ_REGISTERS, DS2408_LOGIC_STATE, 0 };
	struct ds2408_registers registers;
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.rx = (u8 *)&registers,
		.rx_len = sizeof(registers),
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC16,
	};
	int ret;

	ret = onewire_transfer(odev, &msg);
	if (ret)
		return ret;

	state->channels = 8;
	state->levels = registers.logic_state;
	state->latches = registers.output_latches;
	state->powered_up = registers.control & DS2408_CONTROL_PORL;

	return 0;
}

/*
 * Initialise a DS2408 after power-on, when it may be in a test mode in which P0 ignores
 * writes. The test mode is exited before the power-on reset latch is cleared, so that
 * after a failure the latch causes another attempt. It is exited again afterwards, in
 * case the chip lost power between those two steps.
 */
static int ds2408_init(struct onewire_device *odev)
{
	static const u8 tx[] = { DS2408_WRITE_REGISTER, DS2408_CONTROL, 0, 0 };
	struct onewire_message clear = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_WATCH,
	};
	u8 exit_test_mode[1 + sizeof(odev->rom) + 1] = { DS2408_TEST_MODE_PREFIX };
	int ret;

	put_unaligned_le64(odev->rom, exit_test_mode + 1);
	exit_test_mode[sizeof(exit_test_mode) - 1] = DS2408_TEST_MODE_SUFFIX;

	ret = switch_rom_command(odev, exit_test_mode, sizeof(exit_test_mode));
	if (ret)
		return ret;

	ret = onewire_transfer(odev, &clear);
	if (ret)
		return ret;

	return switch_rom_command(odev, exit_test_mode, sizeof(exit_test_mode));
}

/*
 * The DS2408 and DS2413 accept new latch values only if the complement follows. Their
 * confirmation byte is ignored, because the caller reads the latches back.
 */
static int switch_write_with_complement(struct onewire_device *odev, u8 latches)
{
	u8 tx[] = { DS2408_CHANNEL_WRITE, latches, ~latches }, confirmation;
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.rx = &confirmation,
		.rx_len = 1,
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_WATCH,
	};

	return onewire_transfer(odev, &msg);
}

static int ds2408_write(struct onewire_device *odev, const struct onewire_switch_state *state,
			u8 latches)
{
	int ret;

	if (state->powered_up) {
		ret = ds2408_init(odev);
		if (ret)
			return ret;
	}

	return switch_write_with_complement(odev, latches);
}

static int ds2413_read_once(struct onewire_device *odev, struct onewire_switch_state *state)
{
	u8 command = DS2413_PIO_READ, status;
	struct onewire_message msg = {
		.tx = &command,
		.tx_len = 1,
		.rx = &status,
		.rx_len = 1,
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_WATCH,
	};
	int ret;

	ret = onewire_transfer(odev, &msg);
	/*
	 * No response. The chip may be absent, but it may also have misread the ROM that
	 * addressed it, or have ignored Resume after a power loss. Select it by a search
	 * (ONEWIRE_PROVE) to find out.
	 */
	if (!ret && status == U8_MAX) {
		msg.flags |= ONEWIRE_PROVE;
		ret = onewire_transfer(odev, &msg);
	}
	if (ret)
		return ret;
	if (FIELD_GET(DS2413_COMPLEMENT, status) != (~status & DS2413_STATUS))
		return -EBADMSG;

	state->channels = 2;
	state->levels = FIELD_GET(DS2413_LEVEL_A, status) | FIELD_GET(DS2413_LEVEL_B, status) << 1;
	state->latches = FIELD_GET(DS2413_LATCH_A, status) | FIELD_GET(DS2413_LATCH_B, status) << 1;
	state->powered_up = false;

	/*
	 * The chip sends this byte repeatedly, so a byte that a glitch has shifted by one
	 * bit still passes the complement check. Return the number of equal reads that are
	 * needed, which is higher through a bridge, which cannot detect glitches and leaves
	 * long pauses between bytes.
	 */
	return odev->controller->watches ? 2 : 4;
}

static int ds2413_read(struct onewire_device *odev, struct onewire_switch_state *state)
{
	return switch_read_repeatedly(odev, state, ds2413_read_once);
}

static int ds2413_write(struct onewire_device *odev, const struct onewire_switch_state *state,
			u8 latches)
{
	return switch_write_with_complement(odev, latches | DS2413_UNUSED_LATCHES);
}

const struct onewire_switch_part onewire_ds2405 = {
	.name = "ds2405",
	.pins = (const char * const []){ "PIO" },
	.read = ds2405_read,
	.write = ds2405_write,
};

const struct onewire_switch_part onewire_ds2406 = {
	.name = "ds2406",
	.pins = (const char * const []){ "PIOA", "PIOB" },
	.read = ds2406_read,
	.write = ds2406_write,
};

const struct onewire_switch_part onewire_ds2408 = {
	.name = "ds2408",
	.pins = (const char * const []){ "P0", "P1", "P2", "P3", "P4", "P5", "P6", "P7" },
	.read = ds2408_read,
	.write = ds2408_write,
};

const struct onewire_switch_part onewire_ds2413 = {
	.name = "ds2413",
	.pins = (const char * const []){ "PIOA", "PIOB" },
	.read = ds2413_read,
	.write = ds2413_write,
};
