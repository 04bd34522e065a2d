// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ARP commands, and the few registers behind an assigned address.
 *
 * Of several members, only the one with the lowest UDID sends. The line would
 * be no different if all did: the others drop out at its first 0 that they lack,
 * and until then a 0 from outside that beats it beats them too.
 */

#include <linux/fewwire-compat.h>
#include <linux/jhash.h>
#include <linux/string.h>

#include "smbus-arp.h"

enum arp_command {
	ARP_PREPARE = 0x01,
	ARP_RESET,
	ARP_GET_UDID,
	ARP_ASSIGN,
	ARP_FIRST_DIRECTED = 0x20,
	ARP_LAST_DIRECTED = 0xfd,
};

/* In a directed command: Get UDID rather than Reset Device. */
#define ARP_DIRECTED_GET	BIT(0)
/* A block is a UDID and an address, and follows the command and the count. */
#define ARP_BLOCK		(ARP_UDID_SIZE + 1)
#define ARP_BLOCK_START		2

static struct arp_member *arp_beyond(const struct arp *arp)
{
	return arp->members + arp->count;
}

enum arp_type arp_type(const struct arp *arp, const struct arp_member *member)
{
	return arp->type == ARP_AS_UDID ? member->udid[0] >> 6 : arp->type;
}

/* A new vendor-specific ID. */
void arp_redraw(struct arp *arp, struct arp_member *member)
{
	put_unaligned_be32(jhash_2words(arp->draws++, arp->target.chip.mask, arp->seed),
			   member->udid + ARP_UDID_SIZE - sizeof(u32));
}

static void arp_reset(struct arp *arp, struct arp_member *member)
{
	enum arp_type type = arp_type(arp, member);

	member->resolved = false;
	if (type >= ARP_VOLATILE)
		member->address = ARP_NO_ADDRESS;
	if (type == ARP_RANDOM)
		arp_redraw(arp, member);
}

static struct arp_member *arp_at(struct arp *arp, u8 address)
{
	struct arp_member *member;

	for (member = arp->members; member < arp_beyond(arp); member++)
		if (member->address == address)
			return member;

	return NULL;
}

static struct arp_member *arp_first_unresolved(struct arp *arp)
{
	struct arp_member *member;

	for (member = arp->members; member < arp_beyond(arp); member++)
		if (!member->resolved)
			return member;

	return NULL;
}

static enum smbus_shape arp_general_shape(struct arp *arp, u8 command)
{
	switch (command) {
	case ARP_PREPARE:
	case ARP_RESET:
		return SMBUS_NO_DATA;
	case ARP_GET_UDID:
		arp->chosen = arp_first_unresolved(arp);
		return arp->chosen ? SMBUS_READ_ONLY : SMBUS_UNKNOWN;
	case ARP_ASSIGN:
		arp->chosen = arp->members;
		return SMBUS_BLOCK;
	default:
		return SMBUS_UNKNOWN;
	}
}

static enum smbus_shape arp_shape(struct smbus_target *target, u8 command)
{
	struct arp *arp = to_arp(target);

	if (command < ARP_FIRST_DIRECTED)
		return arp->discoverable ? arp_general_shape(arp, command) : SMBUS_UNKNOWN;

	arp->chosen = arp_at(arp, command >> 1);
	if (!arp->chosen || command > ARP_LAST_DIRECTED)
		return SMBUS_UNKNOWN;
	if (command & ARP_DIRECTED_GET)
		return SMBUS_READ_ONLY;

	return arp->discoverable ? SMBUS_NO_DATA : SMBUS_UNKNOWN;
}

/* Moves on to the first member whose UDID begins as that in the Assign Address. */
static bool arp_accept(struct smbus_target *target)
{
	unsigned int length = target->in_count - ARP_BLOCK_START;
	const u8 *udid = target->in + ARP_BLOCK_START;
	struct arp *arp = to_arp(target);
	struct arp_member *member = arp->chosen;

	if (!length)
		return target->in[1] == ARP_BLOCK;
	if (length == ARP_BLOCK)
		return !smbus_strikes(&arp->refuse_assigns);
	if (member->udid[length - 1] == udid[length - 1])
		return true;

	while (member->udid[length - 1] != udid[length - 1])
		if (++member == arp_beyond(arp))
			return false;
	arp->chosen = member;

	return !memcmp(member->udid, udid, length);
}

static void arp_assign(struct arp *arp, struct arp_member *member, u8 address)
{
	arp->assigns++;
	member->resolved = !arp->never_resolves;
	if (arp_type(arp, member) == ARP_FIXED)
		return;

	member->address = address;
	smbus_claim(&arp->target.chip, address);
}

