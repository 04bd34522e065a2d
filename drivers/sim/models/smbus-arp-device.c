// SPDX-License-Identifier: GPL-2.0-only
/*
 * A single simulated ARP device. It can send Notify ARP Master, and can act as a 24C02 at
 * its assigned address.
 */

#include <linux/property.h>

#include "i2c-eeprom.h"
#include "models.h"
#include "smbus-arp.h"
#include "smbus-engine.h"

enum arp_notify {
	ARP_SILENT,
	ARP_NOTIFIES,
	ARP_NOTIFIES_ON_START,
};

struct arp_device {
	struct arp arp;
	struct smbus_engine engine;
	struct rom24 rom;
	/* The current message is for the 24C02. */
	bool in_rom;
	struct {
		struct arp_member member;
		u8 cells[ROM24_SIZE];
	} memory;

	/* Values for simctl. The first two are copies of the member's fields. */
	s32 address;
	s32 resolved;
	s32 eeprom;
	s32 notify;
	s32 notify_us;
	s32 notifies;
};

static struct arp_device *to_arp_device(struct smbus_chip *chip)
{
	return container_of(chip, struct arp_device, arp.target.chip);
}

/* Queue a Notify ARP Master, if the value "notify" asks for it and none is pending. */
static void arp_device_notify(struct arp_device *device, s64 now)
{
	if (device->notify == ARP_SILENT || device->engine.state != SMBUS_ENGINE_OFF)
		return;

	smbus_engine_load_notify(&device->engine, ARP_ADDRESS, 0);
	smbus_engine_submit(&device->engine, now + device->notify_us * NSEC_PER_USEC,
			    device->notify == ARP_NOTIFIES_ON_START);
}

static void arp_device_notified(struct smbus_engine *engine, s64 now)
{
	struct arp_device *device = container_of(engine, struct arp_device, engine);

	if (engine->outcome == SMBUS_DONE)
		device->notifies++;
}

/* A Prepare to ARP makes a pending Notify ARP Master unnecessary. */
static void arp_device_prepared(struct arp *arp, s64 now)
{
	smbus_engine_cancel(&container_of(arp, struct arp_device, arp)->engine, now);
}

static enum smbus_role arp_device_address(struct smbus_chip *chip, u8 byte, s64 now)
{
	struct arp_device *device = to_arp_device(chip);

	device->in_rom = device->eeprom && byte >> 1 == device->memory.member.address;

	return device->in_rom ? rom24_address(&device->rom, byte, now) :
				arp_address(chip, byte, now);
}

static bool arp_device_write(struct smbus_chip *chip, u8 byte, s64 now)
{
	struct arp_device *device = to_arp_device(chip);

	if (!device->in_rom)
		return smbus_target_write(chip, byte, now);

	rom24_write(&device->rom, byte);

	return true;
}

static u8 arp_device_read(struct smbus_chip *chip, s64 now)
{
	struct arp_device *device = to_arp_device(chip);

	return device->in_rom ? rom24_read(&device->rom) : smbus_target_read(chip, now);
}

static bool arp_device_arbitration_lost(struct smbus_chip *chip, s64 now)
{
	struct arp_device *device = to_arp_device(chip);
	struct arp *arp = &device->arp;

	if (device->in_rom)
		return false;

	if (arp_collided(arp)) {
		if (arp_type(arp, arp->members) == ARP_RANDOM)
			arp_new_random_id(arp, arp->members);
		arp_device_notify(device, now);
	}

	return arp_arbitration_lost(chip, now);
}

static void arp_device_end(struct smbus_chip *chip, bool stopped, s64 now)
{
	struct arp_device *device = to_arp_device(chip);

	if (device->eeprom)
		rom24_end(&device->rom, chip, stopped && device->in_rom, now);
	arp_end(chip, stopped, now);
}

static const struct smbus_chip_ops arp_device_ops = {
	.address = arp_device_address,
	.write = arp_device_write,
	.read = arp_device_read,
	.arbitration_lost = arp_device_arbitration_lost,
	.end = arp_device_end,
	.has_timeout = true,
};

static void arp_device_observe(struct sim_device *dev, s64 now)
{
	struct arp_device *device = dev->state;
	const struct arp_member *member = &device->memory.member;

	device->address = member->address == ARP_NO_ADDRESS ? -1 : member->address;
	device->resolved = member->resolved;
}

static void arp_device_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct arp_device *device = dev->state;
	struct arp_member *member = &device->memory.member;

	member->address = device->address < 0 ? ARP_NO_ADDRESS : device->address;
	member->resolved = device->resolved;
	smbus_claim_address(&device->arp.target.chip, member->address);
}

static void arp_device_power_on(struct sim_device *dev, s64 now)
{
	struct arp_device *device = dev->state;

	arp_device_changed(dev, NULL, now);
	arp_power_on(&device->arp);
	rom24_power_on(&device->rom);
	smbus_engine_reset(&device->engine);
	arp_device_notify(device, now);
}

static void arp_device_power_off(struct sim_device *dev, s64 now)
{
	struct arp_device *device = dev->state;

	smbus_engine_reset(&device->engine);
	smbus_chip_power_off(dev, now);
}

static int arp_device_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct arp_device *device = dev->state;
	int ret;

	device->arp.members = &device->memory.member;
	device->arp.count = 1;
	device->arp.prepared = arp_device_prepared;
	device->address = -1;
	rom24_setup(&device->rom, device->memory.cells);
	dev->memory = (u8 *)&device->memory;
	dev->memory_size = sizeof(device->memory);

	ret = fwnode_property_read_u8_array(node, "udid", device->memory.member.udid,
					    ARP_UDID_SIZE);
	if (ret)
		return ret;

	ret = arp_setup(&device->arp, dev, &arp_device_ops);
	if (ret)
		return ret;

	return smbus_engine_setup(&device->engine, dev, arp_device_notified);
}

static const struct sim_value arp_device_values[] =
	ARP_VALUES(SIM_VALUE("address", struct arp_device, address, -1, SMBUS_ADDRESSES - 1),
		   SIM_VALUE("resolved", struct arp_device, resolved, 0, 1),
		   SIM_VALUE("type", struct arp_device, arp.type, ARP_AS_UDID, ARP_RANDOM),
		   SIM_VALUE("discoverable", struct arp_device, arp.discoverable, 0, 1),
		   SIM_VALUE("eeprom", struct arp_device, eeprom, 0, 1),
		   SIM_VALUE("notify", struct arp_device, notify, ARP_SILENT,
			     ARP_NOTIFIES_ON_START),
		   SIM_VALUE("notify-us", struct arp_device, notify_us, 0, 2 * USEC_PER_SEC),
		   SIM_VALUE("start-ns", struct arp_device, engine.start_ns, 4000, 24000),
		   SIM_COUNTER("notifies", struct arp_device, notifies),
		   SIM_VALUE("write-us", struct arp_device, rom.write_us, 0, USEC_PER_SEC),
		   SIM_COUNTER("write-cycles", struct arp_device, rom.write_cycles),
		   { });

const struct sim_model sim_arp_models[] = {
	{
		.compatible = "fewwire,sim-arp-device",
		.size = sizeof(struct arp_device),
		.values = arp_device_values,
		.setup = arp_device_setup,
		.power_on = arp_device_power_on,
		.power_off = arp_device_power_off,
		.observe = arp_device_observe,
		.changed = arp_device_changed,
	},
	{ }
};
