/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A helper for models that implement their function commands as a state machine, with one step
 * for each byte. It maintains the CRC-16 and injects faults.
 */
#ifndef FEWWIRE_SIM_ONEWIRE_FUNCTION_H
#define FEWWIRE_SIM_ONEWIRE_FUNCTION_H

#include <linux/limits.h>

#include "onewire-rom.h"

struct sim_function;

/* Called after each byte, sent or received. The result is as for sim_onewire_slave.reply(). */
typedef int sim_function_step(struct sim_function *fn, s64 now, u8 byte);

/**
 * struct sim_function_part - describes a part; the data of its struct sim_model points here
 * @family: its family code
 * @has_resume: the part supports Resume
 * @standard: its limits at standard speed
 * @fast: its limits at overdrive speed, or NULL
 * @command: the step after the command byte, or NULL if the part has no function commands
 * @power_on: resets the volatile state, as a power-on reset does
 * @changed: optional. Called after simctl has set a value.
 */
struct sim_function_part {
	u8 family;
	bool has_resume;
	const struct sim_onewire_limits *standard;
	const struct sim_onewire_limits *fast;
	sim_function_step *command;
	void (*power_on)(struct sim_function *fn, s64 now);
	void (*changed)(struct sim_function *fn);
};

/**
 * struct sim_function - the common state, with which such a chip's state begins
 * @slave: its ROM layer
 * @part: the description of the part
 * @power_on_reset: simctl sets this to cause a power-on reset
 * @lose_commands: the number of further commands to ignore
 * @bad_crcs: the number of further commands in which to corrupt a byte that is sent
 * @bad_writes: the number of further commands in which to corrupt a byte that is received
 * @faulty_command: the only command to which those three faults apply, or 0 for all
 * @faulty_byte: the index of the byte to corrupt, among those sent or among those received
 *	after the command byte
 * @commands: counts the function commands that were not ignored
 * @command: the current command
 * @address: the address that sim_function_address() has received
 * @crc: the CRC-16 of all bytes since the start of the command or the last CRC sent
 */
struct sim_function {
	struct sim_onewire_slave slave;
	const struct sim_function_part *part;

	s32 power_on_reset;
	s32 lose_commands;
	s32 bad_crcs;
	s32 bad_writes;
	s32 faulty_command;
	s32 faulty_byte;
	s32 commands;

	u8 command;
	u16 address;
	u16 crc;

	/* private: */
	sim_function_step *step;
	/* The step that follows an address or a CRC. */
	sim_function_step *after;
	/* The result of the last step, without any injected fault. */
	int reply;
	int sent;
	int received;
	bool rx_corrupted;
	u8 crc_high;
};

static_assert(offsetof(struct sim_function, slave) == 0);

/* The table of values for a chip without function commands. */
#define SIM_FUNCTION_ROM_VALUES(...) SIM_ONEWIRE_VALUES(					\
	SIM_VALUE("power-on-reset", struct sim_function, power_on_reset, 0, 1),			\
	SIM_VALUE("lose-commands", struct sim_function, lose_commands, 0, S32_MAX),		\
	__VA_ARGS__)

#define SIM_FUNCTION_VALUES(...) SIM_FUNCTION_ROM_VALUES(					\
	SIM_VALUE("bad-crcs", struct sim_function, bad_crcs, 0, S32_MAX),			\
	SIM_VALUE("bad-writes", struct sim_function, bad_writes, 0, S32_MAX),			\
	SIM_VALUE("faulty-command", struct sim_function, faulty_command, 0, U8_MAX),		\
	SIM_VALUE("faulty-byte", struct sim_function, faulty_byte, 0, S32_MAX),			\
	SIM_COUNTER("commands", struct sim_function, commands),					\
	__VA_ARGS__)

/* Receive a byte, then go to @step. */
static inline int sim_function_receive(struct sim_function *fn, sim_function_step *step)
{
	fn->step = step;

	return SIM_ONEWIRE_RECEIVE;
}

/* Send @byte, then go to @step. */
static inline int sim_function_send(struct sim_function *fn, u8 byte, sim_function_step *step)
{
	fn->step = step;

	return byte;
}

int sim_function_address(struct sim_function *fn, sim_function_step *step);
void sim_function_mask_address(struct sim_function *fn, u16 mask);
int sim_function_send_crc(struct sim_function *fn, sim_function_step *step);
int sim_function_end(struct sim_function *fn, s64 now, u8 byte);
int sim_function_wait_reset(struct sim_function *fn);
bool sim_function_corrupts_rx(const struct sim_function *fn);
void sim_function_violation(struct sim_function *fn, s64 now, const char *rule, s64 measured);
void sim_function_brown_out(struct sim_function *fn, s64 now);

int sim_function_setup(struct sim_device *dev);
void sim_function_power_on(struct sim_device *dev, s64 now);
void sim_function_changed(struct sim_device *dev, const s32 *value, s64 now);

#endif /* FEWWIRE_SIM_ONEWIRE_FUNCTION_H */
