// SPDX-License-Identifier: GPL-2.0-only
/*
 * A simulated second master. It runs single transfers that a test sets up, sends Host
 * Notify, and generates random, self-checking traffic to the chip in smbus-tester.c.
 */

#include <linux/jhash.h>
#include <linux/math.h>
#include <linux/string.h>

#include "models.h"
#include "smbus-engine.h"
#include "smbus-target.h"
#include "smbus-tester.h"

/* The range of the number of random bytes in a checked write. Their complements follow them. */
#define MASTER_HALF_MIN		4
#define MASTER_HALF_MAX		8

enum master_job {
	MASTER_POKED,
	MASTER_NOTIFY,
	MASTER_CHECKED_WRITE,
	MASTER_CHECKED_CALL,
};

struct master {
	struct smbus_engine engine;
	enum master_job job;
	u32 random_count;
	/* The reply that a checked Process Call must get: a word and its PEC. */
	u8 expected[3];
	struct {
		u8 out[SMBUS_ENGINE_BYTES];
		u8 in[SMBUS_ENGINE_BYTES];
	} memory;

	/* Settings and counters for simctl; see Documentation/models/smbus.md. */
	s32 address;
	s32 write;
	s32 read;
	s32 run;
	s32 notify_address;
	s32 notify_word;
	s32 notify;
	s32 delay_us;
	s32 outcome;
	s32 acknowledged;

	s32 transfers;
	s32 gap_us;
	s32 collide;
	s32 seed;
	s32 done;
	s32 writes;
	s32 failed;
	s32 corrupted;
};

/* Return a repeatable pseudo-random number below @range. */
static u32 master_random(struct master *master, u32 range)
{
	return reciprocal_scale(jhash_1word(master->random_count++, master->seed), range);
}

static u8 master_crc(u8 crc, const u8 *data, unsigned int length)
{
	while (length--)
		crc = smbus_crc(crc, *data++);

	return crc;
}

static u8 master_written_crc(const struct smbus_engine *engine)
{
	return master_crc(smbus_crc(0, engine->address << 1), engine->data.out,
			  engine->write_length);
}

/* Load a Block Write with PEC whose second half is the complement of its first. */
static void master_load_write(struct master *master)
{
	u8 i, half = MASTER_HALF_MIN + master_random(master, MASTER_HALF_MAX - MASTER_HALF_MIN + 1);
	struct smbus_engine *engine = &master->engine;
	u8 *out = engine->data.out;

	out[0] = TESTER_CHECKED;
	out[1] = 2 * half;
	for (i = 0; i < half; i++) {
		out[2 + i] = master_random(master, U8_MAX + 1);
		out[2 + half + i] = ~out[2 + i];
	}
	engine->write_length = 2 + 2 * half;
	out[engine->write_length] = master_written_crc(engine);
	engine->write_length++;
	engine->read_length = 0;
}

/* Load a Process Call, and compute the reply that it must get. */
static void master_load_call(struct master *master)
{
	struct smbus_engine *engine = &master->engine;
	u8 i, crc;

	engine->data.out[0] = TESTER_WORD_CALL;
	for (i = 0; i < sizeof(u16); i++) {
		master->expected[i] = master_random(master, U8_MAX + 1);
		engine->data.out[1 + i] = ~master->expected[i];
	}
	engine->write_length = 1 + sizeof(u16);
	engine->read_length = sizeof(master->expected);
	crc = smbus_crc(master_written_crc(engine), engine->address << 1 | SMBUS_READ_BIT);
	master->expected[sizeof(u16)] = master_crc(crc, master->expected, sizeof(u16));
}

static void master_load_poked(struct master *master)
{
	struct smbus_engine *engine = &master->engine;

	engine->address = master->address;
	engine->write_length = master->write;
	engine->read_length = master->read;
	memcpy(engine->data.out, master->memory.out, master->write);
}

/* Submit the next transfer that the values ask for, if any. */
static void master_next(struct master *master, s64 now)
{
	struct smbus_engine *engine = &master->engine;
	s64 wait_ns = master->delay_us * NSEC_PER_USEC;

	if (master->run) {
		master->job = MASTER_POKED;
		master_load_poked(master);
	} else if (master->notify) {
		master->job = MASTER_NOTIFY;
		smbus_engine_load_notify(engine, master->notify_address, master->notify_word);
	} else if (master->transfers) {
		master->job = master_random(master, 2) ? MASTER_CHECKED_WRITE : MASTER_CHECKED_CALL;
		wait_ns = master_random(master, master->gap_us * NSEC_PER_USEC + 1);
		engine->address = TESTER_ADDRESS;
		if (master->job == MASTER_CHECKED_WRITE)
			master_load_write(master);
		else
			master_load_call(master);
	} else {
		return;
	}

	smbus_engine_submit(engine, now + wait_ns, master->collide);
}

