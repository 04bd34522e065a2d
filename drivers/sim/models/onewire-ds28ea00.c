// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS28EA00: a thermometer with two PIO pins, which can detect its position in a chain.
 */

#include <linux/container_of.h>

#include "models.h"
#include "onewire-pio.h"
#include "onewire-thermometer.h"

#define SIM_DS28EA00_CHAIN	0x99
#define SIM_DS28EA00_PIO_WRITE	0xa5
#define SIM_DS28EA00_PIO_READ	0xf5
#define SIM_DS28EA00_CONFIRM	0xaa

#define SIM_DS28EA00_CHAIN_OFF	0x3c
#define SIM_DS28EA00_CHAIN_ON	0x5a
#define SIM_DS28EA00_CHAIN_DONE	0x96

/* In a chain, PIOA is the output DONE and PIOB the input EN. Both are active low. */
#define SIM_DS28EA00_PIOA	BIT(0)
#define SIM_DS28EA00_PIOB	BIT(1)
#define SIM_DS28EA00_PINS	(SIM_DS28EA00_PIOA | SIM_DS28EA00_PIOB)

struct sim_ds28ea00 {
	struct sim_therm therm;
	s32 position;
	s32 inputs;
	s32 latches;
	s32 chain;

	/* All DS28EA00s on the net, in a ring. */
	struct list_head ring;
	bool powered;
	u8 command;
	u8 data;
};

static struct sim_ds28ea00 *to_ds28ea00(struct sim_onewire_slave *slave)
{
	return container_of(slave, struct sim_ds28ea00, therm.slave);
}

/* Return the pins that neither the chip itself nor the value "inputs" pulls low. */
static u8 sim_ds28ea00_released(const struct sim_ds28ea00 *chip)
{
	switch (chip->chain) {
	case SIM_DS28EA00_CHAIN_ON:
		return chip->inputs;
	case SIM_DS28EA00_CHAIN_DONE:
		return chip->inputs & ~SIM_DS28EA00_PIOA;
	default:
		return chip->inputs & chip->latches;
	}
}

/*
 * Return the levels of a chip's pins. The first chip's PIOB is grounded, and every other chip's
 * PIOB is wired to the previous chip's PIOA.
 */
static u8 sim_ds28ea00_levels(struct sim_ds28ea00 *chip)
{
	struct sim_ds28ea00 *other, *before = NULL, *after = NULL;
	u8 levels = sim_ds28ea00_released(chip);

	if (!chip->position)
		return levels;

	list_for_each_entry(other, &chip->ring, ring) {
		if (!other->powered || !other->position)
			continue;
		if (other->position < chip->position &&
		    (!before || other->position > before->position))
			before = other;
		if (other->position > chip->position &&
		    (!after || other->position < after->position))
			after = other;
	}

	if (!before || !(sim_ds28ea00_released(before) & SIM_DS28EA00_PIOA))
		levels &= ~SIM_DS28EA00_PIOB;
	if (after && !(sim_ds28ea00_released(after) & SIM_DS28EA00_PIOB))
		levels &= ~SIM_DS28EA00_PIOA;

	return levels;
}

static u8 sim_ds28ea00_status(struct sim_ds28ea00 *chip)
{
	u8 latches = chip->chain == SIM_DS28EA00_CHAIN_OFF ? chip->latches : SIM_DS28EA00_PINS;

	return sim_pio_status(sim_ds28ea00_levels(chip), latches);
}

static int sim_ds28ea00_pio_write(struct sim_ds28ea00 *chip, unsigned int index, u8 byte)
{
	if (chip->chain != SIM_DS28EA00_CHAIN_OFF) {
		sim_onewire_wait_reset(&chip->therm.slave.link);
		return SIM_ONEWIRE_DONE;
	}

	/* Four bytes repeat: the data, its complement, the confirmation and the status. */
	switch (index % 4) {
	case 1:
		chip->data = byte;
		return SIM_ONEWIRE_RECEIVE;
	case 2:
		if ((byte ^ chip->data) != 0xff)
			return sim_onewire_repeat(&chip->therm.slave, 0xff);
		chip->latches = chip->data & SIM_DS28EA00_PINS;
		return SIM_DS28EA00_CONFIRM;
	case 3:
		return sim_ds28ea00_status(chip);
	default:
		return SIM_ONEWIRE_RECEIVE;
	}
}

