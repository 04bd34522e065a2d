// SPDX-License-Identifier: GPL-2.0-only
/*
 * The devices on the board: their pins, plugging and unplugging, and their violation reports.
 */

#include <linux/property.h>
#include <linux/string.h>

#include "board.h"

/**
 * sim_pin_init() - connect a device's next pin
 * @pin: the pin
 * @dev: the device
 * @edge: the pin's callback, or NULL
 *
 * Successive calls connect to successive entries of the device's "nets" property.
 *
 * Return: 0, or -EINVAL if the property has no further entry or names an unknown net.
 */
int sim_pin_init(struct sim_pin *pin, struct sim_device *dev,
		 void (*edge)(struct sim_pin *pin, s64 now, bool level))
{
	const char *names[SIM_DEVICE_PINS];
	struct sim_net *net;
	int count;

	count = fwnode_property_read_string_array(dev->fwnode, "nets", names, ARRAY_SIZE(names));
	if (count <= (int)dev->pin_count)
		return -EINVAL;

	net = sim_net_find(dev->board, names[dev->pin_count]);
	if (!net)
		return -EINVAL;

	*pin = (struct sim_pin){ .net = net, .dev = dev, .edge = edge };
	INIT_LIST_HEAD(&pin->node);
	dev->pins[dev->pin_count++] = pin;
	dev->nets |= net->mask;

	return 0;
}

/**
 * sim_neighbour() - find another device on a pin's net, during setup
 * @pin: the pin
 * @model: the other device's model
 *
 * Return: the state of the first such device, or NULL if none has been set up yet.
 */
void *sim_neighbour(const struct sim_pin *pin, const struct sim_model *model)
{
	struct sim_device *dev;

	list_for_each_entry(dev, &pin->net->board->devices, node)
		if (dev->model == model && dev->nets & pin->net->mask)
			return dev->state;

	return NULL;
}

/**
 * sim_event_init() - prepare a device's event, once its pins are connected
 * @event: the event
 * @dev: the device
 * @fire: the event's callback
 */
void sim_event_init(struct sim_event *event, struct sim_device *dev,
		    void (*fire)(struct sim_event *event, s64 now))
{
	*event = (struct sim_event){
		.board = dev->board,
		.dev = dev,
		.nets = dev->nets,
		.fire = fire,
	};
	INIT_LIST_HEAD(&event->node);
}

/**
 * sim_violation() - report that a data sheet's rule was broken
 * @dev: the device that detected the violation
 * @now: the time of the violation
 * @rule: a string constant that describes it; "simctl violations" prints it before @measured
 * @measured: the offending time or value
 */
void sim_violation(struct sim_device *dev, s64 now, const char *rule, s64 measured)
{
	struct sim_board *board = dev->board;

	if (board->violation_count < SIM_VIOLATIONS_MAX)
		board->violations[board->violation_count] = (struct sim_violation){
			.dev = dev,
			.rule = rule,
			.when = now,
			.measured = measured,
		};
	board->violation_count++;
}

void sim_device_plug(struct sim_device *dev)
{
	unsigned int i;

	if (dev->plugged)
		return;

	dev->plugged = true;
	for (i = 0; i < dev->pin_count; i++)
		if (dev->pins[i]->edge)
			sim_listen(dev->pins[i], true);
	dev->model->power_on(dev, dev->board->now);
}

/* Let the model bring its values and memory up to date. */
void sim_device_observe(struct sim_device *dev)
{
	if (dev->plugged && dev->model->observe)
		dev->model->observe(dev, dev->board->now);
}

void sim_device_unplug(struct sim_device *dev)
{
	struct sim_event *event, *next;
	unsigned int i;

	sim_device_observe(dev);
	if (dev->plugged && dev->model->power_off)
		dev->model->power_off(dev, dev->board->now);
	dev->plugged = false;
	for (i = 0; i < dev->pin_count; i++) {
		sim_listen(dev->pins[i], false);
		sim_drive(dev->pins[i], SIM_RELEASE);
	}
	list_for_each_entry_safe(event, next, &dev->board->events, node)
		if (event->dev == dev)
			sim_cancel(event);
}

/* Needs no lock, since the list of devices does not change after probe. */
struct sim_device *sim_device_find(struct sim_board *board, const char *name)
{
	struct sim_device *dev;

	list_for_each_entry(dev, &board->devices, node)
		if (!strcmp(dev->name, name))
			return dev;

	return NULL;
}
