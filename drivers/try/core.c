// SPDX-License-Identifier: GPL-2.0-only
/*
 * Create and delete, through sysfs, buses that the device tree does not describe.
 *
 * Each bus is a platform device below /sys/devices/fewwire-try. A GPIO lookup table gives
 * it its lines, and a software node its properties.
 */

#define pr_fmt(fmt) "fewwire-try: " fmt

#include <linux/fewwire-version.h>
#include <linux/idr.h>
#include <linux/kmod.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/platform_device.h>
#include <linux/slab.h>

#include "try.h"

/*
 * The SPI core looks up chip selects under the name of the bus, "spiN", so N must be known
 * before the controller probes. Start above the numbers that aliases and the core normally
 * use.
 */
#define TRY_FIRST_SPI_BUS	100
#define TRY_NAME_SIZE		32

/**
 * struct try_bus - a bus that has been requested
 * @list: the entry in try_buses
 * @id: the platform device's ID, which is also the number of an SPI bus
 * @name: the platform device's name
 * @spi_name: the SPI controller's name
 * @spi_node_name: the name of @spi_node
 * @lines: the GPIO lookups, under @name
 * @spi_lines: the same lookups under @spi_name
 * @node: the controller's software node
 * @spi_node: the software node of the device on an SPI bus
 * @pdev: the platform device
 * @request: the parsed request
 *
 * Each member is zero, or negative for @id, until the object that it stands for has been
 * created. So try_delete() can also undo a partial creation.
 */
struct try_bus {
	struct list_head list;
	int id;
	char name[TRY_NAME_SIZE];
	char spi_name[TRY_NAME_SIZE];
	char spi_node_name[TRY_NAME_SIZE];
	struct gpiod_lookup_table *lines;
	struct gpiod_lookup_table *spi_lines;
	struct fwnode_handle *node;
	struct software_node spi_node;
	struct platform_device *pdev;
	struct try_request request;
};

static struct device *try_root;
static DEFINE_IDA(try_ids);
static LIST_HEAD(try_buses);
static DEFINE_MUTEX(try_buses_lock);

static ssize_t request_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%s\n", (const char *)dev_get_platdata(dev));
}
static DEVICE_ATTR_RO(request);

/* Register the request's GPIO lookups for the device named @consumer, and set *@result. */
static int try_add_lookup_table(struct gpiod_lookup_table **result, const char *consumer,
				const struct try_request *request)
{
	struct gpiod_lookup_table *table;

	table = kzalloc(struct_size(table, table, ARRAY_SIZE(request->lookups)), GFP_KERNEL);
	if (!table)
		return -ENOMEM;

	table->dev_id = consumer;
	memcpy(table->table, request->lookups, sizeof(request->lookups));
	gpiod_add_lookup_table(table);
	*result = table;

	return 0;
}

static void try_remove_lookup_table(struct gpiod_lookup_table *table)
{
	gpiod_remove_lookup_table(table);
	kfree(table);
}

/*
 * Create the lookups and the software node that the device on an SPI bus needs. Newer SPI
 * cores name a device after its node, so the node's name must be unique.
 */
static int try_create_spi_description(struct try_bus *bus)
{
	int ret;

	snprintf(bus->spi_name, sizeof(bus->spi_name), "spi%d", bus->id);
	snprintf(bus->spi_node_name, sizeof(bus->spi_node_name), "%d.0", bus->id);
	bus->spi_node = (struct software_node){
		.name = bus->spi_node_name,
		.parent = to_software_node(bus->node),
		.properties = bus->request.device_properties,
	};

	ret = try_add_lookup_table(&bus->spi_lines, bus->spi_name, &bus->request);
	if (ret)
		return ret;

	return software_node_register(&bus->spi_node);
}

/* Allocate the bus's ID, and create the software node and lookups that replace a device tree. */
static int try_create_description(struct try_bus *bus)
{
	const struct try_request *request = &bus->request;
	struct fwnode_handle *node;
	int ret;

	bus->id = ida_alloc_min(&try_ids, request->type->spi ? TRY_FIRST_SPI_BUS : 0, GFP_KERNEL);
	if (bus->id < 0)
		return bus->id;

	node = fwnode_create_software_node(request->properties, NULL);
	if (IS_ERR(node))
		return PTR_ERR(node);

	bus->node = node;
	snprintf(bus->name, sizeof(bus->name), "%s.%d", request->type->driver, bus->id);

	ret = try_add_lookup_table(&bus->lines, bus->name, request);
	if (ret)
		return ret;

	return request->type->spi ? try_create_spi_description(bus) : 0;
}

