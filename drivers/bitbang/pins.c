// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps the list of a controller's GPIOs, for sysfs, the log and monitors.
 */

#include <linux/device.h>
#include <linux/export.h>
#include <linux/fewwire-compat.h>
#include <linux/sysfs.h>

#include "internal.h"

#define BITBANG_ROLE_SIZE	16
#define BITBANG_PIN_LIST_SIZE	192

/**
 * struct bitbang_pin_entry - one of a controller's GPIOs
 * @node: in the engine's list of pins
 * @desc: the GPIO
 * @offset: the line's number on its chip
 * @role: the line's function, such as "rx"
 * @label: the label of its chip
 */
struct bitbang_pin_entry {
	struct list_head node;
	struct gpio_desc *desc;
	unsigned int offset;
	char role[BITBANG_ROLE_SIZE];
	char label[];
};

/**
 * devm_bitbang_list_pin() - list a GPIO that the controller has requested from gpiolib itself
 * @bb: the engine
 * @desc: the GPIO, or NULL to do nothing
 * @role: the line's function, or NULL for a bus's only data line
 *
 * Return: 0 or -ENOMEM.
 */
int devm_bitbang_list_pin(struct bitbang *bb, struct gpio_desc *desc, const char *role)
{
	struct bitbang_pin_entry *pin;
	struct fewwire_gpio_info info;
	const char *label;
	size_t size;

	if (!fewwire_gpiod_get_info(desc, &info))
		return 0;

	label = info.label ?: "unknown";
	size = strlen(label) + 1;
	pin = devm_kzalloc(bb->dev, struct_size(pin, label, size), GFP_KERNEL);
	if (!pin)
		return -ENOMEM;

	pin->desc = desc;
	pin->offset = info.offset;
	strscpy(pin->role, role ?: "data", sizeof(pin->role));
	memcpy(pin->label, label, size);
	list_add_tail(&pin->node, &bb->pins);

	return 0;
}
EXPORT_SYMBOL_GPL(devm_bitbang_list_pin);

/* Return the controller's GPIO with this chip label and line number, or NULL. */
struct gpio_desc *bitbang_pin_lookup(const struct bitbang *bb, const char *label,
				     unsigned int offset)
{
	const struct bitbang_pin_entry *pin;

	list_for_each_entry(pin, &bb->pins, node)
		if (pin->offset == offset && !strcmp(pin->label, label))
			return pin->desc;

	return NULL;
}

const char *bitbang_pin_role(const struct bitbang *bb, const struct gpio_desc *desc)
{
	const struct bitbang_pin_entry *pin;

	list_for_each_entry(pin, &bb->pins, node)
		if (pin->desc == desc)
			return pin->role;

	return "unknown";
}

int bitbang_pins_show(const struct bitbang *bb, char *buf)
{
	const struct bitbang_pin_entry *pin;
	int len = 0;

	list_for_each_entry(pin, &bb->pins, node)
		len += sysfs_emit_at(buf, len, "%s %s:%u\n", pin->role, pin->label, pin->offset);

	return len;
}

/**
 * bitbang_log_probe() - log that a controller is ready, and which pins it uses
 * @bb: the engine
 * @fmt: the format of the start of the line, which should name the bus
 * @...: the arguments for @fmt
 */
void bitbang_log_probe(struct bitbang *bb, const char *fmt, ...)
{
	char pins[BITBANG_PIN_LIST_SIZE] = "";
	const struct bitbang_pin_entry *pin;
	struct va_format start = { .fmt = fmt };
	const char *label = "";
	size_t len = 0;
	va_list args;

	list_for_each_entry(pin, &bb->pins, node) {
		if (strcmp(label, pin->label))
			len += scnprintf(pins + len, sizeof(pins) - len, " %s", pin->label);
		len += scnprintf(pins + len, sizeof(pins) - len, " %s=%u", pin->role, pin->offset);
		label = pin->label;
	}

	va_start(args, fmt);
	start.va = &args;
	dev_info(bb->dev, "%pV, on%s\n", &start, pins);
	va_end(args);
}
EXPORT_SYMBOL_GPL(bitbang_log_probe);
