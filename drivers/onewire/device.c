// SPDX-License-Identifier: GPL-2.0-only
/*
 * 1-Wire hot-plug: adds and removes a controller's devices as searches find and miss
 * them.
 */

#include <linux/bitfield.h>
#include <linux/export.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "internal.h"

/*
 * A device is removed when this many searches in a row have missed it, and a search for
 * its ROM alone then misses it too.
 */
#define ONEWIRE_MISSED_SEARCHES	2

#define ONEWIRE_ROM_SERIAL	GENMASK_ULL(55, 8)

/* Makes the check that a device name is free and device_add() atomic, across all wires. */
static DEFINE_MUTEX(onewire_names_lock);

static int onewire_device_uevent(fewwire_const struct device *dev, struct kobj_uevent_env *env)
{
	const struct onewire_device *odev = to_onewire_device(dev);
	int ret;

	ret = add_uevent_var(env, "MODALIAS=onewire:%02x", odev->family);
	if (ret)
		return ret;

	ret = add_uevent_var(env, "ONEWIRE_NAME=%s", dev_name(dev));
	if (ret)
		return ret;

	return add_uevent_var(env, "ONEWIRE_ROM=%016llx", odev->rom);
}

static void onewire_device_release(struct device *dev)
{
	fwnode_handle_put(dev_fwnode(dev));
	kfree(to_onewire_device(dev));
}

const struct device_type onewire_device_type = {
	.name = "onewire_device",
	.groups = onewire_device_groups,
	.uevent = onewire_device_uevent,
	.release = onewire_device_release,
};

/*
 * Add a device, or return -EEXIST if its name is taken. That happens when an iButton
 * touches a second wire before the first has removed it. A later search adds it.
 */
static int onewire_device_add_unique(struct device *dev)
{
	struct device *existing;

	guard(mutex)(&onewire_names_lock);

	existing = bus_find_device_by_name(&onewire_bus_type, NULL, dev_name(dev));
	put_device(existing);

	return existing ? -EEXIST : device_add(dev);
}

/* Returns a reference to the child of the controller's node that describes a device, or NULL. */
static struct fwnode_handle *onewire_device_node(struct onewire_controller *ctlr, u64 rom)
{
	struct fwnode_handle *node;
	u64 reg;

	device_for_each_child_node(ctlr->dev.parent, node)
		if (!fwnode_property_read_u64(node, "reg", &reg) && reg == rom)
			return node;

	return NULL;
}

/*
 * Return the quirks of the devices that have a firmware node. These apply from the
 * first search on, before the devices have been found.
 */
unsigned int onewire_fwnode_quirks(struct device *parent)
{
	struct fwnode_handle *node;
	unsigned int quirks = 0;
	u64 rom;

	device_for_each_child_node(parent, node)
		if (!fwnode_property_read_u64(node, "reg", &rom))
			quirks |= onewire_rom_quirks(&rom, 1);

	return quirks;
}

/**
 * devm_onewire_hwmon_name() - name a device's hwmon chip "PART_SERIAL"
 * @odev: the device
 * @part: the part number, in lower case
 *
 * libsensors can tell the chips on this bus apart only by their names.
 *
 * Return: the name, which lasts until @odev is unbound, or NULL if memory is short.
 */
const char *devm_onewire_hwmon_name(struct onewire_device *odev, const char *part)
{
	return devm_kasprintf(&odev->dev, GFP_KERNEL, "%s_%012llx", part,
			      FIELD_GET(ONEWIRE_ROM_SERIAL, odev->rom));
}
EXPORT_SYMBOL_GPL(devm_onewire_hwmon_name);

