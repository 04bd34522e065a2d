// SPDX-License-Identifier: GPL-2.0-only
/*
 * A crowd of up to SIM_CROWD_MAX DS18B20s with external supply, as one model.
 *
 * A conversion has no event of its own. A member's result is computed when the member is next
 * accessed, so that the cost of Convert T does not depend on the number of members.
 */

#include <linux/bitfield.h>
#include <linux/container_of.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "models.h"
#include "onewire-crowd.h"
#include "onewire-thermometer.h"

static const struct sim_therm_die *const sim_therm_crowd_die = &sim_ds18b20_dies[0];

struct sim_therm_member {
	u8 scratchpad[SIM_THERM_SIZE];
	u8 eeprom[SIM_THERM_SETTINGS];
	bool alarm;
	/*
	 * The resolution of the running conversion, and its end time, which is 0 if there is
	 * none.
	 */
	u8 resolution;
	s64 convert_end;
	/* The number of the crowd's broadcasts that have been applied to this member. */
	s32 broadcasts;
};

struct sim_therm_crowd {
	struct sim_crowd crowd;
	s32 temperature;
	s32 step;
	s32 convert_percent;
	s32 conversions;
	s32 copies;

	/* A broadcast is a Convert T after Skip ROM. Their count, and the times of the latest. */
	s32 broadcasts;
	s64 broadcast_start;
	s64 broadcast_end;
	/* The number of the most recent earlier broadcast that ran to completion. */
	s32 finished_broadcast;

	u8 command;
	u8 byte;
	/* The number of bits transferred since the ROM command. */
	unsigned int bits;
	s64 busy_until;
	struct sim_event ready;
	/* The wired-AND of the selected members' scratchpads and CRCs. */
	u8 reading[SIM_THERM_SIZE + 1];

	/* A CRC-8 lookup table, because computing the CRC would delay a read slot. */
	u8 crcs[256];
	/* For each resolution, the members that are set to it. */
	unsigned long resolutions[SIM_THERM_RESOLUTIONS][BITS_TO_LONGS(SIM_CROWD_MAX)];
	struct sim_therm_member members[SIM_CROWD_MAX];
};

static struct sim_therm_crowd *to_therms(struct sim_onewire_link *link)
{
	return container_of(link, struct sim_therm_crowd, crowd.link);
}

static unsigned int sim_therm_member_resolution(const struct sim_therm_member *member)
{
	return FIELD_GET(SIM_THERM_RESOLUTION, member->scratchpad[SIM_THERM_CONFIG]);
}

static s64 sim_therm_crowd_duration(const struct sim_therm_crowd *therms, unsigned int resolution)
{
	return (s64)sim_therm_crowd_die->convert_us[resolution] * (NSEC_PER_USEC / 100) *
	       therms->convert_percent;
}

static void sim_therm_member_start(struct sim_therm_crowd *therms, unsigned int index, s64 start)
{
	struct sim_therm_member *member = &therms->members[index];

	member->resolution = sim_therm_member_resolution(member);
	member->convert_end = start + sim_therm_crowd_duration(therms, member->resolution);
}

static void sim_therm_member_finish(struct sim_therm_crowd *therms, unsigned int index, s64 now)
{
	struct sim_therm_member *member = &therms->members[index];
	int temperature = therms->temperature + (int)index * therms->step;

	if (!member->convert_end || member->convert_end > now)
		return;

	member->convert_end = 0;
	member->alarm = sim_therm_store(sim_therm_crowd_die, member->scratchpad, member->resolution,
					clamp(temperature, -55000, 125000));
}

/* Apply any broadcasts and finished conversions to a member, and return it. */
static struct sim_therm_member *sim_therm_member(struct sim_therm_crowd *therms,
						 unsigned int index, s64 now)
{
	struct sim_therm_member *member = &therms->members[index];

	if (member->broadcasts != therms->broadcasts) {
		if (member->broadcasts < therms->finished_broadcast)
			sim_therm_member_start(therms, index, 0);
		sim_therm_member_finish(therms, index, therms->broadcast_start);
		sim_therm_member_start(therms, index, therms->broadcast_start);
		member->broadcasts = therms->broadcasts;
	}
	sim_therm_member_finish(therms, index, now);

	return member;
}

static void sim_therm_member_configure(struct sim_therm_crowd *therms, unsigned int index, u8 byte)
{
	struct sim_therm_member *member = &therms->members[index];

	__clear_bit(index, therms->resolutions[sim_therm_member_resolution(member)]);
	member->scratchpad[SIM_THERM_CONFIG] = byte & SIM_THERM_RESOLUTION;
	member->scratchpad[SIM_THERM_CONFIG] |= SIM_THERM_CONFIG_ONES;
	__set_bit(index, therms->resolutions[sim_therm_member_resolution(member)]);
}

