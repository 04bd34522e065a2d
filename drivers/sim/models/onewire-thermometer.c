// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS18B20, DS18S20 and DS1822 thermometers. Other models reuse their commands.
 */

#include <linux/bitfield.h>
#include <linux/bits.h>
#include <linux/container_of.h>
#include <linux/math.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "models.h"
#include "onewire-thermometer.h"

/* The bit of the temperature that "bad-crcs" flips. */
#define SIM_THERM_CORRUPTION		BIT(4)

/* tSPON: the longest delay from the command to the strong pull-up. */
#define SIM_THERM_PULL_UP_NS		(10 * NSEC_PER_USEC)
/* The longest low through which a parasite-powered chip's capacitor supplies it. */
#define SIM_THERM_HOLD_UP_NS		(960 * NSEC_PER_USEC)

static struct sim_therm *to_therm(struct sim_onewire_slave *slave)
{
	return container_of(slave, struct sim_therm, slave);
}

static void sim_therm_recall(struct sim_therm *chip)
{
	memcpy(&chip->scratchpad[SIM_THERM_TH], chip->eeprom, sizeof(chip->eeprom));
}

static void sim_therm_reset_state(struct sim_therm *chip)
{
	sim_cancel(&chip->busy_start);
	sim_cancel(&chip->convert_end);
	sim_cancel(&chip->copy_end);
	chip->op = NULL;
	chip->slave.alarm = false;
	memcpy(chip->scratchpad, chip->die->shipped, sizeof(chip->scratchpad));
	sim_therm_recall(chip);
	if (chip->part->reset_state)
		chip->part->reset_state(chip);
}

static void sim_therm_brown_out(struct sim_therm *chip)
{
	sim_therm_reset_state(chip);
	sim_onewire_link_restart(&chip->slave.link);
}

/* Start a conversion or a copy, which the event @op ends. Return SIM_ONEWIRE_DONE. */
static int sim_therm_start(struct sim_therm *chip, struct sim_event *op, s64 now, s64 duration,
			   bool show_busy)
{
	chip->op = op;
	chip->op_start = now;
	chip->op_parasite = chip->parasite;
	/* Finish 1 ns early, so that an edge that comes exactly on time is not a violation. */
	sim_schedule(op, now + duration - 1);
	if (!chip->parasite)
		return sim_onewire_repeat(&chip->slave, show_busy ? 0x00 : 0xff);

	sim_onewire_expect_high(&chip->slave.link);

	return SIM_ONEWIRE_DONE;
}

/* End a conversion or a copy. Return false if the chip lost power during it. */
static bool sim_therm_finish(struct sim_therm *chip, struct sim_event *op, s64 now)
{
	struct sim_onewire_link *link = &chip->slave.link;

	if (chip->op != op)
		return true;

	if (chip->op_parasite &&
	    !sim_powered_since(&link->pin, chip->op_start + SIM_THERM_PULL_UP_NS)) {
		sim_violation(link->pin.dev, now, "tSPON: strong pull-up late, broken or absent",
			      now - chip->op_start);
		sim_therm_brown_out(chip);
		return false;
	}

	chip->op = NULL;
	sim_onewire_repeat(&chip->slave, 0xff);

	return true;
}

static void sim_therm_unexpected_fall(struct sim_onewire_link *link, s64 now)
{
	struct sim_therm *chip = container_of(link, struct sim_therm, slave.link);

	sim_onewire_violation(link, now, "tCONV, tWR: line low while it powers the chip",
			      now - chip->op_start);
	sim_therm_brown_out(chip);
}

/* Store @temperature, in millidegrees, in @scratchpad. Return true if it raises the alarm. */
bool sim_therm_store(const struct sim_therm_die *die, u8 *scratchpad, unsigned int resolution,
		     int temperature)
{
	int steps = DIV_ROUND_CLOSEST(temperature * SIM_THERM_STEPS, 1000);
	s8 high = scratchpad[SIM_THERM_TH];
	s8 low = scratchpad[SIM_THERM_TL];
	int degrees, reading;

	if (die->halves) {
		/* Round to half degrees. COUNT_REMAIN holds the rest. */
		steps += SIM_THERM_STEPS / 4;
		reading = steps >> 3;
	} else {
		/* Set the undefined bits, to expose a driver that does not mask them. */
		steps |= 7 >> resolution;
		reading = steps;
	}

	scratchpad[SIM_THERM_LSB] = reading;
	scratchpad[SIM_THERM_MSB] = reading >> 8;
	if (!die->fixed_remain)
		scratchpad[SIM_THERM_REMAIN] = SIM_THERM_STEPS - (steps & 0xf);

	degrees = steps >> 4;

	/* The DS18S20's data sheet says "higher than TH", and the others' add "or equal to". */
	return degrees <= low || degrees > high || (degrees == high && !die->halves);
}

