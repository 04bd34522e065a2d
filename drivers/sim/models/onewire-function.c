// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs a 1-Wire slave's function commands step by step, with a CRC-16 and injected faults.
 */

#include <linux/bits.h>
#include <linux/container_of.h>

#include "onewire-function.h"

/* The bit that an injected fault flips in a byte. */
#define SIM_FUNCTION_CORRUPTION	BIT(0)

static bool sim_function_faults_apply(const struct sim_function *fn)
{
	return !fn->faulty_command || fn->faulty_command == fn->command;
}

/* Return true if an injected fault flips the first bit of the byte that is being received. */
bool sim_function_corrupts_rx(const struct sim_function *fn)
{
	return fn->bad_writes && fn->received == fn->faulty_byte && sim_function_faults_apply(fn);
}

/* Report a violation, unless it may be due to an injected fault. */
void sim_function_violation(struct sim_function *fn, s64 now, const char *rule, s64 measured)
{
	if (!fn->rx_corrupted)
		sim_onewire_violation(&fn->slave.link, now, rule, measured);
}

/* The step that sends ones until a reset. */
int sim_function_end(struct sim_function *fn, s64 now, u8 byte)
{
	return sim_onewire_repeat(&fn->slave, 0xff);
}

/* Ignore time slots, without checking their timing, until the next reset. */
int sim_function_wait_reset(struct sim_function *fn)
{
	sim_onewire_wait_reset(&fn->slave.link);

	return SIM_ONEWIRE_DONE;
}

static int sim_function_address_high(struct sim_function *fn, s64 now, u8 byte)
{
	fn->address |= byte << 8;

	return fn->after(fn, now, byte);
}

static int sim_function_address_low(struct sim_function *fn, s64 now, u8 byte)
{
	fn->address = byte;

	return sim_function_receive(fn, sim_function_address_high);
}

/* Receive TA1 and TA2, then go to @step. */
int sim_function_address(struct sim_function *fn, sim_function_step *step)
{
	fn->after = step;

	return sim_function_receive(fn, sim_function_address_low);
}

/* Apply @mask to the address just received, and recompute the CRC over the masked address. */
void sim_function_mask_address(struct sim_function *fn, u16 mask)
{
	if (!(fn->address & ~mask))
		return;

	fn->address &= mask;
	fn->crc = sim_onewire_crc(SIM_ONEWIRE_CRC16, 0, fn->command);
	fn->crc = sim_onewire_crc(SIM_ONEWIRE_CRC16, fn->crc, fn->address);
	fn->crc = sim_onewire_crc(SIM_ONEWIRE_CRC16, fn->crc, fn->address >> 8);
}

static int sim_function_crc_sent(struct sim_function *fn, s64 now, u8 byte)
{
	fn->crc = 0;

	return fn->after(fn, now, byte);
}

static int sim_function_crc_high(struct sim_function *fn, s64 now, u8 byte)
{
	return sim_function_send(fn, fn->crc_high, sim_function_crc_sent);
}

/* Send the inverted CRC, clear it, then go to @step. */
int sim_function_send_crc(struct sim_function *fn, sim_function_step *step)
{
	u16 inverted = ~fn->crc;

	fn->after = step;
	fn->crc_high = inverted >> 8;

	return sim_function_send(fn, inverted, sim_function_crc_high);
}

/* Start a function command. Return false if an injected fault makes the chip ignore it. */
static bool sim_function_begin(struct sim_function *fn, u8 command)
{
	fn->command = command;
	fn->step = fn->part->command;
	fn->crc = 0;
	fn->sent = 0;
	fn->received = 0;
	fn->rx_corrupted = false;
	if (fn->lose_commands && sim_function_faults_apply(fn)) {
		fn->lose_commands--;
		return false;
	}
	fn->commands++;

	return true;
}

static int sim_function_reply(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte)
{
	struct sim_function *fn = container_of(slave, struct sim_function, slave);

	if (!index) {
		if (!sim_function_begin(fn, byte))
			return sim_function_wait_reset(fn);
	} else if (fn->reply == SIM_ONEWIRE_RECEIVE) {
		if (sim_function_corrupts_rx(fn)) {
			fn->bad_writes--;
			fn->rx_corrupted = true;
			byte ^= SIM_FUNCTION_CORRUPTION;
		}
		fn->received++;
	} else {
		byte = fn->reply;
	}

	fn->crc = sim_onewire_crc(SIM_ONEWIRE_CRC16, fn->crc, byte);
	fn->reply = fn->step(fn, now, byte);
	if (fn->reply < 0)
		return fn->reply;

	if (fn->sent++ == fn->faulty_byte && fn->bad_crcs && sim_function_faults_apply(fn)) {
		fn->bad_crcs--;
		return fn->reply ^ SIM_FUNCTION_CORRUPTION;
	}

	return fn->reply;
}

/* Perform a power-on reset without a presence pulse. */
void sim_function_brown_out(struct sim_function *fn, s64 now)
{
	fn->part->power_on(fn, now);
	sim_onewire_restart(&fn->slave);
}

void sim_function_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct sim_function *fn = dev->state;

	if (fn->power_on_reset) {
		fn->power_on_reset = 0;
		sim_function_brown_out(fn, now);
	} else if (fn->part->changed) {
		fn->part->changed(fn);
	}
}

void sim_function_power_on(struct sim_device *dev, s64 now)
{
	struct sim_function *fn = dev->state;

	fn->power_on_reset = 0;
	fn->part->power_on(fn, now);
	sim_onewire_power_on(&fn->slave, now);
}

int sim_function_setup(struct sim_device *dev)
{
	const struct sim_function_part *part = dev->model->data;
	struct sim_function *fn = dev->state;

	fn->part = part;
	fn->slave.family = part->family;
	fn->slave.has_resume = part->has_resume;
	fn->slave.link.standard = part->standard;
	fn->slave.link.fast = part->fast;
	if (part->command)
		fn->slave.reply = sim_function_reply;

	return sim_onewire_setup(&fn->slave, dev);
}