static void arp_execute(struct smbus_target *target, s64 now)
{
	struct arp *arp = to_arp(target);
	struct arp_member *member;

	switch (target->in[0]) {
	case ARP_PREPARE:
		arp->prepares++;
		for (member = arp->members; member < arp_beyond(arp); member++)
			member->resolved = false;
		if (arp->prepared)
			arp->prepared(arp, now);
		break;
	case ARP_RESET:
		arp->resets++;
		for (member = arp->members; member < arp_beyond(arp); member++)
			arp_reset(arp, member);
		break;
	case ARP_ASSIGN:
		arp_assign(arp, arp->chosen, target->in[ARP_BLOCK_START + ARP_UDID_SIZE] >> 1);
		break;
	default:
		arp->resets++;
		arp_reset(arp, arp->chosen);
	}
}

static unsigned int arp_reply(struct smbus_target *target)
{
	struct arp *arp = to_arp(target);
	u8 block[ARP_BLOCK];

	if (!target->in_count || target->shape != SMBUS_READ_ONLY)
		return 0;

	memcpy(block, arp->chosen->udid, ARP_UDID_SIZE);
	block[ARP_UDID_SIZE] = arp->chosen->address << 1 | 1;

	return smbus_target_block(target, block, ARP_BLOCK, arp->byte_count);
}

static const struct smbus_commands arp_commands = {
	.shape = arp_shape,
	.accept = arp_accept,
	.execute = arp_execute,
	.reply = arp_reply,
};

static enum smbus_shape arp_register_shape(struct smbus_target *target, u8 command)
{
	if (command >= sizeof(struct arp_member))
		return SMBUS_UNKNOWN;

	return command < offsetof(struct arp_member, scratch) ? SMBUS_READ_ONLY : SMBUS_BYTE;
}

static void arp_register_write(struct smbus_target *target, s64 now)
{
	((u8 *)to_arp(target)->chosen)[target->in[0]] = target->in[1];
}

static unsigned int arp_register_read(struct smbus_target *target)
{
	if (!target->in_count)
		return 0;

	target->out[0] = ((u8 *)to_arp(target)->chosen)[target->in[0]];

	return 1;
}

static const struct smbus_commands arp_registers = {
	.shape = arp_register_shape,
	.execute = arp_register_write,
	.reply = arp_register_read,
};

void arp_end(struct smbus_chip *chip, bool stopped, s64 now)
{
	struct smbus_target *target = to_smbus_target(chip);

	if (stopped && target->commands == &arp_commands && smbus_target_has_write(target))
		sim_violation(chip->scl.dev, now, "ARP command without PEC, code", target->in[0]);
	smbus_target_end(chip, stopped, now);
}

enum smbus_role arp_address(struct smbus_chip *chip, u8 byte, s64 now)
{
	struct smbus_target *target = to_smbus_target(chip);
	struct arp *arp = to_arp(target);
	struct arp_member *member = NULL;

	if (byte >> 1 != ARP_ADDRESS) {
		member = arp_at(arp, byte >> 1);
		if (!member)
			return SMBUS_IGNORES;
	}

	/* Only a read from the same address continues a command. */
	if (byte != (arp->address_byte | SMBUS_READ_BIT))
		arp_end(chip, true, now);
	arp->address_byte = byte;

	if (member) {
		arp->chosen = member;
		target->commands = &arp_registers;
		target->pec = member->udid[0] & ARP_PEC_SUPPORTED ? SMBUS_PEC_OPTIONAL :
								    SMBUS_PEC_NEVER;
	} else {
		target->commands = &arp_commands;
		target->pec = SMBUS_PEC_REQUIRED;
	}

	return smbus_target_begin(target, byte, now);
}

/* Whether to be outvoted now is to have met another chip at the assigned address. */
bool arp_collided(const struct arp *arp)
{
	return arp->target.commands == &arp_registers && arp->target.stage == SMBUS_REPLYING;
}

bool arp_outvoted(struct smbus_chip *chip, s64 now)
{
	struct arp *arp = to_arp(to_smbus_target(chip));

	if (arp->target.stage == SMBUS_REPLYING)
		arp->lost++;

	return true;
}

void arp_power_on(struct arp *arp)
{
	struct arp_member *member;

	for (member = arp->members; member < arp_beyond(arp); member++)
		arp_reset(arp, member);
	smbus_chip_power_on(&arp->target.chip);
	smbus_claim(&arp->target.chip, ARP_ADDRESS);
}

int arp_setup(struct arp *arp, struct sim_device *dev, const struct smbus_chip_ops *ops)
{
	arp->type = ARP_AS_UDID;
	arp->discoverable = 1;
	arp->byte_count = ARP_BLOCK;

	return smbus_chip_setup(&arp->target.chip, dev, ops);
}