static void sim_therm_busy_start(struct sim_event *event, s64 now)
{
	struct sim_therm *chip = container_of(event, struct sim_therm, busy_start);

	if (chip->op == &chip->convert_end && !chip->op_parasite)
		sim_onewire_repeat(&chip->slave, 0x00);
}

static void sim_therm_convert_end(struct sim_event *event, s64 now)
{
	struct sim_therm *chip = container_of(event, struct sim_therm, convert_end);

	if (!sim_therm_finish(chip, event, now))
		return;

	if (chip->brown_outs) {
		chip->brown_outs--;
		sim_therm_brown_out(chip);
		return;
	}

	if (chip->part->measure)
		chip->part->measure(chip);
	else
		chip->slave.alarm = sim_therm_store(chip->die, chip->scratchpad, chip->resolution,
						    chip->temperature);
	chip->conversions++;
}

static int sim_therm_convert(struct sim_therm *chip, s64 now)
{
	const struct sim_therm_die *die = chip->die;
	s64 duration;

	if (chip->lose_converts) {
		chip->lose_converts--;
		sim_onewire_wait_reset(&chip->slave.link);
		return SIM_ONEWIRE_DONE;
	}

	chip->resolution = FIELD_GET(SIM_THERM_RESOLUTION, chip->scratchpad[SIM_THERM_CONFIG]);
	duration = (s64)die->convert_us[chip->resolution] * (NSEC_PER_USEC / 100) *
		   chip->convert_percent;
	if (die->busy_delay_us)
		sim_schedule(&chip->busy_start, now + die->busy_delay_us * NSEC_PER_USEC - 1);

	return sim_therm_start(chip, &chip->convert_end, now, duration,
			       !die->busy_delay_us && !die->never_busy);
}

static void sim_therm_copy_end(struct sim_event *event, s64 now)
{
	struct sim_therm *chip = container_of(event, struct sim_therm, copy_end);

	if (!sim_therm_finish(chip, event, now))
		return;

	if (!chip->die->endurance || chip->wear++ < chip->die->endurance)
		memcpy(chip->eeprom, chip->copying, sizeof(chip->eeprom));
	chip->copies++;
}

static int sim_therm_write(struct sim_therm *chip, unsigned int index, u8 byte)
{
	const struct sim_therm_die *die = chip->die;
	u8 *scratchpad = chip->scratchpad;
	bool more = true;

	switch (index) {
	case 0:
		break;
	case 1:
		scratchpad[SIM_THERM_TH] = byte;
		break;
	case 2:
		scratchpad[SIM_THERM_TL] = byte;
		more = !die->halves && !die->fixed_resolution;
		break;
	case 3:
		scratchpad[SIM_THERM_CONFIG] = byte & SIM_THERM_RESOLUTION;
		scratchpad[SIM_THERM_CONFIG] |= SIM_THERM_CONFIG_ONES;
		if (die->user_bytes)
			scratchpad[SIM_THERM_REMAIN] = byte;
		more = die->user_bytes;
		break;
	case 4:
		scratchpad[SIM_THERM_REMAIN] = byte;
		break;
	default:
		scratchpad[SIM_THERM_PER_DEGREE] = byte;
		more = false;
	}

	if (more)
		return SIM_ONEWIRE_RECEIVE;

	return sim_onewire_repeat(&chip->slave, 0xff);
}

static int sim_therm_read(struct sim_therm *chip, unsigned int index)
{
	u8 corruption = 0;

	if (index > SIM_THERM_SIZE)
		return sim_onewire_repeat(&chip->slave, 0xff);
	if (index == SIM_THERM_SIZE)
		return chip->crc;

	if (!index) {
		memcpy(chip->reading, chip->scratchpad, sizeof(chip->reading));
		chip->crc = 0;
		if (chip->bad_crcs) {
			chip->bad_crcs--;
			corruption = SIM_THERM_CORRUPTION;
		}
	}
	chip->crc = sim_onewire_crc(SIM_ONEWIRE_CRC8, chip->crc, chip->reading[index]);

	return chip->reading[index] ^ corruption;
}

int sim_therm_reply(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte)
{
	struct sim_therm *chip = to_therm(slave);

	if (!index)
		chip->command = byte;

	switch (chip->command) {
	case SIM_THERM_CONVERT:
		return sim_therm_convert(chip, now);
	case SIM_THERM_WRITE:
		return sim_therm_write(chip, index, byte);
	case SIM_THERM_READ:
		return sim_therm_read(chip, index);
	case SIM_THERM_COPY:
		memcpy(chip->copying, &chip->scratchpad[SIM_THERM_TH], sizeof(chip->copying));
		return sim_therm_start(chip, &chip->copy_end, now, SIM_THERM_COPY_NS, true);
	case SIM_THERM_RECALL:
		sim_therm_recall(chip);
		return sim_onewire_repeat(slave, 0xff);
	case SIM_THERM_READ_POWER:
		return sim_onewire_repeat(slave, chip->parasite ? 0x00 : 0xff);
	default:
		sim_onewire_wait_reset(&slave->link);
		return SIM_ONEWIRE_DONE;
	}
}

