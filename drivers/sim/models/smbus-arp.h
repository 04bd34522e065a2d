/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The device side of the SMBus Address Resolution Protocol (ARP). One model may stand for
 * several ARP devices, which are called its members.
 */
#ifndef FEWWIRE_SIM_SMBUS_ARP_H
#define FEWWIRE_SIM_SMBUS_ARP_H

#include "smbus-target.h"

#define ARP_ADDRESS		0x61
#define ARP_UDID_SIZE		16
#define ARP_NO_ADDRESS		0xff
#define ARP_PEC_SUPPORTED	BIT(0)

/* The address type, in the top two bits of a UDID. ARP_AS_UDID means no override. */
enum arp_type {
	ARP_AS_UDID = -1,
	ARP_FIXED,
	ARP_PERSISTENT,
	ARP_VOLATILE,
	ARP_RANDOM,
};

/* One ARP device. simctl accesses these bytes, and so does Read Byte at the device's address. */
struct arp_member {
	u8 udid[ARP_UDID_SIZE];
	/* ARP_NO_ADDRESS means that AV (Address Valid) is clear. @resolved is the AR flag. */
	u8 address;
	u8 resolved;
	u8 scratch[6];
};

struct arp {
	struct smbus_target target;
	/* Sorted by UDID. */
	struct arp_member *members;
	unsigned int count;
	/* The address byte of the current message, and the member that the message concerns. */
	u8 address_byte;
	struct arp_member *selected;
	/* Optional. Called after a Prepare to ARP. */
	void (*prepared)(struct arp *arp, s64 now);
	u32 random_count;

	/* Settings and counters for simctl; see Documentation/models/smbus.md. */
	s32 type;
	s32 discoverable;
	s32 seed;
	s32 byte_count;
	s32 refuse_assigns;
	s32 never_resolves;
	s32 prepares;
	s32 resets;
	s32 assigns;
	s32 lost;
};

/* The table of values for a model whose state begins with struct arp. The arguments add its own. */
#define ARP_VALUES(...) {							\
	SIM_VALUE("seed", struct arp, seed, 0, S32_MAX),			\
	SIM_VALUE("byte-count", struct arp, byte_count, 0, U8_MAX),		\
	SIM_VALUE("refuse-assigns", struct arp, refuse_assigns, -1, S32_MAX),	\
	SIM_VALUE("never-resolves", struct arp, never_resolves, 0, 1),		\
	SIM_COUNTER("prepares", struct arp, prepares),				\
	SIM_COUNTER("resets", struct arp, resets),				\
	SIM_COUNTER("assigns", struct arp, assigns),				\
	SIM_COUNTER("lost", struct arp, lost),					\
	SIM_VALUE("spoil-pecs", struct arp, target.wrong_pecs, -1, S32_MAX),	\
	SIM_COUNTER("bad-pecs", struct arp, target.bad_pecs),			\
	SIM_COUNTER("aborts", struct arp, target.aborts),			\
	__VA_ARGS__								\
}

static inline struct arp *to_arp(struct smbus_target *target)
{
	return container_of(target, struct arp, target);
}

int arp_setup(struct arp *arp, struct sim_device *dev, const struct smbus_chip_ops *ops);
void arp_power_on(struct arp *arp);
enum arp_type arp_type(const struct arp *arp, const struct arp_member *member);
void arp_new_random_id(struct arp *arp, struct arp_member *member);
bool arp_collided(const struct arp *arp);

/* These can be used in struct smbus_chip_ops. */
enum smbus_role arp_address(struct smbus_chip *chip, u8 byte, s64 now);
bool arp_arbitration_lost(struct smbus_chip *chip, s64 now);
void arp_end(struct smbus_chip *chip, bool stopped, s64 now);

#endif /* FEWWIRE_SIM_SMBUS_ARP_H */
