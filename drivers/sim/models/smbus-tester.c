// SPDX-License-Identifier: GPL-2.0-only
/*
 * An SMBus test chip with no real counterpart. It supports every protocol, logs each
 * message, and injects faults on request. Documentation/models/smbus.md describes its
 * commands and values.
 */

#include <linux/minmax.h>
#include <linux/string.h>

#include "models.h"
#include "smbus-target.h"
#include "smbus-tester.h"

#define TESTER_GENERAL_CALL	0x00
#define TESTER_TEN_BIT_PREFIX	0x78
/* Special settings of the value "stretch-at". */
#define TESTER_EVERY_BYTE	0
#define TESTER_EVERY_BIT	-1

/* The numbers that the value "protocol" shows, in the order of the specification's section 5.3. */
enum tester_protocol {
	TESTER_NONE,
	TESTER_QUICK,
	TESTER_SEND_BYTE,
	TESTER_RECEIVE_BYTE,
	TESTER_WRITE_BYTE,
	TESTER_WRITE_WORD,
	TESTER_READ_BYTE,
	TESTER_READ_WORD,
	TESTER_PROCESS_CALL,
	TESTER_BLOCK_READ,
	TESTER_BLOCK_WRITE,
	TESTER_BLOCK_PROCESS_CALL,
};

/* How the chip interprets the next byte: as SMBus, as plain I2C, or as a general call. */
enum tester_phase {
	TESTER_SMBUS,
	TESTER_LOW_ADDRESS,
	TESTER_POINTER,
	TESTER_RAM,
	TESTER_BROADCAST,
};

struct tester_memory {
	u8 ram[256];
	u8 log[256];
	/* Each block is a byte count followed by the data. */
	u8 blocks[TESTER_REGISTERS][64];
	u8 bytes[TESTER_REGISTERS];
	u8 words[TESTER_REGISTERS][2];
};

struct tester {
	struct smbus_target target;
	enum tester_phase phase;
	/* The number of bytes in this message so far, in both directions and with address bytes. */
	s32 position;
	enum tester_protocol protocol;
	bool ten_bit_selected;
	u8 pointer;
	struct sim_event release_sda;

	/* Settings and counters for simctl. */
	s32 address;
	s32 ten_bit_address;
	s32 general_call;
	s32 plain;
	s32 send_byte;

	s32 stretch_us;
	s32 stretch_at;
	s32 hold_sda;
	s32 nak_byte;
	s32 flip_bit;
	s32 block_count;
	s32 faults;

	s32 last_protocol;
	s32 had_pec;
	s32 logged;
	s32 messages;
	s32 general_calls;
	s32 good_writes;
	s32 corrupted_writes;

	struct tester_memory memory;
};

static struct tester *to_tester(struct smbus_target *target)
{
	return container_of(target, struct tester, target);
}

static u8 tester_group(u8 command)
{
	return command - command % TESTER_REGISTERS;
}

static enum smbus_format tester_format(struct smbus_target *target, u8 command)
{
	switch (tester_group(command)) {
	case TESTER_BLOCK:
	case TESTER_CHECKED:
		return SMBUS_BLOCK;
	case TESTER_BYTE:
		return SMBUS_BYTE;
	case TESTER_WORD:
		return SMBUS_WORD;
	case TESTER_WORD_CALL:
		return SMBUS_WORD_CALL;
	case TESTER_BLOCK_CALL:
		return SMBUS_BLOCK_CALL;
	case TESTER_SEND:
		return SMBUS_NO_DATA;
	default:
		return SMBUS_UNKNOWN;
	}
}

/* Return true if the second half of a block is the complement of its first half. */
static bool tester_block_is_valid(const u8 *data, u8 count)
{
	unsigned int i;

	for (i = 0; i < count / 2; i++)
		if ((data[i] ^ data[count / 2 + i]) != U8_MAX)
			return false;

	return !(count % 2);
}

static void tester_execute(struct smbus_target *target, s64 now)
{
	struct tester *tester = to_tester(target);
	u8 index = target->in[0] % TESTER_REGISTERS;
	const u8 *data = target->in + 1;

	switch (tester_group(target->in[0])) {
	case TESTER_SEND:
		tester->protocol = TESTER_SEND_BYTE;
		tester->send_byte = target->in[0];
		break;
	case TESTER_BYTE:
		tester->protocol = TESTER_WRITE_BYTE;
		tester->memory.bytes[index] = data[0];
		break;
	case TESTER_WORD:
		tester->protocol = TESTER_WRITE_WORD;
		memcpy(tester->memory.words[index], data, sizeof(u16));
		break;
	case TESTER_BLOCK:
		tester->protocol = TESTER_BLOCK_WRITE;
		memcpy(tester->memory.blocks[index], data, 1 + data[0]);
		break;
	case TESTER_CHECKED:
		tester->protocol = TESTER_BLOCK_WRITE;
		if (tester_block_is_valid(data + 1, data[0]))
			tester->good_writes++;
		else
			tester->corrupted_writes++;
		break;
	}
}

