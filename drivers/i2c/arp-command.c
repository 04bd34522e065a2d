// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ARP commands (SMBus 2.0, section 5.6.3), with their retries.
 */

#include <linux/errno.h>

#include "arp-protocol.h"

#define ARP_CMD_PREPARE		0x01
#define ARP_CMD_RESET		0x02
#define ARP_CMD_GET_UDID	0x03

#define ARP_ALERT_ADDRESS	0x0c
#define ARP_TEN_BIT_ADDRESS	0x78

/*
 * Whether a device can be used at @address at all. The bus's own protocols need the other
 * addresses, such as those for the general call, the host, alerts, ARP and 10-bit addressing.
 */
bool arp_address_legal(u8 address)
{
	return address > ARP_HOST_ADDRESS && address < ARP_TEN_BIT_ADDRESS &&
	       address != ARP_ALERT_ADDRESS && address != ARP_DEFAULT_ADDRESS;
}

/* Whether a command for one device can be sent to @address; see ARP_FIRST_DIRECTABLE. */
bool arp_address_directable(u8 address)
{
	return arp_address_legal(address) && address >= ARP_FIRST_DIRECTABLE;
}

/*
 * Make a transfer, and retry until it has had @naks NAKs or ARP_MAX_ERRORS other errors.
 * An enumerator, which is a master that only lists the devices, fails with -EINPROGRESS
 * while another master is sending ARP commands.
 */
static int arp_transfer(struct arp_bus *bus, enum arp_transfer kind, u8 command, u8 *block,
			unsigned int naks)
{
	unsigned int errors = ARP_MAX_ERRORS;

	for (;;) {
		int ret;

		if (bus->enumerate && bus->ops->other_master_active(bus))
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

		/*
		 * After losing arbitration, an enumerator cannot tell whether the winner
		 * is running ARP. It must stop if so (section 5.6.3.13), and does not
		 * retry.
		 */
		if (ret == -EAGAIN && bus->enumerate)
			return ret;

		bus->ops->backoff(bus);
	}
}

/* Send Prepare to ARP, after which every discoverable device answers a general Get UDID. */
int arp_prepare(struct arp_bus *bus)
{
	return arp_transfer(bus, ARP_SEND, ARP_CMD_PREPARE, NULL, ARP_MAX_NAKS);
}

/* Send Reset Device to @address, or to all with ARP_NO_ADDRESS. An enumerator may not. */
int arp_reset(struct arp_bus *bus, u8 address)
{
	u8 command = address == ARP_NO_ADDRESS ? ARP_CMD_RESET : address << 1;

	if (bus->enumerate)
		return -EPERM;

	return arp_transfer(bus, ARP_SEND, command, NULL, ARP_MAX_NAKS);
}

/*
 * Send Get UDID to @address, or the general form with ARP_NO_ADDRESS. Returns -ENXIO, for
 * no device, only after @naks NAKs.
 */
int arp_get_udid(struct arp_bus *bus, u8 address, unsigned int naks, struct arp_reply *reply)
{
	bool general = address == ARP_NO_ADDRESS;
	u8 block[ARP_BLOCK_SIZE];
	int ret;

	ret = arp_transfer(bus, ARP_READ, general ? ARP_CMD_GET_UDID : address << 1 | 1, block,
			   naks);
	if (ret)
		return ret;

	memcpy(reply->udid.bytes, block, ARP_UDID_SIZE);
	reply->address = general ? block[ARP_UDID_SIZE] >> 1 : address;

	return 0;
}

/* Send Assign Address. The device with @udid then stops answering the general Get UDID. */
int arp_assign(struct arp_bus *bus, const struct arp_udid *udid, u8 address)
{
	u8 block[ARP_BLOCK_SIZE];

	memcpy(block, udid->bytes, ARP_UDID_SIZE);
	block[ARP_UDID_SIZE] = address << 1;

	return arp_transfer(bus, ARP_WRITE, ARP_CMD_ASSIGN, block, ARP_MAX_NAKS);
}

/* Returns 0 if any chip answers at @address, -ENXIO if none does, or another error. */
int arp_probe_address(struct arp_bus *bus, u8 address)
{
	return arp_transfer(bus, ARP_PROBE, address, NULL, 1);
}

/* Send Notify ARP Master. The ARP master need not be listening, so errors are ignored. */
void arp_notify_master(struct arp_bus *bus)
{
	arp_transfer(bus, ARP_NOTIFY, 0, NULL, 1);
}
