/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The "engine" is the I2C master inside the simulated devices that start transfers. It runs one
 * transfer at a time, and retries the transfer whenever it loses arbitration.
 */
#ifndef FEWWIRE_SIM_SMBUS_ENGINE_H
#define FEWWIRE_SIM_SMBUS_ENGINE_H

#include "smbus-wire.h"

#define SMBUS_ENGINE_BYTES	256

enum smbus_outcome {
	SMBUS_PENDING,
	SMBUS_DONE,
	SMBUS_ADDRESS_NAK,
	SMBUS_DATA_NAK,
	SMBUS_TIMED_OUT,
};

/* What the engine is waiting for. From SMBUS_ENGINE_START_HOLD on, its transfer is on the bus. */
enum smbus_engine_state {
	SMBUS_ENGINE_OFF,		/* nothing; there is no transfer */
	SMBUS_ENGINE_DELAY,		/* the time given to smbus_engine_submit() */
	SMBUS_ENGINE_IDLE_BUS,		/* the bus to become free */
	SMBUS_ENGINE_OTHER_START,	/* another master's START, to arbitrate with it */
	SMBUS_ENGINE_START_HOLD,	/* the end of the START hold time */
	SMBUS_ENGINE_DATA_HOLD,		/* the end of the data hold time, to change SDA */
	SMBUS_ENGINE_LOW,		/* the end of the clock's low time */
	SMBUS_ENGINE_RISE,		/* SCL to rise, after releasing it */
	SMBUS_ENGINE_HIGH,		/* the end of the clock's high time */
	SMBUS_ENGINE_STOP,		/* SDA to rise for the STOP, after releasing it */
};

/* What the present clock pulse carries. */
enum smbus_symbol {
	SMBUS_SYMBOL_BIT,
	SMBUS_SYMBOL_RESTART,
	SMBUS_SYMBOL_STOP,
};

struct smbus_engine {
	struct smbus_wire *wire;
	struct smbus_input scl;
	struct smbus_input sda;
	struct sim_event timer;
	void (*finished)(struct smbus_engine *engine, s64 now);

	/* The transfer: a write, then a read. If both are empty, only a write address is sent. */
	u8 address;
	unsigned int write_length;
	unsigned int read_length;
	struct {
		u8 out[SMBUS_ENGINE_BYTES];
		u8 in[SMBUS_ENGINE_BYTES];
	} data;
	enum smbus_outcome outcome;
	/* The number of written data bytes that the target has acknowledged. */
	unsigned int acknowledged;

	enum smbus_engine_state state;
	enum smbus_symbol symbol;
	/* Start with another master's next START, instead of on an idle bus. */
	bool joins;
	/* The timer is set to check whether the transfer can start. */
	bool polling;
	bool reading;
	/* The current byte is the I2C START byte, which precedes the address. */
	bool in_start_byte;
	/* The number of clocks that have begun in this transfer. */
	s32 clocks;
	/* The index of the current data byte, or -1 for the address, and its bit, from 0 to 8. */
	int index;
	unsigned int bit;
	/* The nine bits to send, and the latest bits sampled. Each ends with the acknowledge. */
	u16 sending;
	u16 sampled;
	/* When SCL last fell, and when the engine will release it. */
	s64 fell_at;
	s64 rise_at;
	u32 low_ns;
	u32 high_ns;

	/* Settings and counters for simctl; see Documentation/models/smbus.md. */
	s32 hz;
	s32 duty;
	s32 hold_ns;
	s32 start_ns;
	s32 start_byte;
	s32 pause_at;
	s32 pause_us;
	s32 lost;
};

int smbus_engine_setup(struct smbus_engine *engine, struct sim_device *dev,
		       void (*finished)(struct smbus_engine *engine, s64 now));
void smbus_engine_reset(struct smbus_engine *engine);
void smbus_engine_load_notify(struct smbus_engine *engine, u8 address, u16 word);
void smbus_engine_submit(struct smbus_engine *engine, s64 when, bool join);
void smbus_engine_cancel(struct smbus_engine *engine, s64 now);

static inline bool smbus_engine_on_bus(const struct smbus_engine *engine)
{
	return engine->state >= SMBUS_ENGINE_START_HOLD;
}

#endif /* FEWWIRE_SIM_SMBUS_ENGINE_H */
