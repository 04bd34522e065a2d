// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ARP commands of a simulated device, and the few registers at its assigned address.
 *
 * Of several unresolved members, only the one with the lowest UDID answers Get UDID. The
 * waveform is the same as if all of them did: each of the others would lose arbitration at
 * the first bit in which it differs, and until then it would send the same bits and lose to
 * the same outside devices.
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

/* Set in a directed command for Get UDID, and clear for Reset Device. */
#define ARP_DIRECTED_GET	BIT(0)
/* An ARP block holds a UDID and an address. It follows the command and the byte count. */
#define ARP_BLOCK		(ARP_UDID_SIZE + 1)
#define ARP_BLOCK_START		2

static struct arp_member *arp_members_end(const struct arp *arp)
{
	return arp->members + arp->count;
}

enum arp_type arp_type(const struct arp *arp, const struct arp_member *member)
{
	return arp->type == ARP_AS_UDID ? member->udid[0] >> 6 : arp->type;
}

/* Give a member a new random vendor-specific ID, in the last four bytes of its UDID. */
void arp_new_random_id(struct arp *arp, struct arp_member *member)
{
	put_unaligned_be32(jhash_2words(arp->random_count++, arp->target.chip.mask, arp->seed),
			   member->udid + ARP_UDID_SIZE - sizeof(u32));
}

static void arp_reset(struct arp *arp, struct arp_member *member)
{
	enum arp_type type = arp_type(arp, member);

	member->resolved = false;
	if (type >= ARP_VOLATILE)
		member->address = ARP_NO_ADDRESS;
	if (type == ARP_RANDOM)
		arp_new_random_id(arp, member);
}

static struct arp_member *arp_find_member(struct arp *arp, u8 address)
{
	struct arp_member *member;

	for (member = arp->members; member < arp_members_end(arp); member++)
		if (member->address == address)
			return member;

	return NULL;
}

static struct arp_member *arp_first_unresolved(struct arp *arp)
{
	struct arp_member *member;

	for (member = arp->members; member < arp_members_end(arp); member++)
		if (!member->resolved)
			return member;

	return NULL;
}

static enum smbus_format arp_general_format(struct arp *arp, u8 command)
{
	switch (command) {
	case ARP_PREPARE:
	case ARP_RESET:
		return SMBUS_NO_DATA;
	case ARP_GET_UDID:
		arp->selected = arp_first_unresolved(arp);
		return arp->selected ? SMBUS_READ_ONLY : SMBUS_UNKNOWN;
	case ARP_ASSIGN:
		arp->selected = arp->members;
		return SMBUS_BLOCK;
	default:
		return SMBUS_UNKNOWN;
	}
}

static enum smbus_format arp_format(struct smbus_target *target, u8 command)
{
	struct arp *arp = to_arp(target);

	if (command < ARP_FIRST_DIRECTED)
		return arp->discoverable ? arp_general_format(arp, command) : SMBUS_UNKNOWN;

	arp->selected = arp_find_member(arp, command >> 1);
	if (!arp->selected || command > ARP_LAST_DIRECTED)
		return SMBUS_UNKNOWN;
	if (command & ARP_DIRECTED_GET)
		return SMBUS_READ_ONLY;

	return arp->discoverable ? SMBUS_NO_DATA : SMBUS_UNKNOWN;
}

/*
 * Check a byte of an Assign Address, and select the first member whose UDID begins with the
 * bytes so far. Returns false, for a NAK, if there is no such member.
 */
static bool arp_accept(struct smbus_target *target)
{
	unsigned int length = target->in_count - ARP_BLOCK_START;
	const u8 *udid = target->in + ARP_BLOCK_START;
	struct arp *arp = to_arp(target);
	struct arp_member *member = arp->selected;

	if (!length)
		return target->in[1] == ARP_BLOCK;
	if (length == ARP_BLOCK)
		return !smbus_count_down(&arp->refuse_assigns);
	if (member->udid[length - 1] == udid[length - 1])
		return true;

	while (member->udid[length - 1] != udid[length - 1])
		if (++member == arp_members_end(arp))
			return false;
	arp->selected = member;

	return !memcmp(member->udid, udid, length);
}

static void arp_assign(struct arp *arp, struct arp_member *member, u8 address)
{
	arp->assigns++;
	member->resolved = !arp->never_resolves;
	if (arp_type(arp, member) == ARP_FIXED)
		return;

	member->address = address;
	smbus_claim_address(&arp->target.chip, address);
}