static void master_check_result(struct master *master)
{
	struct smbus_engine *engine = &master->engine;

	smbus_count_down(&master->transfers);
	if (engine->outcome != SMBUS_DONE) {
		master->failed++;
	} else if (memcmp(engine->data.in, master->expected, engine->read_length)) {
		master->corrupted++;
	} else {
		master->done++;
		if (master->job == MASTER_CHECKED_WRITE)
			master->writes++;
	}
}

static void master_finished(struct smbus_engine *engine, s64 now)
{
	struct master *master = container_of(engine, struct master, engine);

	if (master->job == MASTER_POKED || master->job == MASTER_NOTIFY) {
		if (master->job == MASTER_POKED)
			master->run = 0;
		else
			master->notify = 0;
		master->outcome = engine->outcome;
		master->acknowledged = engine->acknowledged;
		if (engine->outcome == SMBUS_DONE)
			memcpy(master->memory.in, engine->data.in, engine->read_length);
	} else {
		master_check_result(master);
	}
	master_next(master, now);
}

/* Apply changed values. A transfer that is not yet on the bus is rebuilt from them. */
static void master_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct master *master = dev->state;

	if (master->run || master->notify)
		master->outcome = SMBUS_PENDING;
	if (smbus_engine_on_bus(&master->engine))
		return;

	smbus_engine_reset(&master->engine);
	master_next(master, now);
}

static void master_power_on(struct sim_device *dev, s64 now)
{
	master_changed(dev, NULL, now);
}

static void master_power_off(struct sim_device *dev, s64 now)
{
	struct master *master = dev->state;

	smbus_engine_reset(&master->engine);
}

static int master_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct master *master = dev->state;

	master->address = TESTER_ADDRESS;
	master->notify_address = TESTER_ADDRESS;
	master->gap_us = 1000;
	dev->memory = (u8 *)&master->memory;
	dev->memory_size = sizeof(master->memory);

	return smbus_engine_setup(&master->engine, dev, master_finished);
}

static const struct sim_value master_values[] = {
	SIM_VALUE("hz", struct master, engine.hz, 10000, 100000),
	SIM_VALUE("duty", struct master, engine.duty, 40, 53),
	SIM_VALUE("hold-ns", struct master, engine.hold_ns, SMBUS_HOLD_NS, 4450),
	SIM_VALUE("start-ns", struct master, engine.start_ns, 4000, 24000),
	SIM_VALUE("start-byte", struct master, engine.start_byte, 0, 1),
	SIM_VALUE("pause-at", struct master, engine.pause_at, 0, U16_MAX),
	SIM_VALUE("pause-us", struct master, engine.pause_us, 0, USEC_PER_SEC),
	SIM_VALUE("collide", struct master, collide, 0, 1),
	SIM_VALUE("delay-us", struct master, delay_us, 0, 2 * USEC_PER_SEC),
	SIM_VALUE("address", struct master, address, 0, SMBUS_ADDRESSES - 1),
	SIM_VALUE("write", struct master, write, 0, SMBUS_ENGINE_BYTES),
	SIM_VALUE("read", struct master, read, 0, SMBUS_ENGINE_BYTES),
	SIM_VALUE("run", struct master, run, 0, 1),
	SIM_VALUE("notify-address", struct master, notify_address, 0, SMBUS_ADDRESSES - 1),
	SIM_VALUE("notify-word", struct master, notify_word, 0, U16_MAX),
	SIM_VALUE("notify", struct master, notify, 0, 1),
	SIM_COUNTER("outcome", struct master, outcome),
	SIM_COUNTER("acknowledged", struct master, acknowledged),
	SIM_VALUE("transfers", struct master, transfers, -1, S32_MAX),
	SIM_VALUE("gap-us", struct master, gap_us, 0, USEC_PER_SEC),
	SIM_VALUE("seed", struct master, seed, 0, S32_MAX),
	SIM_COUNTER("done", struct master, done),
	SIM_COUNTER("writes", struct master, writes),
	SIM_COUNTER("failed", struct master, failed),
	SIM_COUNTER("corrupted", struct master, corrupted),
	SIM_COUNTER("lost", struct master, engine.lost),
	{ }
};

const struct sim_model sim_smbus_master_models[] = {
	{
		.compatible = "fewwire,sim-smbus-master",
		.size = sizeof(struct master),
		.values = master_values,
		.setup = master_setup,
		.power_on = master_power_on,
		.power_off = master_power_off,
		.changed = master_changed,
	},
	{ }
};
