// SPDX-License-Identifier: GPL-2.0-only
/*
 * Groups the thermometers by wire. A group that has cached settings is kept after its
 * last sensor has gone, and so holds a reference to the controller's device.
 */

#include <linux/cleanup.h>
#include <linux/slab.h>

#include "therm.h"

static LIST_HEAD(ds18x20_wires);
/* Taken before a wire's lock. Both are held to change a wire's list of sensors. */
static DEFINE_MUTEX(ds18x20_wires_lock);

static void ds18x20_free_wire(struct ds18x20_wire *wire)
{
	list_del(&wire->node);
	put_device(&wire->controller->dev);
	kfree(wire);
}

/*
 * Free each wire that has no sensors, unless it has cached settings and its controller is
 * still registered.
 */
static void ds18x20_free_unused_wires(void)
{
	struct ds18x20_wire *wire, *next;

	list_for_each_entry_safe(wire, next, &ds18x20_wires, node)
		if (list_empty(&wire->sensors) &&
		    (!wire->cache[0].rom || !device_is_registered(&wire->controller->dev)))
			ds18x20_free_wire(wire);
}

/* Free all wires when the module is unloaded. */
void ds18x20_free_wires(void)
{
	struct ds18x20_wire *wire, *next;

	list_for_each_entry_safe(wire, next, &ds18x20_wires, node)
		ds18x20_free_wire(wire);
}

/* Find or create the controller's group. The caller holds ds18x20_wires_lock. */
static struct ds18x20_wire *ds18x20_get_wire(struct onewire_controller *ctlr)
{
	struct ds18x20_wire *wire;

	list_for_each_entry(wire, &ds18x20_wires, node)
		if (wire->controller == ctlr)
			return wire;

	wire = kzalloc(sizeof(*wire), GFP_KERNEL);
	if (!wire)
		return NULL;

	get_device(&ctlr->dev);
	wire->controller = ctlr;
	mutex_init(&wire->lock);
	INIT_LIST_HEAD(&wire->sensors);
	list_add(&wire->node, &ds18x20_wires);

	return wire;
}

static int ds18x20_join_wire(struct ds18x20 *t)
{
	int ret;

	guard(mutex)(&ds18x20_wires_lock);

	t->wire = ds18x20_get_wire(t->odev->controller);
	if (!t->wire)
		return -ENOMEM;

	mutex_lock(&t->wire->lock);
	ret = ds18x20_identify(t);
	if (!ret)
		list_add_tail(&t->node, &t->wire->sensors);
	mutex_unlock(&t->wire->lock);

	ds18x20_free_unused_wires();

	return ret;
}

static void ds18x20_leave_wire(void *data)
{
	struct ds18x20 *t = data;

	guard(mutex)(&ds18x20_wires_lock);

	scoped_guard(mutex, &t->wire->lock)
		list_del(&t->node);

	ds18x20_free_unused_wires();
}

/* Identify and set up a sensor, and add it to its wire's group until it is unbound. */
int devm_ds18x20_join_wire(struct ds18x20 *t)
{
	int ret;

	ret = ds18x20_join_wire(t);
	if (ret)
		return ret;

	return devm_add_action_or_reset(&t->odev->dev, ds18x20_leave_wire, t);
}