static int try_load_driver(const struct try_type *type)
{
	if (!driver_find(type->driver, &platform_bus_type))
		request_module("%s", type->driver);
	if (!driver_find(type->driver, &platform_bus_type)) {
		pr_err("cannot load %s; is it installed?\n", type->driver);
		return -ENODEV;
	}

	if (type->extra_module)
		request_module("%s", type->extra_module);

	return 0;
}

/* Register the platform device and check that its driver has bound. Add an SPI bus's device. */
static int try_register(struct try_bus *bus)
{
	const struct try_request *request = &bus->request;
	const struct try_type *type = request->type;
	const struct platform_device_info info = {
		.parent = try_root,
		.fwnode = bus->node,
		.name = type->driver,
		.id = bus->id,
		.data = request->text,
		.size_data = strlen(request->text) + 1,
	};
	struct platform_device *pdev;
	int ret;

	pdev = platform_device_register_full(&info);
	if (IS_ERR(pdev))
		return PTR_ERR(pdev);

	bus->pdev = pdev;
	/* The kernel's command line can make any probe asynchronous. */
	wait_for_device_probe();
	if (!READ_ONCE(pdev->dev.driver)) {
		pr_err("%s has not taken the bus\n", type->driver);
		return -ENXIO;
	}

	ret = device_create_file(&pdev->dev, &dev_attr_request);
	if (IS_ENABLED(CONFIG_SPI_MASTER) && !ret && type->spi)
		ret = try_spi_add_device(&pdev->dev, bus->spi_name, &bus->spi_node, request);

	return ret;
}

/* Create the bus that @text asks for. After a failure, the caller deletes what was created. */
static int try_create(struct try_bus *bus, const char *text, size_t len)
{
	int ret;

	ret = try_parse(&bus->request, text, len);
	if (ret)
		return ret;

	ret = try_load_driver(bus->request.type);
	if (ret)
		return ret;

	ret = try_create_description(bus);
	if (ret)
		return ret;

	return try_register(bus);
}

static void try_delete(struct try_bus *bus)
{
	lockdep_assert_held(&try_buses_lock);

	list_del(&bus->list);
	platform_device_unregister(bus->pdev);
	software_node_unregister(&bus->spi_node);
	fwnode_remove_software_node(bus->node);
	try_remove_lookup_table(bus->spi_lines);
	try_remove_lookup_table(bus->lines);
	if (bus->id >= 0)
		ida_free(&try_ids, bus->id);
	kfree(bus);
}

static ssize_t new_bus_store(struct device *dev, struct device_attribute *attr, const char *buf,
			     size_t count)
{
	struct try_bus *bus;
	int ret;

	guard(mutex)(&try_buses_lock);

	bus = kzalloc(sizeof(*bus), GFP_KERNEL);
	if (!bus)
		return -ENOMEM;

	bus->id = -1;
	list_add(&bus->list, &try_buses);
	ret = try_create(bus, buf, count);
	if (ret) {
		try_delete(bus);
		return ret;
	}

	return count;
}
static DEVICE_ATTR_WO(new_bus);

static ssize_t delete_bus_store(struct device *dev, struct device_attribute *attr, const char *buf,
				size_t count)
{
	struct try_bus *bus;

	guard(mutex)(&try_buses_lock);

	list_for_each_entry(bus, &try_buses, list) {
		if (sysfs_streq(bus->name, buf)) {
			try_delete(bus);
			return count;
		}
	}

	return -ENOENT;
}
static DEVICE_ATTR_WO(delete_bus);

static struct attribute *try_attrs[] = {
	&dev_attr_new_bus.attr,
	&dev_attr_delete_bus.attr,
	NULL
};
ATTRIBUTE_GROUPS(try);

static int __init try_init(void)
{
	int ret;

	try_root = root_device_register("fewwire-try");
	if (IS_ERR(try_root))
		return PTR_ERR(try_root);

	ret = device_add_groups(try_root, try_groups);
	if (ret)
		root_device_unregister(try_root);

	return ret;
}
module_init(try_init);

static void __exit try_exit(void)
{
	/*
	 * Removing the files waits for their writers, which take try_buses_lock. So remove
	 * them before taking that lock.
	 */
	device_remove_groups(try_root, try_groups);
	scoped_guard(mutex, &try_buses_lock) {
		while (!list_empty(&try_buses))
			try_delete(list_first_entry(&try_buses, struct try_bus, list));
	}
	root_device_unregister(try_root);
}
module_exit(try_exit);

MODULE_DESCRIPTION("Buses on GPIO lines that the device tree does not describe");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
