// SPDX-License-Identifier: GPL-2.0-only
/*
 * The platform devices through which open files claim their GPIO lines.
 */

#include <linux/idr.h>
#include <linux/platform_device.h>
#include <linux/pm.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "scope.h"

#define SCOPE_DRIVER_NAME	"fewwire-scope"

static DEFINE_IDA(scope_ids);

/* Return whether @pin, which comes from user space, is well formed. */
bool scope_pin_valid(const struct scope_pin *pin)
{
	return *pin->chip && memchr(pin->chip, '\0', sizeof(pin->chip)) &&
	       memchr(pin->owner, '\0', sizeof(pin->owner)) && pin->line < U16_MAX &&
	       !pin->reserved;
}

static struct scope_device *to_scope_device(struct device *dev)
{
	struct scope_device **data = dev_get_platdata(dev);

	return data ? *data : NULL;
}

/*
 * Run the probe() of a scope_device, and only once. If a GPIO chip is removed and comes back, the
 * driver core probes the device again, but the device's capture or loopback measurement is over.
 */
static int scope_probe(struct platform_device *pdev)
{
	struct scope_device *sdev;

	/* Refuse a foreign device, whose platform data is not a scope_device. */
	if (strcmp(pdev->name, SCOPE_DRIVER_NAME))
		return -ENODEV;

	sdev = to_scope_device(&pdev->dev);
	if (!sdev || sdev->probed)
		return -ENODEV;

	sdev->probed = true;
	sdev->result = sdev->probe(sdev, &pdev->dev);
	if (sdev->result == -EPROBE_DEFER)
		sdev->result = -ENODEV;

	/* scope_device_add() returns the real error. -ENODEV keeps the driver core quiet. */
	return sdev->result ? -ENODEV : 0;
}

static int scope_suspend(struct device *dev)
{
	struct scope_device *sdev = to_scope_device(dev);

	if (sdev->suspend)
		sdev->suspend(sdev);

	return 0;
}

static void scope_shutdown(struct platform_device *pdev)
{
	scope_suspend(&pdev->dev);
}

static DEFINE_SIMPLE_DEV_PM_OPS(scope_pm, scope_suspend, NULL);

static struct platform_driver scope_driver = {
	.driver = {
		.name = SCOPE_DRIVER_NAME,
		.probe_type = PROBE_FORCE_SYNCHRONOUS,
		.suppress_bind_attrs = true,
		.pm = pm_sleep_ptr(&scope_pm),
	},
	.probe = scope_probe,
	.shutdown = scope_shutdown,
};

static int scope_add_lookups(struct scope_device *sdev, const struct gpiod_lookup *lines,
			     unsigned int count)
{
	struct gpiod_lookup_table *table;

	table = kzalloc(struct_size(table, table, count + 1), GFP_KERNEL);
	if (!table)
		return -ENOMEM;

	table->dev_id = kasprintf(GFP_KERNEL, SCOPE_DRIVER_NAME ".%d", sdev->id);
	if (!table->dev_id) {
		kfree(table);
		return -ENOMEM;
	}

	memcpy(table->table, lines, count * sizeof(*lines));
	gpiod_add_lookup_table(table);
	sdev->lookups = table;

	return 0;
}

/*
 * Register the platform device with the @count GPIO lookups in @lines, and return the result of
 * @sdev->probe(). The caller must call scope_device_remove() even after a failure, and must keep
 * the strings in @lines valid until then.
 */
int scope_device_add(struct scope_device *sdev, const struct gpiod_lookup *lines,
		     unsigned int count)
{
	struct platform_device *pdev;
	int ret;

	sdev->id = ida_alloc(&scope_ids, GFP_KERNEL);
	if (sdev->id < 0)
		return sdev->id;

	ret = scope_add_lookups(sdev, lines, count);
	if (ret) {
		ida_free(&scope_ids, sdev->id);
		return ret;
	}

	sdev->result = -ENODEV;
	pdev = platform_device_register_data(NULL, SCOPE_DRIVER_NAME, sdev->id, &sdev,
					     sizeof(struct scope_device *));
	if (IS_ERR(pdev))
		return PTR_ERR(pdev);

	sdev->pdev = pdev;

	return sdev->result;
}

/* Unregister the device, which releases its lines. A second call does nothing. */
void scope_device_remove(struct scope_device *sdev)
{
	if (!sdev->lookups)
		return;

	platform_device_unregister(sdev->pdev);
	gpiod_remove_lookup_table(sdev->lookups);
	kfree(sdev->lookups->dev_id);
	kfree(sdev->lookups);
	ida_free(&scope_ids, sdev->id);
	sdev->pdev = NULL;
	sdev->lookups = NULL;
}

int scope_driver_register(void)
{
	return platform_driver_register(&scope_driver);
}

void scope_driver_unregister(void)
{
	platform_driver_unregister(&scope_driver);
}
