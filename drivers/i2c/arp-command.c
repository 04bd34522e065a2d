// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ARP commands, each repeated until it works or has failed often enough.
 */

#include <linux/errno.h>

#include "arp-protocol.h"

#define ARP_CMD_PREPARE		0x01
#define ARP_CMD_RESET		0x02
#define ARP_CMD_GET_UDID	0x03

#define ARP_ALERT_ADDRESS	0x0c
#define ARP_TEN_BIT_ADDRESS	0x78

/* Whether a device can be talked to there. The bus itself uses the other addresses. */
bool arp_address_legal(u8 address)
{
	return address > ARP_HOST_ADDRESS && address < ARP_TEN_BIT_ADDRESS &&
	       address != ARP_ALERT_ADDRESS && address != ARP_DEFAULT_ADDRESS;
}

/* A command that is directed at a low address would read as a general one. */
bool arp_address_directable(u8 address)
{
	return arp_address_legal(address) && address >= ARP_FIRST_DIRECTABLE;
}

static int arp_transfer(struct arp_bus *bus, enum arp_transfer kind, u8 command, u8 *block,
			unsigned int naks)
{
	unsigned int errors = ARP_ERRORS;

	for (;;) {
		int ret;

		if (bus->enumerate && bus->ops->contested(bus))
			return -EINPROGRESS;

		ret = bus->ops->transfer(bus, kind, command, block);
		if (!ret)
			return 0;

		if (ret == -ENXIO)
			naks--;
		else
			errors--;
		if (!naks || !errors)
			return ret;

		/* An enumerator cannot see whether the winner is resolving, so it gives way. */
		if (ret == -EAGAIN && bus->enumerate)
			return ret;

		bus->ops->pause(bus);
	}
}

int arp_prepare(struct arp_bus *bus)
{
	return arp_transfer(bus, ARP_SEND, ARP_CMD_PREPARE, NULL, ARP_NAKS);
}

/* ARP_NO_ADDRESS asks for the general form. */
int arp_reset(struct arp_bus *bus, u8 address)
{
	u8 command = address == ARP_NO_ADDRESS ? ARP_CMD_RESET : address << 1;

	if (bus->enumerate)
		return -EPERM;

	return arp_transfer(bus, ARP_SEND, command, NULL, ARP_NAKS);
}

/* ARP_NO_ADDRESS asks for the general form. It takes @naks NAKs to believe that nobody is there. */
int arp_get_udid(struct arp_bus *bus, u8 address, unsigned int naks, struct arp_answer *answer)
{
	bool general = address == ARP_NO_ADDRESS;
	u8 block[ARP_BLOCK_SIZE];
	int ret;

	ret = arp_transfer(bus, ARP_READ, general ? ARP_CMD_GET_UDID : address << 1 | 1, block,
			   naks);
	if (ret)
		return ret;

	memcpy(answer->udid.bytes, block, ARP_UDID_SIZE);
	answer->address = general ? block[ARP_UDID_SIZE] >> 1 : address;

	return 0;
}

int arp_assign(struct arp_bus *bus, const struct arp_udid *udid, u8 address)
{
	u8 block[ARP_BLOCK_SIZE];

	memcpy(block, udid->bytes, ARP_UDID_SIZE);
	block[ARP_UDID_SIZE] = address << 1;

	return arp_transfer(bus, ARP_WRITE, ARP_CMD_ASSIGN, block, ARP_NAKS);
}

int arp_probe_address(struct arp_bus *bus, u8 address)
{
	return arp_transfer(bus, ARP_PROBE, address, NULL, 1);
}

/* The ARP master need not be listening, so a failure means nothing. */
void arp_notify_master(struct arp_bus *bus)
{
	arp_transfer(bus, ARP_NOTIFY, 0, NULL, 1);
}
