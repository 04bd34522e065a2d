/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The interface between the virtual board and its models of chips.
 *
 * A model reacts to edges on its pins and to events that it has scheduled. Both are delivered
 * in order of time, but possibly late. A model therefore takes the time from its callback's
 * argument and never from a clock. Times are in nanoseconds.
 *
 * Every callback except setup() runs under the board's lock with interrupts off, often inside a
 * driver's timed GPIO access, and must be short.
 */
#ifndef FEWWIRE_SIM_MODEL_H
#define FEWWIRE_SIM_MODEL_H

#include <linux/jhash.h>
#include <linux/list.h>
#include <linux/stddef.h>
#include <linux/time64.h>
#include <linux/types.h>

struct fwnode_handle;
struct sim_board;
struct sim_device;
struct sim_net;

enum sim_drive {
	SIM_RELEASE,
	SIM_LOW,
	SIM_HIGH,
};

/**
 * struct sim_pin - a connection to a net, which is one wire of the board
 * @net: the net
 * @dev: the device, or NULL if the pin belongs to the board itself
 * @node: entry in the net's list of listeners, while @edge is enabled
 * @drive: how this pin drives the net; change it with sim_drive()
 * @edge: called for every change of the net's level, even one that this pin caused
 * @predictable: set by the model to guarantee that, for SIM_PREDICT_NS after any falling edge,
 *	the pin changes only as @next_low_ns says or through events that are already scheduled
 * @next_low_ns: how long @edge will hold the net low after its next falling edge, or 0
 *
 * Running the models takes too long for a read that closely follows a falling edge, as in a
 * 1-Wire overdrive slot. If all of a net's listeners are @predictable, the board computes the
 * result of such a read from @next_low_ns and runs the models later.
 */
struct sim_pin {
	struct sim_net *net;
	struct sim_device *dev;
	struct list_head node;
	enum sim_drive drive;
	void (*edge)(struct sim_pin *pin, s64 now, bool level);
	bool predictable;
	u32 next_low_ns;
};

/* The board predicts only reads that come less than this long after the falling edge. */
#define SIM_PREDICT_NS		2200

/**
 * struct sim_event - a callback that runs at a given time
 * @node: entry in the board's queue
 * @board: the board
 * @dev: the device, or NULL if the event belongs to the board itself
 * @nets: mask of the nets that @fire may change
 * @when: the time for which the event is scheduled
 * @fire: the callback, which is passed @when
 */
struct sim_event {
	struct list_head node;
	struct sim_board *board;
	struct sim_device *dev;
	u64 nets;
	s64 when;
	void (*fire)(struct sim_event *event, s64 now);
};

/**
 * struct sim_value - a number that the test tool shows ("simctl get") and changes ("simctl set")
 * @name: its name, or NULL at the end of a table
 * @offset: the offset of an s32 in the state of the device, net or board that owns the value
 * @min: the lowest number that may be set
 * @max: the highest number that may be set
 *
 * A device-tree property of the same name gives the initial value.
 */
struct sim_value {
	const char *name;
	size_t offset;
	s32 min;
	s32 max;
};

#define SIM_VALUE(name, type, member, min, max)	{ name, offsetof(type, member), min, max }
/* A counter can only be reset to 0. */
#define SIM_COUNTER(name, type, member)		SIM_VALUE(name, type, member, 0, 0)
/* A reading is read-only, which is expressed as an empty range. */
#define SIM_READING(name, type, member)		SIM_VALUE(name, type, member, 1, 0)

/**
 * struct sim_model - a kind of device
 * @compatible: its name in the board's device tree
 * @size: bytes of zeroed state to allocate for each device
 * @data: for the model's own use
 * @values: the numbers in that state that simctl may see
 * @setup: initialises the pins, then the events, and sets the defaults. May sleep.
 * @power_on: resets the volatile state, at probe and whenever the device is plugged in. On
 *	entry the pins are released and no event is pending.
 * @power_off: optional. Called before the device is unplugged.
 * @observe: optional. Updates the values and the memory before simctl accesses them. A model
 *	needs it if it handles a timeout lazily instead of scheduling an event.
 * @changed: optional. Called after simctl has set a value of a device that is plugged in.
 */
struct sim_model {
	const char *compatible;
	size_t size;
	const void *data;
	const struct sim_value *values;
	int (*setup)(struct sim_device *dev, struct fwnode_handle *node);
	void (*power_on)(struct sim_device *dev, s64 now);
	void (*power_off)(struct sim_device *dev, s64 now);
	void (*observe)(struct sim_device *dev, s64 now);
	void (*changed)(struct sim_device *dev, const s32 *value, s64 now);
};

#define SIM_DEVICE_PINS		12

/**
 * struct sim_device - a chip on the board
 * @model: the model that implements the chip
 * @state: the model's state
 * @memory: the memory that "simctl peek" and "simctl poke" access; set by the model, or NULL
 * @memory_size: bytes at @memory
 */
struct sim_device {
	const struct sim_model *model;
	void *state;
	u8 *memory;
	size_t memory_size;

	/* private: */
	struct list_head node;
	struct sim_board *board;
	struct fwnode_handle *fwnode;
	const char *name;
	struct sim_pin *pins[SIM_DEVICE_PINS];
	unsigned int pin_count;
	u64 nets;
	bool plugged;
	bool replug_after_replay;
};

int sim_pin_init(struct sim_pin *pin, struct sim_device *dev,
		 void (*edge)(struct sim_pin *pin, s64 now, bool level));
void *sim_neighbour(const struct sim_pin *pin, const struct sim_model *model);
void sim_listen(struct sim_pin *pin, bool on);
void sim_drive(struct sim_pin *pin, enum sim_drive drive);
void sim_pull(struct sim_pin *pin, bool level);
bool sim_level(const struct sim_pin *pin);
bool sim_at_five_volts(const struct sim_pin *pin);
bool sim_powered_since(const struct sim_pin *pin, s64 time);

void sim_event_init(struct sim_event *event, struct sim_device *dev,
		    void (*fire)(struct sim_event *event, s64 now));
void sim_schedule(struct sim_event *event, s64 when);
void sim_cancel(struct sim_event *event);

/* Return a pseudo-random time in ns below @most_us. The same @number gives the same time. */
static inline s64 sim_jitter_ns(u32 number, u32 most_us)
{
	return (u64)jhash_1word(number, 0) * (most_us * NSEC_PER_USEC) >> 32;
}

void sim_violation(struct sim_device *dev, s64 now, const char *rule, s64 measured);

#endif /* FEWWIRE_SIM_MODEL_H */
