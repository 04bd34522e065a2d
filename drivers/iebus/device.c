// SPDX-License-Identifier: GPL-2.0-only
/*
 * The other stations on a bus, as devices that drivers bind to and talk to.
 */

#include <linux/fewwire-bus.h>
#include <linux/slab.h>

#include "internal.h"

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

int iebus_unit_bind(struct iebus_unit *unit, const struct iebus_driver *driver)
{
	bool monitor = driver->monitor && unit->controller->ops->abilities & IEBUS_CAN_MONITOR;
	struct iebus_filter filter = {
		.flags = monitor ? IEBUS_FILTER_MONITOR : IEBUS_FILTER_MESSAGES,
		.count = 1,
		.rules[0] = {
			.master = unit->address,
			.master_mask = U16_MAX,
			.controls = U16_MAX,
			.flags = IEBUS_RULE_UNICAST | IEBUS_RULE_BROADCAST,
		},
	};

	iebus_unit_state(unit)->driver = driver;

	return driver->receive ?
	       iebus_subscribe(unit->controller, &iebus_unit_state(unit)->sub, &filter) : 0;
}

void iebus_unit_unbind(struct iebus_unit *unit)
{
	iebus_unsubscribe(unit->controller, &iebus_unit_state(unit)->sub);
}

static int iebus_unit_transfer(struct iebus_unit *unit, struct iebus_msg *msg)
{
	struct iebus_controller *ctlr = unit->controller;
	int ret;

	msg->slave = unit->address;
	msg->retries = IEBUS_MAX_RETRIES;

	ret = iebus_msg_check(msg) ?: mutex_lock_killable(&ctlr->bus_lock);
	if (ret)
		return ret;

	msg->master = ctlr->config.addresses[0];
	ret = ctlr->config.count ? iebus_transfer(ctlr, msg) : -EADDRNOTAVAIL;
	mutex_unlock(&ctlr->bus_lock);

	return ret;
}

/**
 * iebus_unit_write() - send a message to a unit, from the adapter's first address
 * @unit: the unit
 * @control: a control code that writes
 * @data: the bytes
 * @len: from 1 to IEBUS_MAX_LEN
 *
 * Return: 0 or a negative error number.
 */
int iebus_unit_write(struct iebus_unit *unit, u8 control, const void *data, size_t len)
{
	struct iebus_msg msg = { .control = control, .len = len };

	if (len > IEBUS_MAX_LEN)
		return -EMSGSIZE;
	if (!(control & IEBUS_WRITE))
		return -EINVAL;

	memcpy(msg.data, data, len);

	return iebus_unit_transfer(unit, &msg);
}
EXPORT_SYMBOL_GPL(iebus_unit_write);

/**
 * iebus_unit_read() - read a message from a unit, as the adapter's first address
 * @unit: the unit
 * @control: a control code that reads
 * @data: room for the bytes
 * @size: how much. The unit decides how many it sends.
 *
 * Return: how many it did, -EMSGSIZE if they do not fit, or another negative error number.
 */
int iebus_unit_read(struct iebus_unit *unit, u8 control, void *data, size_t size)
{
	struct iebus_msg msg = { .control = control };
	int ret = iebus_unit_transfer(unit, &msg);

	if (ret)
		return ret;
	if (msg.len > size)
		return -EMSGSIZE;

	memcpy(data, msg.data, msg.len);

	return msg.len;
}
EXPORT_SYMBOL_GPL(iebus_unit_read);

static struct iebus_unit_state *iebus_unit_find(struct iebus_controller *ctlr, u32 address)
{
	struct iebus_unit_state *state;

	list_for_each_entry(state, &ctlr->units, node)
		if (state->unit.address == address)
			return state;

	return NULL;
}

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

/* Those from firmware stay. */
int iebus_unit_delete(struct iebus_controller *ctlr, u32 address)
{
	struct iebus_unit_state *state;

	guard(mutex)(&ctlr->units_lock);

	state = iebus_unit_find(ctlr, address);
	if (!state || dev_fwnode(&state->unit.dev))
		return state ? -EPERM : -ENOENT;

	dev_info(&ctlr->dev, "%s removed\n", dev_name(&state->unit.dev));
	iebus_unit_remove(state);

	return 0;
}

void iebus_units_close(struct iebus_controller *ctlr)
{
	guard(mutex)(&ctlr->units_lock);

	ctlr->closing = true;
	while (!list_empty(&ctlr->units))
		iebus_unit_remove(list_first_entry(&ctlr->units, struct iebus_unit_state, node));
}

/* One bad node does not keep the others off the bus. Only a lack of memory is an error. */
int iebus_units_from_firmware(struct iebus_controller *ctlr)
{
	struct fwnode_handle *node;
	const char *name;
	u32 address;
	int ret;

	device_for_each_child_node(ctlr->dev.parent, node) {
		ret = fewwire_node_identify(node, &address, &name) ?:
		      iebus_unit_add(ctlr, address, name, node);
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
