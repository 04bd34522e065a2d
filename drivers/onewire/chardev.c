// SPDX-License-Identifier: GPL-2.0-only
/*
 * /dev/onewire-N: raw 1-Wire transactions from userspace.
 */

#include <linux/fs.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "internal.h"

/* The open file holds a reference to the cdev, which holds one to the controller's device. */
static int onewire_open(struct inode *inode, struct file *file)
{
	file->private_data = container_of(inode->i_cdev, struct onewire_controller, cdev);

	return nonseekable_open(inode, file);
}

/* Match a device that has a driver and the given ROM. A ROM of 0 addresses every device. */
static int onewire_device_is_bound(struct device *dev, void *data)
{
	u64 rom = *(u64 *)data;

	if (rom && rom != to_onewire_device(dev)->rom)
		return 0;

	return READ_ONCE(dev->driver) ? 1 : 0;
}

/* Return -EADDRINUSE if a kernel driver is bound to a device that @rom addresses. */
static int onewire_check_unbound(struct onewire_controller *ctlr, u64 rom)
{
	int ret;

	if (ctlr->for_w1)
		ret = onewire_w1_is_bound(ctlr, rom);
	else
		ret = device_for_each_child(&ctlr->dev, &rom, onewire_device_is_bound);

	return ret > 0 ? -EADDRINUSE : ret;
}

static int onewire_raw_transfer(struct onewire_controller *ctlr, u64 rom,
				const struct onewire_message *msg)
{
	int ret = onewire_w1_lock(ctlr);

	if (ret)
		return ret;

	/*
	 * The tasks ahead may each hold the wire for a long strong pull-up, so let signals
	 * and the freezer interrupt the wait.
	 */
	if (mutex_lock_interruptible(&ctlr->bus_lock)) {
		ret = restart_syscall();
	} else {
		ret = onewire_message_run(ctlr, rom, msg, NULL);
		mutex_unlock(&ctlr->bus_lock);
	}
	onewire_w1_unlock(ctlr);

	return ret;
}

static int onewire_ioctl_transfer(struct onewire_controller *ctlr, const void __user *arg)
{
	struct onewire_ioc_transfer req;
	struct onewire_message msg;
	u8 buf[2 * ONEWIRE_MAX_LEN];
	int ret;

	if (copy_from_user(&req, arg, sizeof(req)))
		return -EFAULT;

	msg = (struct onewire_message){
		.tx = buf,
		.tx_len = req.tx_len,
		.pullup_us = req.pullup_us,
		.rx = buf + ONEWIRE_MAX_LEN,
		.rx_len = req.rx_len,
		.flags = req.flags & ~ONEWIRE_FORCE,
	};
	ret = onewire_message_check(req.rom, &msg);
	if (!ret && !(req.flags & ONEWIRE_FORCE))
		ret = onewire_check_unbound(ctlr, req.rom);
	if (ret)
		return ret;

	/* The receive buffer is copied in only to catch a bad pointer before anything is sent. */
	if (req.tx_buf != (uintptr_t)req.tx_buf || req.rx_buf != (uintptr_t)req.rx_buf ||
	    copy_from_user(buf, u64_to_user_ptr(req.tx_buf), msg.tx_len) ||
	    copy_from_user(msg.rx, u64_to_user_ptr(req.rx_buf), msg.rx_len))
		return -EFAULT;

	ret = onewire_raw_transfer(ctlr, req.rom, &msg);
	if (ret)
		return ret;

	return copy_to_user(u64_to_user_ptr(req.rx_buf), msg.rx, msg.rx_len) ? -EFAULT : 0;
}

static int onewire_ioctl_search(struct onewire_controller *ctlr, const void __user *arg)
{
	u64 *roms __free(kfree) = NULL;
	struct onewire_ioc_search req;
	int count, ret;

	if (copy_from_user(&req, arg, sizeof(req)) || req.roms != (uintptr_t)req.roms)
		return -EFAULT;
	if (req.capacity > ONEWIRE_MAX_DEVICES)
		return -EMSGSIZE;

	/* The array is copied in only to catch a bad pointer before the search starts. */
	roms = memdup_user(u64_to_user_ptr(req.roms), req.capacity * sizeof(*roms));
	if (IS_ERR(roms))
		return PTR_ERR(no_free_ptr(roms));

	ret = onewire_w1_lock(ctlr);
	if (ret)
		return ret;
	count = onewire_search(ctlr, req.flags, roms, req.capacity);
	onewire_w1_unlock(ctlr);

	if (count > 0 && copy_to_user(u64_to_user_ptr(req.roms), roms, count * sizeof(*roms)))
		return -EFAULT;

	return count;
}

static long onewire_ioctl(struct file *file, unsigned int request, unsigned long arg)
{
	if (request != ONEWIRE_IOC_TRANSFER && request != ONEWIRE_IOC_SEARCH)
		return -ENOTTY;
	/* Both requests drive the wire, so both need the file to be open for writing. */
	if (!(file->f_mode & FMODE_WRITE))
		return -EBADF;

	if (request == ONEWIRE_IOC_SEARCH)
		return onewire_ioctl_search(file->private_data, (void __user *)arg);

	return onewire_ioctl_transfer(file->private_data, (void __user *)arg);
}

const struct file_operations onewire_fops = {
	.owner = THIS_MODULE,
	.open = onewire_open,
	.unlocked_ioctl = onewire_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};
