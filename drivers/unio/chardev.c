// SPDX-License-Identifier: GPL-2.0-only
/*
 * /dev/unio-N: raw UNI/O commands from userspace.
 */

#include <linux/fs.h>
#include <linux/module.h>
#include <linux/uaccess.h>

#include "internal.h"

/* No reference is needed here: the open file pins the cdev, which pins the controller's device. */
static int unio_open(struct inode *inode, struct file *file)
{
	file->private_data = container_of(inode->i_cdev, struct unio_controller, cdev);

	return nonseekable_open(inode, file);
}

/*
 * If a driver is bound to the device at the command's address, refuse the command unless
 * @force is set or the command only polls the address. Add UNIO_HOLD if the device is known to
 * implement Hold.
 */
static int unio_ioctl_check_device(struct unio_controller *ctlr, struct unio_command *cmd,
				   bool force)
{
	struct unio_device *udev;

	guard(mutex)(&ctlr->devices_lock);

	udev = unio_device_find(ctlr, cmd->addr);
	if (!udev)
		return 0;
	if (cmd->tx_len && !force && READ_ONCE(udev->dev.driver))
		return -EADDRINUSE;
	if (udev->hold)
		cmd->flags |= UNIO_HOLD;

	return 0;
}

static int unio_ioctl_transfer(struct unio_controller *ctlr, const struct unio_ioc_transfer *req)
{
	struct unio_command cmd = {
		.addr = req->addr,
		.flags = req->flags & ~UNIO_FORCE,
		.tx_len = req->tx_len,
		.rx_len = req->rx_len,
	};
	void __user *rx = u64_to_user_ptr(req->rx_buf);
	u8 buf[2 * UNIO_MAX_LEN];
	int ret;

	/* UNIO_SAME_ANSWER is for kernel drivers only. */
	if (req->reserved || req->flags & UNIO_SAME_ANSWER)
		return -EINVAL;

	ret = unio_command_check(&cmd);
	if (ret)
		return ret;

	ret = unio_ioctl_check_device(ctlr, &cmd, req->flags & UNIO_FORCE);
	if (ret)
		return ret;

	cmd.tx = buf;
	cmd.rx = buf + UNIO_MAX_LEN;

	/* Read the receive buffer too, so that a bad pointer fails before anything is sent. */
	if (copy_from_user(buf, u64_to_user_ptr(req->tx_buf), cmd.tx_len) ||
	    copy_from_user(cmd.rx, rx, cmd.rx_len))
		return -EFAULT;

	ret = unio_command_run(ctlr, &cmd);
	if (ret)
		return ret;

	return copy_to_user(rx, cmd.rx, cmd.rx_len) ? -EFAULT : 0;
}

static long unio_ioctl(struct file *file, unsigned int request, unsigned long arg)
{
	struct unio_ioc_transfer req;

	if (request != UNIO_IOC_TRANSFER)
		return -ENOTTY;
	/* Even a command that only reads drives the wire. */
	if (!(file->f_mode & FMODE_WRITE))
		return -EBADF;
	if (copy_from_user(&req, (void __user *)arg, sizeof(req)))
		return -EFAULT;
	/* On a 32-bit kernel, refuse addresses that do not fit a pointer. */
	if (req.tx_buf != (uintptr_t)req.tx_buf || req.rx_buf != (uintptr_t)req.rx_buf)
		return -EFAULT;

	return unio_ioctl_transfer(file->private_data, &req);
}

const struct file_operations unio_fops = {
	.owner = THIS_MODULE,
	.open = unio_open,
	.unlocked_ioctl = unio_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};
