// SPDX-License-Identifier: GPL-2.0-only
/*
 * The SMBus protocols as a target sees them.
 *
 * Nothing on the wire names the protocol: the command does. A write is carried
 * out at its PEC, or without one at the STOP.
 */

#include <linux/minmax.h>
#include <linux/string.h>

#include "smbus-target.h"

static bool smbus_is_call(enum smbus_shape shape)
{
	return shape == SMBUS_WORD_CALL || shape == SMBUS_BLOCK_CALL;
}

/* Whether a write has come that lacks nothing but its PEC. */
bool smbus_target_has_write(const struct smbus_target *target)
{
	return target->stage == SMBUS_WRITING && target->in_count == target->in_length &&
	       target->shape != SMBUS_READ_ONLY && !smbus_is_call(target->shape);
}

void smbus_target_end(struct smbus_chip *chip, bool stopped, s64 now)
{
	struct smbus_target *target = to_smbus_target(chip);

	if (target->stage == SMBUS_WRITING && target->in_count) {
		if (stopped && smbus_target_has_write(target) && target->pec != SMBUS_PEC_REQUIRED)
			target->commands->execute(target, now);
		else
			target->aborts++;
	}
	target->stage = SMBUS_RESTING;
}

static void smbus_target_open(struct smbus_target *target, s64 now)
{
	smbus_target_end(&target->chip, true, now);
	target->stage = SMBUS_WRITING;
	target->crc = 0;
	target->checked = false;
	target->in_count = 0;
	target->in_length = 1;
	target->out_count = 0;
	target->out_length = 0;
}

static bool smbus_target_may_reply(const struct smbus_target *target)
{
	if (target->stage != SMBUS_WRITING)
		return false;
	if (!target->in_count)
		return true;
	if (smbus_is_call(target->shape))
		return target->in_count == target->in_length;

	return target->in_count == 1 && target->shape <= SMBUS_BLOCK;
}

/* The chip has been addressed. It always acknowledges that. */
enum smbus_role smbus_target_begin(struct smbus_target *target, u8 byte, s64 now)
{
	bool read = byte & SMBUS_READ_BIT;

	if (!read || (target->stage != SMBUS_WRITING && target->stage != SMBUS_REFUSED))
		smbus_target_open(target, now);

	target->crc = smbus_crc(target->crc, byte);
	if (read) {
		if (smbus_target_may_reply(target))
			target->out_length = target->commands->reply(target);
		target->stage = target->out_length ? SMBUS_REPLYING : SMBUS_REFUSED;
	}

	return smbus_role_for(byte);
}

/* For a chip with one address of its own, and an alert pin. */
enum smbus_role smbus_target_address(struct smbus_target *target, u8 own, u8 byte, s64 now)
{
	if (byte >> 1 == own)
		return smbus_target_begin(target, byte, now);
	if (byte != (SMBUS_ALERT_ADDRESS << 1 | SMBUS_READ_BIT) || !target->alert)
		return SMBUS_IGNORES;

	smbus_target_open(target, now);
	target->stage = SMBUS_ALERTING;
	target->crc = smbus_crc(0, byte);
	target->out[target->out_length++] = own << 1;

	return SMBUS_SENDS;
}

static bool smbus_target_take_pec(struct smbus_target *target, u8 byte, s64 now)
{
	if (target->pec == SMBUS_PEC_NEVER || !smbus_target_has_write(target))
		return false;

	if (byte != target->crc) {
		target->bad_pecs++;
		return false;
	}

	target->checked = true;
	target->stage = SMBUS_FINISHED;
	target->commands->execute(target, now);

	return true;
}

static bool smbus_target_take(struct smbus_target *target, u8 byte)
{
	static const u8 lengths[SMBUS_UNKNOWN + 1] = {
		[SMBUS_BYTE] = 1, [SMBUS_WORD] = 2, [SMBUS_WORD_CALL] = 2,
		[SMBUS_BLOCK] = 1, [SMBUS_BLOCK_CALL] = 1,
	};

	target->crc = smbus_crc(target->crc, byte);
	target->in[target->in_count++] = byte;
	if (target->in_count == 1) {
		target->shape = target->commands->shape(target, byte);
		target->in_length += lengths[target->shape];
		return target->shape != SMBUS_UNKNOWN;
	}

	if (target->in_count == 2 &&
	    (target->shape == SMBUS_BLOCK || target->shape == SMBUS_BLOCK_CALL)) {
		/* A call must leave room for a byte of reply. */
		u8 max_count = smbus_is_call(target->shape) ? SMBUS_BLOCK_MAX - 1 : SMBUS_BLOCK_MAX;

		if (!byte || byte > max_count)
			return false;
		target->in_length += byte;
	}

	return !target->commands->accept || target->commands->accept(target);
}

bool smbus_target_write(struct smbus_chip *chip, u8 byte, s64 now)
{
	struct smbus_target *target = to_smbus_target(chip);
	bool ack;

	if (target->stage != SMBUS_WRITING)
		return false;

	if (target->in_count < target->in_length)
		ack = smbus_target_take(target, byte);
	else
		ack = smbus_target_take_pec(target, byte, now);
	if (!ack)
		target->stage = SMBUS_REFUSED;

	return ack;
}

u8 smbus_target_read(struct smbus_chip *chip, s64 now)
{
	struct smbus_target *target = to_smbus_target(chip);
	u8 byte;

	if (target->out_count < target->out_length) {
		byte = target->out[target->out_count++];
		target->crc = smbus_crc(target->crc, byte);
		return byte;
	}

	if (!target->out_length || target->checked || target->pec == SMBUS_PEC_NEVER)
		return U8_MAX;

	target->checked = true;

	return smbus_strikes(&target->spoil_pecs) ? ~target->crc : target->crc;
}

/* Makes the reply a block that claims @count bytes, and is cut or padded to that. */
unsigned int smbus_target_block(struct smbus_target *target, const void *data,
				unsigned int length, u8 count)
{
	target->out[0] = count;
	memcpy_and_pad(target->out + 1, count, data, length, U8_MAX);

	return 1 + count;
}

void smbus_target_update_alert(struct smbus_target *target)
{
	smbus_claim(&target->chip, SMBUS_ALERT_ADDRESS);
	sim_drive(&target->smbalert, target->alert ? SIM_LOW : SIM_RELEASE);
}

/* Only the chip that got its whole address through withdraws its alert. */
void smbus_target_sent(struct smbus_chip *chip)
{
	struct smbus_target *target = to_smbus_target(chip);

	if (target->stage != SMBUS_ALERTING)
		return;

	target->stage = SMBUS_FINISHED;
	if (target->alert)
		target->alert--;
	smbus_target_update_alert(target);
}

bool smbus_target_outvoted(struct smbus_chip *chip, s64 now)
{
	return to_smbus_target(chip)->stage == SMBUS_ALERTING;
}