static int sim_ds28ea00_chain(struct sim_ds28ea00 *chip, unsigned int index, u8 byte)
{
	u8 control = chip->data;

	if (index < 2) {
		chip->data = byte;
		return SIM_ONEWIRE_RECEIVE;
	}

	if ((byte ^ control) != 0xff ||
	    (control != SIM_DS28EA00_CHAIN_OFF && control != SIM_DS28EA00_CHAIN_ON &&
	     control != SIM_DS28EA00_CHAIN_DONE))
		return sim_onewire_repeat(&chip->therm.slave, 0x00);

	chip->chain = control;

	return sim_onewire_repeat(&chip->therm.slave, SIM_DS28EA00_CONFIRM);
}

static int sim_ds28ea00_reply(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte)
{
	struct sim_ds28ea00 *chip = to_ds28ea00(slave);

	if (!index)
		chip->command = byte;

	switch (chip->command) {
	case SIM_DS28EA00_CHAIN:
		return sim_ds28ea00_chain(chip, index, byte);
	case SIM_DS28EA00_PIO_WRITE:
		return sim_ds28ea00_pio_write(chip, index, byte);
	case SIM_DS28EA00_PIO_READ:
		return sim_ds28ea00_status(chip);
	default:
		return sim_therm_reply(slave, now, index, byte);
	}
}

static void sim_ds28ea00_reset(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial)
{
	struct sim_ds28ea00 *chip = to_ds28ea00(slave);

	sim_therm_reset(slave, now, low, partial);
	/* Conditional Read ROM has the same code as the first iButtons' Read ROM. */
	slave->has_old_read = chip->chain == SIM_DS28EA00_CHAIN_ON &&
			      !(sim_ds28ea00_levels(chip) & SIM_DS28EA00_PIOB);
}

static void sim_ds28ea00_reset_state(struct sim_therm *therm)
{
	struct sim_ds28ea00 *chip = to_ds28ea00(&therm->slave);

	chip->chain = SIM_DS28EA00_CHAIN_OFF;
	chip->latches = SIM_DS28EA00_PINS;
}

static void sim_ds28ea00_power_on(struct sim_device *dev, s64 now)
{
	struct sim_ds28ea00 *chip = dev->state;

	chip->powered = true;
	sim_therm_power_on(dev, now);
}

static void sim_ds28ea00_power_off(struct sim_device *dev, s64 now)
{
	struct sim_ds28ea00 *chip = dev->state;

	chip->powered = false;
}

static int sim_ds28ea00_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds28ea00 *first, *chip = dev->state;
	int ret;

	ret = sim_therm_setup(dev, node);
	if (ret)
		return ret;

	chip->therm.slave.reply = sim_ds28ea00_reply;
	chip->therm.slave.reset = sim_ds28ea00_reset;
	chip->inputs = SIM_DS28EA00_PINS;
	INIT_LIST_HEAD(&chip->ring);
	first = sim_neighbour(&chip->therm.slave.link.pin, dev->model);
	if (first)
		list_add_tail(&chip->ring, &first->ring);

	return 0;
}

static const struct sim_therm_part sim_ds28ea00_part = {
	.family = 0x42,
	.dies = sim_ds18b20_dies,
	.standard = &sim_onewire_filtered,
	.fast = &sim_ds28ea00_overdrive,
	.reset_state = sim_ds28ea00_reset_state,
};

static_assert(offsetof(struct sim_ds28ea00, therm) == 0);

static const struct sim_value sim_ds28ea00_values[] =
	SIM_DS18X20_VALUES(SIM_THERM_DIES,
			   SIM_VALUE("position", struct sim_ds28ea00, position, 0, 255),
			   SIM_VALUE("inputs", struct sim_ds28ea00, inputs, 0, SIM_DS28EA00_PINS),
			   SIM_READING("latches", struct sim_ds28ea00, latches),
			   SIM_READING("chain", struct sim_ds28ea00, chain),
			   { });

const struct sim_model sim_ds28ea00_models[] = {
	{
		.compatible = "fewwire,sim-ds28ea00",
		.size = sizeof(struct sim_ds28ea00),
		.data = &sim_ds28ea00_part,
		.values = sim_ds28ea00_values,
		.setup = sim_ds28ea00_setup,
		.power_on = sim_ds28ea00_power_on,
		.power_off = sim_ds28ea00_power_off,
		.changed = sim_therm_changed,
	},
	{ }
};