/* Create and register a device, which may bind a driver. The caller holds devices_lock. */
int onewire_device_add(struct onewire_controller *ctlr, u64 rom, u16 family)
{
	struct onewire_device *odev;
	int ret;

	lockdep_assert_held(&ctlr->devices_lock);

	odev = kzalloc(sizeof(*odev), GFP_KERNEL);
	if (!odev)
		return -ENOMEM;

	odev->controller = ctlr;
	odev->rom = rom;
	odev->family = family;
	odev->overdrive = !device_property_present(ctlr->dev.parent, "no-overdrive");

	device_initialize(&odev->dev);
	odev->dev.parent = &ctlr->dev;
	odev->dev.bus = &onewire_bus_type;
	odev->dev.type = &onewire_device_type;
	device_set_pm_not_required(&odev->dev);

	if (family == ONEWIRE_FAMILY_W1) {
		ret = dev_set_name(&odev->dev, "w1-%d", ctlr->id);
	} else {
		device_set_node(&odev->dev, onewire_device_node(ctlr, rom));
		ret = dev_set_name(&odev->dev, "%02x-%012llx", family,
				   FIELD_GET(ONEWIRE_ROM_SERIAL, rom));
	}

	if (!ret)
		ret = onewire_device_add_unique(&odev->dev);
	if (ret) {
		put_device(&odev->dev);
		return ret;
	}

	list_add_tail(&odev->node, &ctlr->devices);
	if (family != ONEWIRE_FAMILY_W1)
		dev_info(&ctlr->dev, "%s added\n", dev_name(&odev->dev));

	return 0;
}

static void onewire_device_remove(struct onewire_device *odev)
{
	if (!odev->controller->closing)
		dev_info(&odev->controller->dev, "%s removed\n", dev_name(&odev->dev));
	list_del(&odev->node);
	device_unregister(&odev->dev);
}

/* Remove all devices, and make later searches fail so that none is added. */
void onewire_devices_close(struct onewire_controller *ctlr)
{
	struct onewire_device *odev, *next;

	/* Set this before taking devices_lock, to abort a search that holds the lock. */
	WRITE_ONCE(ctlr->closing, true);

	guard(mutex)(&ctlr->devices_lock);

	list_for_each_entry_safe(odev, next, &ctlr->devices, node)
		onewire_device_remove(odev);
}

/* If @rom is in @roms, replace it there with 0 and return true. */
static bool onewire_take_rom(u64 *roms, int count, u64 rom)
{
	while (count--) {
		if (roms[count] == rom) {
			roms[count] = 0;
			return true;
		}
	}

	return false;
}

/* Handle a known device after a search: retry a failed probe, or remove it if it has gone. */
static void onewire_device_update(struct onewire_device *odev, bool found)
{
	if (found) {
		odev->missed_searches = 0;
		if (READ_ONCE(odev->probe_failed) && device_attach(&odev->dev) < 0)
			dev_dbg(&odev->dev, "still cannot be bound\n");
	} else if (++odev->missed_searches >= ONEWIRE_MISSED_SEARCHES &&
		   !onewire_search_rom(odev->controller, ONEWIRE_SEARCH_ROM, odev->rom)) {
		onewire_device_remove(odev);
	}
}

/* Search the wire, then add and remove devices to match. A failed search changes nothing. */
int onewire_devices_update(struct onewire_controller *ctlr)
{
	u64 *roms __free(kfree) = kmalloc_array(ONEWIRE_MAX_DEVICES, sizeof(*roms), GFP_KERNEL);
	struct onewire_device *odev, *next;
	int count, i, ret;

	if (!roms)
		return -ENOMEM;

	guard(mutex)(&ctlr->devices_lock);

	count = onewire_search(ctlr, 0, roms, ONEWIRE_MAX_DEVICES);
	if (count < 0)
		return count;

	list_for_each_entry_safe(odev, next, &ctlr->devices, node)
		onewire_device_update(odev, onewire_take_rom(roms, count, odev->rom));

	/* The ROMs that are left belong to new devices. */
	for (i = 0; i < count; i++) {
		if (!roms[i])
			continue;

		ret = onewire_device_add(ctlr, roms[i], (u8)roms[i]);
		if (ret && ret != -EEXIST)
			return ret;
	}

	return 0;
}