/* Reply with a block, whose byte count the value "block-count" may override. */
static unsigned int tester_block(struct tester *tester, const u8 *data, u8 length)
{
	bool wrong_count = tester->block_count >= 0 && smbus_count_down(&tester->faults);

	return smbus_target_block(&tester->target, data, min(length, SMBUS_BLOCK_MAX),
				  wrong_count ? tester->block_count : length);
}

static unsigned int tester_reverse(struct tester *tester, const u8 *data, u8 count)
{
	u8 i, length = min(count, SMBUS_BLOCK_MAX - count), reversed[SMBUS_BLOCK_MAX];

	for (i = 0; i < length; i++)
		reversed[i] = data[count - 1 - i];

	return tester_block(tester, reversed, length);
}

static unsigned int tester_reply(struct smbus_target *target)
{
	struct tester *tester = to_tester(target);
	u8 index = target->in[0] % TESTER_REGISTERS;
	const u8 *block = tester->memory.blocks[index];

	switch (target->in_count ? tester_group(target->in[0]) : TESTER_SEND) {
	case TESTER_SEND:
		/* This is a Quick Command, unless the master goes on to read the byte. */
		tester->protocol = TESTER_QUICK;
		target->out[0] = tester->send_byte;
		return 1;
	case TESTER_BYTE:
		tester->protocol = TESTER_READ_BYTE;
		target->out[0] = tester->memory.bytes[index];
		return 1;
	case TESTER_WORD:
		tester->protocol = TESTER_READ_WORD;
		memcpy(target->out, tester->memory.words[index], sizeof(u16));
		return sizeof(u16);
	case TESTER_WORD_CALL:
		tester->protocol = TESTER_PROCESS_CALL;
		target->out[0] = ~target->in[1];
		target->out[1] = ~target->in[2];
		return sizeof(u16);
	case TESTER_BLOCK:
		tester->protocol = TESTER_BLOCK_READ;
		return tester_block(tester, block + 1, block[0]);
	case TESTER_BLOCK_CALL:
		tester->protocol = TESTER_BLOCK_PROCESS_CALL;
		return tester_reverse(tester, target->in + 2, target->in[1]);
	default:
		return 0;
	}
}

static const struct smbus_commands tester_commands = {
	.format = tester_format,
	.execute = tester_execute,
	.reply = tester_reply,
};

/*
 * Log a byte that is received or about to be sent, after inverting a bit if the value
 * "flip-bit" says so. Returns the resulting byte.
 */
static u8 tester_log_byte(struct tester *tester, u8 byte)
{
	if (unlikely(tester->flip_bit >> 3 == tester->position) &&
	    smbus_count_down(&tester->faults))
		byte ^= 0x80 >> (tester->flip_bit & 7);
	if (tester->position < (s32)sizeof(tester->memory.log))
		tester->memory.log[tester->position] = byte;
	tester->position++;

	return byte;
}

/* Return true if the value "nak-byte" says to NAK the byte just received. */
static bool tester_inject_nak(struct tester *tester)
{
	if (likely(tester->position != tester->nak_byte) || !smbus_count_down(&tester->faults))
		return false;

	if (tester->target.stage == SMBUS_WRITING)
		tester->target.stage = SMBUS_REFUSED;

	return true;
}

static bool tester_is_ten_bit_prefix(const struct tester *tester, u8 address)
{
	return tester->ten_bit_address >= 0 &&
	       address == (TESTER_TEN_BIT_PREFIX | tester->ten_bit_address >> 8);
}

static enum smbus_role tester_select(struct tester *tester, u8 byte, s64 now)
{
	if (byte == TESTER_GENERAL_CALL && tester->general_call) {
		tester->phase = TESTER_BROADCAST;
		tester->general_calls++;
		return SMBUS_RECEIVES;
	}

	/* A 10-bit read has only one address byte, and goes to the chip that a write selected. */
	if (tester_is_ten_bit_prefix(tester, byte >> 1)) {
		tester->phase = TESTER_LOW_ADDRESS;
		if (byte & SMBUS_READ_BIT && !tester->ten_bit_selected)
			return SMBUS_IGNORES;

		return smbus_role_for(byte);
	}

