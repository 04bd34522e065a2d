/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Registers an EEPROM with nvmem in such a way that its driver can be unbound safely.
 *
 * An nvmem device exists until its last consumer has put it, and calls its provider
 * until then, even if that driver has been unbound. So nvmem is given a proxy, which
 * lives as long as the nvmem device. After the unbind, the proxy returns -ENODEV.
 */
#ifndef _LINUX_FEWWIRE_NVMEM_H
#define _LINUX_FEWWIRE_NVMEM_H

#include <linux/device.h>
#include <linux/fewwire-compat.h>
#include <linux/nvmem-consumer.h>
#include <linux/nvmem-provider.h>
#include <linux/rwsem.h>

struct fewwire_nvmem_proxy {
	struct rw_semaphore lock;
	/* The driver's configuration. Its priv is set to NULL when the driver is unbound. */
	struct nvmem_config config;
	struct device *nvmem_dev;
};

static inline int fewwire_nvmem_forward(struct fewwire_nvmem_proxy *proxy, nvmem_reg_read_t call,
					unsigned int offset, void *buf, size_t len)
{
	if (offset > proxy->config.size || len > proxy->config.size - offset)
		return -EINVAL;

	guard(rwsem_read)(&proxy->lock);

	return proxy->config.priv ? call(proxy->config.priv, offset, buf, len) : -ENODEV;
}

static inline int fewwire_nvmem_read(void *priv, unsigned int offset, void *buf, size_t len)
{
	struct fewwire_nvmem_proxy *proxy = priv;

	return fewwire_nvmem_forward(proxy, proxy->config.reg_read, offset, buf, len);
}

static inline int fewwire_nvmem_write(void *priv, unsigned int offset, void *buf, size_t len)
{
	struct fewwire_nvmem_proxy *proxy = priv;

	if (!len)
		return 0;

	return fewwire_nvmem_forward(proxy, proxy->config.reg_write, offset, buf, len);
}

/* The proxy is a managed resource of the nvmem device, and has nothing of its own to release. */
static inline void fewwire_nvmem_release(struct device *dev, void *proxy)
{
}

static inline int fewwire_nvmem_unbind_layout(struct device *layout, void *data)
{
	device_release_driver(layout);

	return 0;
}

static inline void fewwire_nvmem_close(void *data)
{
	struct fewwire_nvmem_proxy *proxy = data;

	/* Device links tie the consumers of a layout's cells to it, so this unbinds them too. */
	device_for_each_child(proxy->nvmem_dev, NULL, fewwire_nvmem_unbind_layout);

	guard(rwsem_write)(&proxy->lock);
	proxy->config.priv = NULL;
}

/**
 * devm_fewwire_nvmem_register() - register an EEPROM as nvmem and as an "eeprom" file
 * @dev: the chip's device
 * @config: the chip's size, cells, priv, reg_read and reg_write, and its type if it is not an
 *	EEPROM. The two callbacks are called only within the size, and not after @dev has been
 *	unbound.
 *
 * Return: 0, -EBUSY while a consumer holds the chip's previous nvmem device, or
 * another negative error number.
 */
static inline int devm_fewwire_nvmem_register(struct device *dev, struct nvmem_config config)
{
	struct fewwire_nvmem_proxy *proxy;
	struct nvmem_device *nvmem;

	nvmem = nvmem_device_find((void *)dev_name(dev), device_match_name);
	if (!IS_ERR(nvmem)) {
		nvmem_device_put(nvmem);
		return dev_err_probe(dev, -EBUSY,
				     "its old nvmem device is still in use; unbind the consumer first\n");
	}

	proxy = devres_alloc(fewwire_nvmem_release, sizeof(*proxy), GFP_KERNEL);
	if (!proxy)
		return -ENOMEM;

	init_rwsem(&proxy->lock);
	proxy->config = config;

	config.dev = dev;
	config.name = dev_name(dev);
	config.id = NVMEM_DEVID_NONE;
	config.owner = THIS_MODULE;
	config.type = config.type ?: NVMEM_TYPE_EEPROM;
	/* Even a read drives the wire with interrupts off, so ordinary users may not start one. */
	config.root_only = true;
	config.compat = true;
	config.base_dev = dev;
	fewwire_nvmem_read_of_cells(&config);
	config.priv = proxy;
	config.reg_read = fewwire_nvmem_read;
	config.reg_write = fewwire_nvmem_write;

	nvmem = devm_nvmem_register(dev, &config);
	if (IS_ERR(nvmem)) {
		devres_free(proxy);
		return PTR_ERR(nvmem);
	}

	/* No reference is needed, as the nvmem device lasts as long as @dev's resources. */
	proxy->nvmem_dev = device_find_child_by_name(dev, config.name);
	put_device(proxy->nvmem_dev);
	devres_add(proxy->nvmem_dev, proxy);
	dev_info(dev, "%s of %d bytes\n",
		 config.type == NVMEM_TYPE_BATTERY_BACKED ? "RAM" : "EEPROM", config.size);

	return devm_add_action_or_reset(dev, fewwire_nvmem_close, proxy);
}

/**
 * fewwire_nvmem_check_writable() - check for write protection, before a change that bypasses nvmem
 * @dev: the chip's device, as given to devm_fewwire_nvmem_register()
 *
 * Return: 0, -EPERM if firmware or nvmem's force_ro file has made the chip read-only, or
 * -ENODEV if it has no nvmem device.
 */
static inline int fewwire_nvmem_check_writable(struct device *dev)
{
	struct nvmem_device *nvmem = nvmem_device_find((void *)dev_name(dev), device_match_name);
	struct nvmem_cell_info empty = { };
	int ret;

	if (IS_ERR(nvmem))
		return -ENODEV;

	/* nvmem has no call to ask this, but a read-only device refuses even an empty write. */
	ret = nvmem_device_cell_write(nvmem, &empty, NULL);
	nvmem_device_put(nvmem);

	return ret < 0 ? -EPERM : 0;
}

#endif /* _LINUX_FEWWIRE_NVMEM_H */
