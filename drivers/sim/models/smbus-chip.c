// SPDX-License-Identifier: GPL-2.0-only
/*
 * Attaches a simulated chip to an I2C or SMBus wire, and lets it hold SCL or SDA low with
 * its own pins.
 */

#include <linux/container_of.h>
#include <linux/errno.h>
#include <linux/minmax.h>

#include "models.h"
#include "smbus-wire.h"

/* Return the wire on the net of @scl, or NULL. The wire must come earlier in the device tree. */
struct smbus_wire *smbus_wire_at(const struct sim_pin *scl)
{
	return sim_neighbour(scl, sim_smbus_wire_models);
}

static void smbus_stretch_end(struct sim_event *event, s64 now)
{
	struct smbus_chip *chip = container_of(event, struct smbus_chip, stretch_end);

	sim_drive(&chip->scl, SIM_RELEASE);
}

/* Stretch the clock: hold SCL, which has just fallen, low until @until. */
void smbus_stretch(struct smbus_chip *chip, s64 until)
{
	sim_drive(&chip->scl, SIM_LOW);
	sim_schedule(&chip->stretch_end, until);
	chip->wire->stretched_until = max(chip->wire->stretched_until, until);
}

/*
 * Hold SDA low, like a chip that is stuck in an earlier message. The wire does not take
 * this edge for a START, so it reports no violation against the master.
 */
void smbus_hold_sda(struct smbus_chip *chip, s64 now)
{
	chip->wire->sda_held_at = now;
	sim_drive(&chip->sda, SIM_LOW);
}

/* Turn the calls of ops->clock() at each fall of SCL on or off. */
void smbus_follow_clock(struct smbus_chip *chip, bool on)
{
	if (on)
		chip->wire->clocked |= chip->mask;
	else
		chip->wire->clocked &= ~chip->mask;
}

void smbus_chip_power_on(struct smbus_chip *chip)
{
	chip->wire->plugged |= chip->mask;
	chip->wire->needs_start |= chip->mask;
}

void smbus_chip_power_off(struct sim_device *dev, s64 now)
{
	struct smbus_chip *chip = dev->state;
	struct smbus_wire *wire = chip->wire;

	wire->plugged &= ~chip->mask;
	smbus_wire_drop(wire, chip->mask, now);
	smbus_wire_update_sda(wire, now);
	smbus_follow_clock(chip, false);
	if (chip->scl.drive == SIM_LOW)
		wire->stretched_until = now;
}

/* Connect the device's next two nets as SCL and SDA, and add the chip to their wire. */
int smbus_chip_setup(struct smbus_chip *chip, struct sim_device *dev,
		     const struct smbus_chip_ops *ops)
{
	struct smbus_wire *wire;
	int ret;

	ret = sim_pin_init(&chip->scl, dev, NULL);
	if (ret)
		return ret;

	ret = sim_pin_init(&chip->sda, dev, NULL);
	if (ret)
		return ret;

	wire = smbus_wire_at(&chip->scl);
	if (!wire || wire->chip_count == SMBUS_CHIPS)
		return -EINVAL;

	sim_event_init(&chip->stretch_end, dev, smbus_stretch_end);
	chip->wire = wire;
	chip->ops = ops;
	chip->mask = BIT(wire->chip_count);
	wire->chips[wire->chip_count++] = chip;
	if (ops->has_timeout)
		wire->with_timeout |= chip->mask;

	return 0;
}