	tester->ten_bit_selected = false;
	if (tester->plain && byte >> 1 == tester->address) {
		tester->phase = TESTER_POINTER;
		return smbus_role_for(byte);
	}

	tester->phase = TESTER_SMBUS;

	return smbus_target_address(&tester->target, tester->address, byte, now);
}

static void tester_stretch(struct tester *tester, s64 now)
{
	smbus_stretch(&tester->target.chip, now + tester->stretch_us * NSEC_PER_USEC);
}

static enum smbus_role tester_address(struct smbus_chip *chip, u8 byte, s64 now)
{
	struct tester *tester = to_tester(to_smbus_target(chip));
	bool first = !tester->position;
	u8 logged_first = tester->memory.log[0];
	enum smbus_role role;

	byte = tester_log_byte(tester, byte);
	role = tester_inject_nak(tester) ? SMBUS_IGNORES : tester_select(tester, byte, now);
	if (role == SMBUS_IGNORES) {
		/* A message to another chip must not change the log of the last message. */
		if (first) {
			tester->position = 0;
			tester->memory.log[0] = logged_first;
		}
		return role;
	}

	if (tester->stretch_us) {
		smbus_follow_clock(chip, true);
		if (tester->stretch_at == TESTER_EVERY_BIT)
			tester_stretch(tester, now);
	}

	return role;
}

static bool tester_write(struct smbus_chip *chip, u8 byte, s64 now)
{
	struct tester *tester = to_tester(to_smbus_target(chip));

	byte = tester_log_byte(tester, byte);
	if (tester_inject_nak(tester))
		return false;

	switch (tester->phase) {
	case TESTER_SMBUS:
		return smbus_target_write(chip, byte, now);
	case TESTER_LOW_ADDRESS:
		tester->phase = TESTER_POINTER;
		tester->ten_bit_selected = byte == (u8)tester->ten_bit_address;
		return tester->ten_bit_selected;
	case TESTER_POINTER:
		tester->phase = TESTER_RAM;
		tester->pointer = byte;
		break;
	case TESTER_RAM:
		tester->memory.ram[tester->pointer++] = byte;
		break;
	case TESTER_BROADCAST:
		break;
	}

	return true;
}

static u8 tester_read(struct smbus_chip *chip, s64 now)
{
	struct tester *tester = to_tester(to_smbus_target(chip));

	if (tester->phase == TESTER_SMBUS)
		return tester_log_byte(tester, smbus_target_read(chip, now));

	return tester_log_byte(tester, tester->memory.ram[tester->pointer++]);
}

static void tester_sent(struct smbus_chip *chip)
{
	struct tester *tester = to_tester(to_smbus_target(chip));

	if (tester->protocol == TESTER_QUICK)
		tester->protocol = TESTER_RECEIVE_BYTE;
	smbus_target_sent(chip);
}

static void tester_clock(struct smbus_chip *chip, s64 now)
{
	struct tester *tester = to_tester(to_smbus_target(chip));
	bool after_ack = chip->wire->bits == BITS_PER_BYTE;

	if (tester->hold_sda > 0 && !--tester->hold_sda) {
		sim_schedule(&tester->release_sda, now + SMBUS_HOLD_NS);
		smbus_follow_clock(chip, false);
	}

	if (!tester->stretch_us || !tester->position)
		return;

	if (tester->stretch_at == TESTER_EVERY_BIT ||
	    (after_ack && (tester->stretch_at == TESTER_EVERY_BYTE ||
			   tester->stretch_at == tester->position)))
		tester_stretch(tester, now);
}

static void tester_end(struct smbus_chip *chip, bool stopped, s64 now)
{
	struct smbus_target *target = to_smbus_target(chip);
	struct tester *tester = to_tester(target);

	if (!tester->position)
		return;

	if (stopped && target->stage == SMBUS_WRITING && !target->in_count)
		tester->protocol = TESTER_QUICK;
	tester->had_pec = target->stage != SMBUS_IDLE && target->pec_done;
	smbus_target_end(chip, stopped, now);

	tester->last_protocol = tester->protocol;
	tester->protocol = TESTER_NONE;
	tester->messages++;
	tester->logged = tester->position;
	tester->position = 0;
	tester->ten_bit_selected = false;
	smbus_follow_clock(chip, tester->hold_sda > 0);
}

static const struct smbus_chip_ops tester_ops = {
	.address = tester_address,
	.write = tester_write,
	.read = tester_read,
	.sent = tester_sent,
	.arbitration_lost = smbus_target_arbitration_lost,
	.clock = tester_clock,
	.end = tester_end,
	.has_timeout = true,
};