static void arp_execute(struct smbus_target *target, s64 now)
{
	struct arp *arp = to_arp(target);
	struct arp_member *member;

	switch (target->in[0]) {
	case ARP_PREPARE:
		arp->prepares++;
		for (member = arp->members; member < arp_members_end(arp); member++)
			member->resolved = false;
		if (arp->prepared)
			arp->prepared(arp, now);
		break;
	case ARP_RESET:
		arp->resets++;
		for (member = arp->members; member < arp_members_end(arp); member++)
			arp_reset(arp, member);
		break;
	case ARP_ASSIGN:
		arp_assign(arp, arp->selected, target->in[ARP_BLOCK_START + ARP_UDID_SIZE] >> 1);
		break;
	default:
		arp->resets++;
		arp_reset(arp, arp->selected);
	}
}

static unsigned int arp_reply(struct smbus_target *target)
{
	struct arp *arp = to_arp(target);
	u8 block[ARP_BLOCK];

	if (!target->in_count || target->format != SMBUS_READ_ONLY)
		return 0;

	memcpy(block, arp->selected->udid, ARP_UDID_SIZE);
	block[ARP_UDID_SIZE] = arp->selected->address << 1 | 1;

	return smbus_target_block(target, block, ARP_BLOCK, arp->byte_count);
}

static const struct smbus_commands arp_commands = {
	.format = arp_format,
	.accept = arp_accept,
	.execute = arp_execute,
	.reply = arp_reply,
};

static enum smbus_format arp_register_format(struct smbus_target *target, u8 command)
{
	if (command >= sizeof(struct arp_member))
		return SMBUS_UNKNOWN;

	return command < offsetof(struct arp_member, scratch) ? SMBUS_READ_ONLY : SMBUS_BYTE;
}

static void arp_register_write(struct smbus_target *target, s64 now)
{
	((u8 *)to_arp(target)->selected)[target->in[0]] = target->in[1];
}

static unsigned int arp_register_read(struct smbus_target *target)
{
	if (!target->in_count)
		return 0;

	target->out[0] = ((u8 *)to_arp(target)->selected)[target->in[0]];

	return 1;
}

static const struct smbus_commands arp_registers = {
	.format = arp_register_format,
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

/*
 * Handle an address byte: the ARP address selects the ARP commands, and a member's address
 * its registers.
 */
enum smbus_role arp_address(struct smbus_chip *chip, u8 byte, s64 now)
{
	struct smbus_target *target = to_smbus_target(chip);
	struct arp *arp = to_arp(target);
	struct arp_member *member = NULL;

	if (byte >> 1 != ARP_ADDRESS) {
		member = arp_find_member(arp, byte >> 1);
		if (!member)
			return SMBUS_IGNORES;
	}

	/* Only a read from the same address continues a command. */
	if (byte != (arp->address_byte | SMBUS_READ_BIT))
		arp_end(chip, true, now);
	arp->address_byte = byte;

	if (member) {
		arp->selected = member;
		target->commands = &arp_registers;
		target->pec = member->udid[0] & ARP_PEC_SUPPORTED ? SMBUS_PEC_OPTIONAL :
								    SMBUS_PEC_NEVER;
	} else {
		target->commands = &arp_commands;
		target->pec = SMBUS_PEC_REQUIRED;
	}

	return smbus_target_begin(target, byte, now);
}

/* Return true if losing arbitration now means that another chip has the same assigned address. */
bool arp_collided(const struct arp *arp)
{
	return arp->target.commands == &arp_registers && arp->target.stage == SMBUS_REPLYING;
}

bool arp_arbitration_lost(struct smbus_chip *chip, s64 now)
{
	struct arp *arp = to_arp(to_smbus_target(chip));

	if (arp->target.stage == SMBUS_REPLYING)
		arp->lost++;

	return true;
}

void arp_power_on(struct arp *arp)
{
	struct arp_member *member;

	for (member = arp->members; member < arp_members_end(arp); member++)
		arp_reset(arp, member);
	smbus_chip_power_on(&arp->target.chip);
	smbus_claim_address(&arp->target.chip, ARP_ADDRESS);
}

int arp_setup(struct arp *arp, struct sim_device *dev, const struct smbus_chip_ops *ops)
{
	arp->type = ARP_AS_UDID;
	arp->discoverable = 1;
	arp->byte_count = ARP_BLOCK;

	return smbus_chip_setup(&arp->target.chip, dev, ops);
}
