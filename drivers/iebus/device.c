// SPDX-License-Identifier: GPL-2.0-only
/*
 * Adding, binding and removing IEBus devices, which the specification calls units.
 */

#include <linux/fewwire-bus.h>
#include <linux/slab.h>

#include "internal.h"

/**
 * struct iebus_unit_state - a unit, with the members that only the core uses
 * @unit: the part that device drivers see
 * @node: in the controller's list of units
 * @sub: passes received records to @driver
 * @driver: the driver that was bound last
 */
struct iebus_unit_state {
	struct iebus_unit unit;
	struct list_head node;
	struct iebus_subscriber sub;
	const struct iebus_driver *driver;
};

#define iebus_unit_state(u)	container_of(u, struct iebus_unit_state, unit)

static int iebus_unit_uevent(fewwire_const struct device *dev, struct kobj_uevent_env *env)
{
	return fewwire_named_uevent(dev, env, to_iebus_unit(dev)->name);
}

static void iebus_unit_release(struct device *dev)
{
	fwnode_handle_put(dev_fwnode(dev));
	kfree(iebus_unit_state(to_iebus_unit(dev)));
}

const struct device_type iebus_unit_type = {
	.name = "iebus_unit",
	.groups = iebus_unit_groups,
	.uevent = iebus_unit_uevent,
	.release = iebus_unit_release,
};

static void iebus_unit_deliver(struct iebus_subscriber *sub, const struct iebus_msg *msg)
{
	struct iebus_unit_state *state = container_of(sub, struct iebus_unit_state, sub);

	state->driver->receive(&state->unit, msg);
}

static bool iebus_can_monitor(struct iebus_controller *ctlr)
{
	guard(mutex)(&ctlr->bus_lock);

	return ctlr->ops && ctlr->ops->abilities & IEBUS_CAN_MONITOR;
}

/* Start passing what @unit sends as master to the receive() of @driver, if it has one. */
int iebus_unit_bind(struct iebus_unit *unit, const struct iebus_driver *driver)
{
	struct iebus_unit_state *state = iebus_unit_state(unit);
	struct iebus_filter filter = {
		.flags = IEBUS_FILTER_MESSAGES,
		.count = 1,
		.rules[0] = {
			.master = unit->address,
			.master_mask = U16_MAX,
			.controls = U16_MAX,
			.flags = IEBUS_RULE_UNICAST | IEBUS_RULE_BROADCAST,
		},
	};

	state->driver = driver;
	if (!driver->receive)
		return 0;

	if (driver->monitor && iebus_can_monitor(unit->controller))
		filter.flags = IEBUS_FILTER_MONITOR;

	return iebus_subscribe(unit->controller, &state->sub, &filter);
}

/* Stop calling the driver's receive(), and wait for a call that is in progress. */
void iebus_unit_unbind(struct iebus_unit *unit)
{
	iebus_unsubscribe(unit->controller, &iebus_unit_state(unit)->sub);
}

/* The caller holds units_lock. */
static struct iebus_unit_state *iebus_unit_find(struct iebus_controller *ctlr, u32 address)
{
	struct iebus_unit_state *state;

	list_for_each_entry(state, &ctlr->units, node)
		if (state->unit.address == address)
			return state;

	return NULL;
}

/* Register a unit. @node is its firmware node, or NULL if it was requested through sysfs. */
int iebus_unit_add(struct iebus_controller *ctlr, u32 address, const char *name,
		   struct fwnode_handle *node)
{
	struct iebus_unit_state *state;
	struct device *dev;
	int ret;

	if (address > IEBUS_MAX_ADDRESS || strlen(name) >= IEBUS_NAME_SIZE)
		return -EINVAL;

	guard(mutex)(&ctlr->units_lock);

	if (ctlr->closing)
		return -ENODEV;
	if (iebus_unit_find(ctlr, address))
		return -EEXIST;

	state = kzalloc(sizeof(*state), GFP_KERNEL);
	if (!state)
		return -ENOMEM;

	state->unit.controller = ctlr;
	state->unit.address = address;
	strscpy(state->unit.name, name, sizeof(state->unit.name));
	state->sub.deliver = iebus_unit_deliver;
	INIT_LIST_HEAD(&state->sub.node);

	dev = &state->unit.dev;
	dev->type = &iebus_unit_type;
	ret = fewwire_device_add(dev, &ctlr->dev, ctlr->id, address, node);
	if (ret)
		return ret;

	list_add(&state->node, &ctlr->units);
	dev_info(&ctlr->dev, "%s added, as %s\n", dev_name(dev), name);

	return 0;
}

static void iebus_unit_remove(struct iebus_unit_state *state)
{
	list_del(&state->node);
	device_unregister(&state->unit.dev);
}

/* Delete a unit that was added through sysfs. A unit from firmware cannot be deleted. */
int iebus_unit_delete(struct iebus_controller *ctlr, u32 address)
{
	struct iebus_unit_state *state;

	guard(mutex)(&ctlr->units_lock);

	state = iebus_unit_find(ctlr, address);
	if (!state)
		return -ENOENT;
	if (dev_fwnode(&state->unit.dev))
		return -EPERM;

	dev_info(&ctlr->dev, "%s removed\n", dev_name(&state->unit.dev));
	iebus_unit_remove(state);

	return 0;
}

/* Remove every unit, and refuse to add new ones. */
void iebus_units_close(struct iebus_controller *ctlr)
{
	guard(mutex)(&ctlr->units_lock);

	ctlr->closing = true;
	while (!list_empty(&ctlr->units))
		iebus_unit_remove(list_first_entry(&ctlr->units, struct iebus_unit_state, node));
}

static int iebus_unit_from_node(struct iebus_controller *ctlr, struct fwnode_handle *node)
{
	const char *name;
	u32 address;
	int ret;

	ret = fewwire_node_identify(node, &address, &name);
	if (ret)
		return ret;

	return iebus_unit_add(ctlr, address, name, node);
}

/*
 * Add a unit for each child of the controller's firmware node. A bad node is logged and
 * skipped. The only error returned is -ENOMEM.
 */
int iebus_units_from_firmware(struct iebus_controller *ctlr)
{
	struct fwnode_handle *node;
	int ret;

	device_for_each_child_node(ctlr->dev.parent, node) {
		ret = iebus_unit_from_node(ctlr, node);
		if (ret == -ENOMEM) {
			fwnode_handle_put(node);
			return ret;
		}
		if (ret)
			dev_err(&ctlr->dev, "%pfw: needs a compatible, and a free reg up to %#x: %pe\n",
				node, IEBUS_MAX_ADDRESS, ERR_PTR(ret));
	}

	return 0;
}
