/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The SMBus protocols for simulated targets: commands, blocks, PEC and alerts.
 */
#ifndef FEWWIRE_SIM_SMBUS_TARGET_H
#define FEWWIRE_SIM_SMBUS_TARGET_H

#include <linux/container_of.h>
#include <linux/limits.h>

#include "smbus-wire.h"

#define SMBUS_BLOCK_MAX		32
#define SMBUS_ALERT_ADDRESS	0x0c

/*
 * The format of the data that follows a command. For the formats up to SMBUS_BLOCK, a
 * repeated START and a read may follow the command instead.
 */
enum smbus_format {
	SMBUS_READ_ONLY,
	SMBUS_BYTE,
	SMBUS_WORD,
	SMBUS_BLOCK,
	SMBUS_WORD_CALL,
	SMBUS_BLOCK_CALL,
	SMBUS_NO_DATA,
	SMBUS_UNKNOWN,
};

enum smbus_pec {
	SMBUS_PEC_NEVER,
	SMBUS_PEC_OPTIONAL,
	SMBUS_PEC_REQUIRED,
};

/*
 * The progress of a message. It is finished once a write has had its PEC or an Alert
 * Response has been sent, and refused after a NAK or a read that has no reply.
 */
enum smbus_stage {
	SMBUS_IDLE,
	SMBUS_WRITING,
	SMBUS_REPLYING,
	SMBUS_ALERTING,
	SMBUS_FINISHED,
	SMBUS_REFUSED,
};

struct smbus_target;

/**
 * struct smbus_commands - a chip's command set
 * @format: returns the format of a command, or SMBUS_UNKNOWN to NAK it
 * @accept: optional. Returns whether to acknowledge the last data byte in target->in.
 * @execute: carries out the complete write in target->in
 * @reply: fills target->out for the command in target->in, or for a Receive Byte if
 *	there is no command. Returns the length, or 0 if there is no reply.
 */
struct smbus_commands {
	enum smbus_format (*format)(struct smbus_target *target, u8 command);
	bool (*accept)(struct smbus_target *target);
	void (*execute)(struct smbus_target *target, s64 now);
	unsigned int (*reply)(struct smbus_target *target);
};

struct smbus_target {
	struct smbus_chip chip;
	const struct smbus_commands *commands;
	enum smbus_stage stage;
	enum smbus_format format;
	u8 crc;
	/* Whether the message has had its PEC, in either direction. */
	bool pec_done;

	/* The command and its data: the bytes received so far, and the number expected. */
	unsigned int in_count;
	unsigned int in_length;
	u8 in[2 + SMBUS_BLOCK_MAX];
	/* The reply: the bytes sent so far, and its length. */
	unsigned int out_count;
	unsigned int out_length;
	u8 out[1 + U8_MAX];

	struct sim_pin smbalert;

	/*
	 * Values for simctl. @wrong_pecs is the number to send, and @bad_pecs counts those
	 * received.
	 */
	s32 pec;
	s32 alert;
	s32 wrong_pecs;
	s32 bad_pecs;
	s32 aborts;
};

/*
 * Add a byte to a PEC. The polynomial is x^8 + x^2 + x + 1, so shifting by eight bits is
 * the same as multiplying by x^2 + x + 1. The two bits that overflow are reduced in the
 * same way.
 */
static inline u8 smbus_crc(u8 crc, u8 byte)
{
	u32 low = crc ^ byte, high;

	low ^= low << 1 ^ low << 2;
	high = low >> 8;

	return low ^ high ^ high << 1 ^ high << 2;
}

static inline struct smbus_target *to_smbus_target(struct smbus_chip *chip)
{
	return container_of(chip, struct smbus_target, chip);
}

enum smbus_role smbus_target_begin(struct smbus_target *target, u8 byte, s64 now);
enum smbus_role smbus_target_address(struct smbus_target *target, u8 own_address, u8 byte, s64 now);
unsigned int smbus_target_block(struct smbus_target *target, const void *data,
				unsigned int length, u8 count);
bool smbus_target_has_write(const struct smbus_target *target);
void smbus_target_update_alert(struct smbus_target *target);

/* These can be used in struct smbus_chip_ops. */
bool smbus_target_write(struct smbus_chip *chip, u8 byte, s64 now);
u8 smbus_target_read(struct smbus_chip *chip, s64 now);
void smbus_target_sent(struct smbus_chip *chip);
bool smbus_target_arbitration_lost(struct smbus_chip *chip, s64 now);
void smbus_target_end(struct smbus_chip *chip, bool stopped, s64 now);

#endif /* FEWWIRE_SIM_SMBUS_TARGET_H */