void sim_therm_reset(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial)
{
	struct sim_therm *chip = to_therm(slave);

	/* A conversion or copy continues, but read slots no longer report its progress. */
	chip->op = NULL;
	if (chip->parasite && low > SIM_THERM_HOLD_UP_NS) {
		sim_onewire_violation(&slave->link, now, "tRSTL: too long for parasite power", low);
		sim_therm_reset_state(chip);
	}
}

/*
 * Select the die for the value "clone". If its factory contents or its fixed resolution differ
 * from the old die's, the chip starts as a new one.
 */
static void sim_therm_choose_die(struct sim_therm *chip)
{
	const struct sim_therm_die *old = chip->die;

	chip->die = &chip->part->dies[chip->clone];
	if (old && old->shipped == chip->die->shipped &&
	    old->fixed_resolution == chip->die->fixed_resolution)
		return;

	memcpy(chip->eeprom, &chip->die->shipped[SIM_THERM_TH], sizeof(chip->eeprom));
	chip->wear = 0;
	sim_therm_reset_state(chip);
}

static bool sim_therm_lacks_supply(const struct sim_therm *chip)
{
	return chip->parasite && chip->die->needs_supply;
}

void sim_therm_power_on(struct sim_device *dev, s64 now)
{
	struct sim_therm *chip = dev->state;
	struct sim_onewire_link *link = &chip->slave.link;

	sim_therm_choose_die(chip);
	sim_therm_reset_state(chip);
	chip->holding_low = sim_therm_lacks_supply(chip);
	sim_listen(&link->pin, !chip->holding_low);
	if (chip->holding_low) {
		sim_onewire_link_restart(link);
		sim_drive(&link->pin, SIM_LOW);
	} else {
		sim_onewire_power_on(&chip->slave, now);
	}
}

void sim_therm_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct sim_therm *chip = dev->state;

	sim_therm_choose_die(chip);
	if (chip->holding_low != sim_therm_lacks_supply(chip))
		sim_therm_power_on(dev, now);
}

int sim_therm_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	const struct sim_therm_part *part = dev->model->data;
	struct sim_therm *chip = dev->state;
	int ret;

	chip->part = part;
	chip->slave.family = part->family;
	chip->slave.reply = sim_therm_reply;
	chip->slave.reset = sim_therm_reset;
	chip->slave.link.standard = part->standard;
	chip->slave.link.fast = part->fast;
	chip->slave.link.unexpected_fall = sim_therm_unexpected_fall;
	ret = sim_onewire_setup(&chip->slave, dev);
	if (ret)
		return ret;

	sim_event_init(&chip->busy_start, dev, sim_therm_busy_start);
	sim_event_init(&chip->convert_end, dev, sim_therm_convert_end);
	sim_event_init(&chip->copy_end, dev, sim_therm_copy_end);
	chip->temperature = 25000;
	chip->convert_percent = 100;
	sim_therm_choose_die(chip);
	dev->memory = chip->scratchpad;
	dev->memory_size = sizeof(chip->scratchpad);

	return 0;
}

static const struct sim_value sim_ds18b20_values[] = SIM_DS18X20_VALUES(SIM_DS18B20_DIES, { });
static const struct sim_value sim_therm_values[] = SIM_DS18X20_VALUES(SIM_THERM_DIES, { });

#define SIM_THERM(name, code, die_table, value_table) {	\
	.compatible = "fewwire,sim-" name,		\
	.size = sizeof(struct sim_therm),		\
	.data = &(const struct sim_therm_part){		\
		.family = code,				\
		.dies = die_table,			\
		.standard = &sim_onewire_classic,	\
	},						\
	.values = value_table,				\
	.setup = sim_therm_setup,			\
	.power_on = sim_therm_power_on,			\
	.changed = sim_therm_changed,			\
}

const struct sim_model sim_therm_models[] = {
	SIM_THERM("ds18b20", SIM_DS18B20_FAMILY, sim_ds18b20_dies, sim_ds18b20_values),
	SIM_THERM("ds18s20", 0x10, sim_ds18s20_dies, sim_therm_values),
	SIM_THERM("ds1822", 0x22, sim_ds18b20_dies, sim_therm_values),
	{ }
};
