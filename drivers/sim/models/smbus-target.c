// SPDX-License-Identifier: GPL-2.0-only
/*
 * The SMBus protocols for simulated targets.
 *
 * A message does not say which protocol it uses, so the target derives that from the
 * command code. A write is executed when its PEC arrives, or at the STOP if it has no PEC.
 */

#include <linux/minmax.h>
#include <linux/string.h>

#include "smbus-target.h"

static bool smbus_is_call(enum smbus_format format)
{
	return format == SMBUS_WORD_CALL || format == SMBUS_BLOCK_CALL;
}

/* Return true if a complete write has been received, apart from its PEC. */
bool smbus_target_has_write(const struct smbus_target *target)
{
	return target->stage == SMBUS_WRITING && target->in_count == target->in_length &&
	       target->format != SMBUS_READ_ONLY && !smbus_is_call(target->format);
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
	target->stage = SMBUS_IDLE;
}

/* Start a new message. A previous write ends as if at a STOP. */
static void smbus_target_open(struct smbus_target *target, s64 now)
{
	smbus_target_end(&target->chip, true, now);
	target->stage = SMBUS_WRITING;
	target->crc = 0;
	target->pec_done = false;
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
	if (smbus_is_call(target->format))
		return target->in_count == target->in_length;

	return target->in_count == 1 && target->format <= SMBUS_BLOCK;
}

/* Handle the chip's own address, which is always acknowledged. */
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

/* Handle an address byte for a chip that has one address and can send an Alert Response. */
enum smbus_role smbus_target_address(struct smbus_target *target, u8 own_address, u8 byte, s64 now)
{
	if (byte >> 1 == own_address)
		return smbus_target_begin(target, byte, now);
	if (byte != (SMBUS_ALERT_ADDRESS << 1 | SMBUS_READ_BIT) || !target->alert)
		return SMBUS_IGNORES;

	smbus_target_open(target, now);
	target->stage = SMBUS_ALERTING;
	target->crc = smbus_crc(0, byte);
	target->out[target->out_length++] = own_address << 1;

	return SMBUS_SENDS;
}

static bool smbus_target_rx_pec(struct smbus_target *target, u8 byte, s64 now)
{
	if (target->pec == SMBUS_PEC_NEVER || !smbus_target_has_write(target))
		return false;

	if (byte != target->crc) {
		target->bad_pecs++;
		return false;
	}

	target->pec_done = true;
	target->stage = SMBUS_FINISHED;
	target->commands->execute(target, now);

	return true;
}

/* Store a command, count or data byte. Returns whether to acknowledge it. */
static bool smbus_target_rx_byte(struct smbus_target *target, u8 byte)
{
	static const u8 lengths[SMBUS_UNKNOWN + 1] = {
		[SMBUS_BYTE] = 1, [SMBUS_WORD] = 2, [SMBUS_WORD_CALL] = 2,
		[SMBUS_BLOCK] = 1, [SMBUS_BLOCK_CALL] = 1,
	};

	target->crc = smbus_crc(target->crc, byte);
	target->in[target->in_count++] = byte;
	if (target->in_count == 1) {
		target->format = target->commands->format(target, byte);
		target->in_length += lengths[target->format];
		return target->format != SMBUS_UNKNOWN;
	}

	if (target->in_count == 2 &&
	    (target->format == SMBUS_BLOCK || target->format == SMBUS_BLOCK_CALL)) {
		/* A Block Process Call must leave room for one byte of reply. */
		u8 limit = smbus_is_call(target->format) ? SMBUS_BLOCK_MAX - 1 : SMBUS_BLOCK_MAX;

		if (!byte || byte > limit)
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
		ack = smbus_target_rx_byte(target, byte);
	else
		ack = smbus_target_rx_pec(target, byte, now);
	if (!ack)
		target->stage = SMBUS_REFUSED;

	return ack;
}

/* Return the next byte of the reply, then its PEC, and then 0xff. */
u8 smbus_target_read(struct smbus_chip *chip, s64 now)
{
	struct smbus_target *target = to_smbus_target(chip);
	u8 byte;

	if (target->out_count < target->out_length) {
		byte = target->out[target->out_count++];
		target->crc = smbus_crc(target->crc, byte);
		return byte;
	}

	if (!target->out_length || target->pec_done || target->pec == SMBUS_PEC_NEVER)
		return U8_MAX;

	target->pec_done = true;

	return smbus_count_down(&target->wrong_pecs) ? ~target->crc : target->crc;
}

/*
 * Make the reply a block with the byte count @count, and truncate or pad @data to fit.
 * Returns the length of the reply.
 */
unsigned int smbus_target_block(struct smbus_target *target, const void *data,
				unsigned int length, u8 count)
{
	target->out[0] = count;
	memcpy_and_pad(target->out + 1, count, data, length, U8_MAX);

	return 1 + count;
}

void smbus_target_update_alert(struct smbus_target *target)
{
	smbus_claim_address(&target->chip, SMBUS_ALERT_ADDRESS);
	sim_drive(&target->smbalert, target->alert ? SIM_LOW : SIM_RELEASE);
}

/* Release the alert once the Alert Response is sent. A chip that lost arbitration keeps it. */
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

bool smbus_target_arbitration_lost(struct smbus_chip *chip, s64 now)
{
	return to_smbus_target(chip)->stage == SMBUS_ALERTING;
}