static void sim_therm_member_recall(struct sim_therm_crowd *therms, unsigned int index)
{
	struct sim_therm_member *member = &therms->members[index];

	member->scratchpad[SIM_THERM_TH] = member->eeprom[0];
	member->scratchpad[SIM_THERM_TL] = member->eeprom[1];
	sim_therm_member_configure(therms, index, member->eeprom[2]);
}

static void sim_therm_member_read(struct sim_therm_crowd *therms,
				  const struct sim_therm_member *member)
{
	unsigned int place;
	u8 crc = 0;

	for (place = 0; place < SIM_THERM_SIZE; place++) {
		therms->reading[place] &= member->scratchpad[place];
		crc = therms->crcs[crc ^ member->scratchpad[place]];
	}
	therms->reading[SIM_THERM_SIZE] &= crc;
}

static void sim_therm_crowd_busy_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	sim_onewire_send(link, now >= to_therms(link)->busy_until);
}

static void sim_therm_crowd_ready(struct sim_event *event, s64 now)
{
	struct sim_therm_crowd *therms = container_of(event, struct sim_therm_crowd, ready);
	struct sim_onewire_link *link = &therms->crowd.link;

	if (link->slot == sim_therm_crowd_busy_slot)
		sim_onewire_send(link, true);
}

/* Make read slots return 0 until @end, and 1 from then on. */
static void sim_therm_crowd_show_busy(struct sim_therm_crowd *therms, s64 now, s64 end)
{
	struct sim_onewire_link *link = &therms->crowd.link;

	therms->busy_until = end - 1;
	link->slot = sim_therm_crowd_busy_slot;
	sim_onewire_send(link, now >= end);
	sim_schedule(&therms->ready, therms->busy_until);
}

static void sim_therm_crowd_convert(struct sim_therm_crowd *therms, s64 now)
{
	struct sim_crowd *crowd = &therms->crowd;
	unsigned int slowest = SIM_THERM_RESOLUTIONS - 1;
	unsigned int index;
	s64 end;

	while (slowest &&
	       !bitmap_intersects(crowd->active, therms->resolutions[slowest], SIM_CROWD_MAX))
		slowest--;
	end = now + sim_therm_crowd_duration(therms, slowest);
	sim_therm_crowd_show_busy(therms, now, end);
	therms->conversions++;

	if (crowd->command == SIM_ONEWIRE_SKIP_ROM) {
		if (now >= therms->broadcast_end)
			therms->finished_broadcast = therms->broadcasts;
		therms->broadcasts++;
		therms->broadcast_start = now;
		therms->broadcast_end = end;
		return;
	}

	for_each_set_bit(index, crowd->active, SIM_CROWD_MAX) {
		sim_therm_member(therms, index, now);
		sim_therm_member_start(therms, index, now);
	}
}

static void sim_therm_crowd_read_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_therm_crowd *therms = to_therms(link);
	unsigned int place = therms->bits / BITS_PER_BYTE;
	u8 byte = place < sizeof(therms->reading) ? therms->reading[place] : 0xff;

	sim_onewire_send(link, byte & BIT(therms->bits++ % BITS_PER_BYTE));
}

/* Apply the current command to each selected member. @place is the offset for Write Scratchpad. */
static void sim_therm_crowd_apply(struct sim_therm_crowd *therms, s64 now, unsigned int place)
{
	unsigned int index;

	for_each_set_bit(index, therms->crowd.active, SIM_CROWD_MAX) {
		struct sim_therm_member *member = sim_therm_member(therms, index, now);

		if (therms->command == SIM_THERM_READ)
			sim_therm_member_read(therms, member);
		else if (therms->command == SIM_THERM_COPY)
			memcpy(member->eeprom, &member->scratchpad[SIM_THERM_TH],
			       SIM_THERM_SETTINGS);
		else if (therms->command == SIM_THERM_RECALL)
			sim_therm_member_recall(therms, index);
		else if (place == SIM_THERM_CONFIG)
			sim_therm_member_configure(therms, index, therms->byte);
		else
			member->scratchpad[place] = therms->byte;
	}
}