static void tester_release_sda(struct sim_event *event, s64 now)
{
	sim_drive(&container_of(event, struct tester, release_sda)->target.chip.sda, SIM_RELEASE);
}

static void tester_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct tester *tester = dev->state;
	struct smbus_chip *chip = &tester->target.chip;

	smbus_claim_address(chip, tester->address);
	smbus_claim_address(chip, TESTER_GENERAL_CALL);
	if (tester->ten_bit_address >= 0)
		smbus_claim_address(chip, TESTER_TEN_BIT_PREFIX | tester->ten_bit_address >> 8);
	smbus_target_update_alert(&tester->target);

	smbus_follow_clock(chip, tester->hold_sda > 0 || tester->position);
	if (tester->hold_sda)
		smbus_hold_sda(chip, now);
	else
		sim_drive(&chip->sda, SIM_RELEASE);
}

static void tester_power_on(struct sim_device *dev, s64 now)
{
	struct tester *tester = dev->state;

	smbus_chip_power_on(&tester->target.chip);
	tester_changed(dev, NULL, now);
}

static int tester_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct tester *tester = dev->state;
	unsigned int i;
	int ret;

	ret = smbus_chip_setup(&tester->target.chip, dev, &tester_ops);
	if (ret)
		return ret;

	ret = sim_pin_init(&tester->target.smbalert, dev, NULL);
	if (ret)
		return ret;

	sim_event_init(&tester->release_sda, dev, tester_release_sda);
	tester->target.commands = &tester_commands;
	tester->target.pec = SMBUS_PEC_OPTIONAL;
	tester->address = TESTER_ADDRESS;
	tester->ten_bit_address = -1;
	tester->general_call = 1;
	tester->send_byte = TESTER_SEND;
	tester->flip_bit = -1;
	tester->block_count = -1;
	tester->faults = -1;
	for (i = 0; i < TESTER_REGISTERS; i++)
		tester->memory.blocks[i][0] = 1;
	dev->memory = (u8 *)&tester->memory;
	dev->memory_size = sizeof(tester->memory);

	return 0;
}

static const struct sim_value tester_values[] = {
	SIM_VALUE("address", struct tester, address, 0x08, 0x77),
	SIM_VALUE("ten-bit-address", struct tester, ten_bit_address, -1, 0x3ff),
	SIM_VALUE("general-call", struct tester, general_call, 0, 1),
	SIM_VALUE("plain", struct tester, plain, 0, 1),
	SIM_VALUE("send-byte", struct tester, send_byte, 0, U8_MAX),
	SIM_VALUE("pec", struct tester, target.pec, SMBUS_PEC_NEVER, SMBUS_PEC_REQUIRED),
	SIM_VALUE("alert", struct tester, target.alert, 0, S32_MAX),
	SIM_VALUE("stretch-us", struct tester, stretch_us, 0, 2 * USEC_PER_SEC),
	SIM_VALUE("stretch-at", struct tester, stretch_at, TESTER_EVERY_BIT, U16_MAX),
	SIM_VALUE("hold-sda", struct tester, hold_sda, -1, S32_MAX),
	SIM_VALUE("nak-byte", struct tester, nak_byte, 0, U16_MAX),
	SIM_VALUE("flip-bit", struct tester, flip_bit, -1, U16_MAX),
	SIM_VALUE("block-count", struct tester, block_count, -1, U8_MAX),
	SIM_VALUE("faults", struct tester, faults, -1, S32_MAX),
	SIM_COUNTER("protocol", struct tester, last_protocol),
	SIM_COUNTER("had-pec", struct tester, had_pec),
	SIM_COUNTER("logged", struct tester, logged),
	SIM_COUNTER("messages", struct tester, messages),
	SIM_COUNTER("general-calls", struct tester, general_calls),
	SIM_COUNTER("good-writes", struct tester, good_writes),
	SIM_COUNTER("corrupted-writes", struct tester, corrupted_writes),
	SIM_VALUE("spoil-pecs", struct tester, target.wrong_pecs, -1, S32_MAX),
	SIM_COUNTER("bad-pecs", struct tester, target.bad_pecs),
	SIM_COUNTER("aborts", struct tester, target.aborts),
	{ }
};

const struct sim_model sim_smbus_tester_models[] = {
	{
		.compatible = "fewwire,sim-smbus-tester",
		.size = sizeof(struct tester),
		.values = tester_values,
		.setup = tester_setup,
		.power_on = tester_power_on,
		.power_off = smbus_chip_power_off,
		.changed = tester_changed,
	},
	{ }
};
