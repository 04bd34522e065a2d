// SPDX-License-Identifier: GPL-2.0-only
/*
 * Many simulated ARP devices with volatile addresses, in one model that takes the CPU time
 * of one.
 */

#include <linux/fewwire-compat.h>
#include <linux/jhash.h>
#include <linux/sort.h>
#include <linux/string.h>

#include "models.h"
#include "smbus-arp.h"

#define ARP_CROWD_MAX	128

struct arp_crowd {
	struct arp arp;
	struct arp_member members[ARP_CROWD_MAX];
	s32 count;
};

static const struct smbus_chip_ops arp_crowd_ops = {
	.address = arp_address,
	.write = smbus_target_write,
	.read = smbus_target_read,
	.arbitration_lost = arp_arbitration_lost,
	.end = arp_end,
	.has_timeout = true,
};

static int arp_crowd_compare(const void *a, const void *b)
{
	return memcmp(a, b, ARP_UDID_SIZE);
}

/*
 * Give a member a pseudo-random UDID. There are only four device IDs, so that arbitration
 * often continues into the vendor-specific ID.
 */
static void arp_crowd_make(struct arp_member *member, u32 index, u32 seed)
{
	u32 random = jhash_1word(index, seed);

	*member = (struct arp_member){
		.udid = {
			ARP_VOLATILE << 6 | ARP_PEC_SUPPORTED, 0x08, 0xfe, 0xed,
			0xc0, random % 4, 0x00, 0x04,
		},
	};
	/* The index in the last byte makes the UDID unique. */
	put_unaligned_be32((random & ~U8_MAX) | index, member->udid + ARP_UDID_SIZE - sizeof(u32));
}

static void arp_crowd_power_on(struct sim_device *dev, s64 now)
{
	struct arp_crowd *crowd = dev->state;
	unsigned int i;

	crowd->arp.count = crowd->count;
	dev->memory_size = crowd->count * sizeof(*crowd->members);
	for (i = 0; i < crowd->count; i++)
		arp_crowd_make(&crowd->members[i], i, crowd->arp.seed);
	sort(crowd->members, crowd->count, sizeof(*crowd->members), arp_crowd_compare, NULL);
	arp_power_on(&crowd->arp);
}

static int arp_crowd_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct arp_crowd *crowd = dev->state;

	crowd->arp.members = crowd->members;
	crowd->count = 32;
	dev->memory = (u8 *)crowd->members;

	return arp_setup(&crowd->arp, dev, &arp_crowd_ops);
}

static const struct sim_value arp_crowd_values[] =
	ARP_VALUES(SIM_VALUE("count", struct arp_crowd, count, 1, ARP_CROWD_MAX),
		   { });

const struct sim_model sim_arp_crowd_models[] = {
	{
		.compatible = "fewwire,sim-arp-crowd",
		.size = sizeof(struct arp_crowd),
		.values = arp_crowd_values,
		.setup = arp_crowd_setup,
		.power_on = arp_crowd_power_on,
		.power_off = smbus_chip_power_off,
	},
	{ }
};