static void sim_therm_crowd_receive_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_therm_crowd *therms = to_therms(link);
	unsigned int bytes;

	therms->byte = therms->byte >> 1 | bit << 7;
	if (++therms->bits % BITS_PER_BYTE)
		return;

	bytes = therms->bits / BITS_PER_BYTE;
	if (bytes == 1)
		therms->command = therms->byte;

	switch (therms->command) {
	case SIM_THERM_CONVERT:
		sim_therm_crowd_convert(therms, now);
		break;
	case SIM_THERM_WRITE:
		/* The command's second byte goes to offset 2 of the scratchpad, and so on. */
		if (bytes >= SIM_THERM_TH)
			sim_therm_crowd_apply(therms, now, bytes);
		if (bytes == SIM_THERM_CONFIG)
			sim_therm_crowd_show_busy(therms, now, now);
		break;
	case SIM_THERM_READ:
		memset(therms->reading, 0xff, sizeof(therms->reading));
		sim_therm_crowd_apply(therms, now, 0);
		therms->bits = 0;
		link->slot = sim_therm_crowd_read_slot;
		sim_therm_crowd_read_slot(link, now, bit);
		break;
	case SIM_THERM_COPY:
		therms->copies++;
		sim_therm_crowd_apply(therms, now, 0);
		sim_therm_crowd_show_busy(therms, now, now + SIM_THERM_COPY_NS);
		break;
	case SIM_THERM_RECALL:
		sim_therm_crowd_apply(therms, now, 0);
		fallthrough;
	case SIM_THERM_READ_POWER:
		sim_therm_crowd_show_busy(therms, now, now);
		break;
	default:
		sim_onewire_wait_reset(link);
	}
}

static void sim_therm_crowd_select(struct sim_crowd *crowd)
{
	to_therms(&crowd->link)->bits = 0;
	crowd->link.slot = sim_therm_crowd_receive_slot;
	sim_onewire_receive(&crowd->link);
}

static bool sim_therm_crowd_filter_alarms(struct sim_crowd *crowd, s64 now)
{
	unsigned int index;

	for_each_set_bit(index, crowd->active, SIM_CROWD_MAX)
		if (!sim_therm_member(to_therms(&crowd->link), index, now)->alarm)
			__clear_bit(index, crowd->active);

	return !bitmap_empty(crowd->active, SIM_CROWD_MAX);
}

/* Complete the finished conversions before simctl can change the temperature. */
static void sim_therm_crowd_observe(struct sim_device *dev, s64 now)
{
	struct sim_therm_crowd *therms = dev->state;
	unsigned int index;

	for (index = 0; index < therms->crowd.count; index++)
		sim_therm_member(therms, index, now);
}

static void sim_therm_crowd_power_on(struct sim_device *dev, s64 now)
{
	struct sim_therm_crowd *therms = dev->state;
	unsigned int index;

	memset(therms->resolutions, 0, sizeof(therms->resolutions));
	for (index = 0; index < SIM_CROWD_MAX; index++) {
		struct sim_therm_member *member = &therms->members[index];

		memcpy(member->scratchpad, sim_therm_crowd_die->shipped, SIM_THERM_SIZE);
		sim_therm_member_recall(therms, index);
		member->alarm = false;
		member->convert_end = 0;
		member->broadcasts = therms->broadcasts;
	}
	sim_crowd_power_on(dev, now);
}

static int sim_therm_crowd_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_therm_crowd *therms = dev->state;
	unsigned int i;
	int ret;

	ret = sim_crowd_setup(dev, SIM_DS18B20_FAMILY);
	if (ret)
		return ret;

	sim_event_init(&therms->ready, dev, sim_therm_crowd_ready);
	therms->crowd.select = sim_therm_crowd_select;
	therms->crowd.filter_alarms = sim_therm_crowd_filter_alarms;
	therms->convert_percent = 100;
	for (i = 0; i < ARRAY_SIZE(therms->crcs); i++)
		therms->crcs[i] = sim_onewire_crc(SIM_ONEWIRE_CRC8, 0, i);
	for (i = 0; i < SIM_CROWD_MAX; i++)
		memcpy(therms->members[i].eeprom, &sim_therm_crowd_die->shipped[SIM_THERM_TH],
		       SIM_THERM_SETTINGS);

	return 0;
}

static_assert(offsetof(struct sim_therm_crowd, crowd) == 0);

static const struct sim_value sim_therm_crowd_values[] =
	SIM_CROWD_VALUES(SIM_VALUE("temperature", struct sim_therm_crowd, temperature,
				   -55000, 125000),
			 SIM_VALUE("step", struct sim_therm_crowd, step, -10000, 10000),
			 SIM_VALUE("convert-percent", struct sim_therm_crowd, convert_percent,
				   1, 1000),
			 SIM_COUNTER("conversions", struct sim_therm_crowd, conversions),
			 SIM_COUNTER("copies", struct sim_therm_crowd, copies),
			 { });

const struct sim_model sim_therm_crowd_models[] = {
	{
		.compatible = "fewwire,sim-ds18b20-crowd",
		.size = sizeof(struct sim_therm_crowd),
		.values = sim_therm_crowd_values,
		.setup = sim_therm_crowd_setup,
		.power_on = sim_therm_crowd_power_on,
		.observe = sim_therm_crowd_observe,
	},
	{ }
};
