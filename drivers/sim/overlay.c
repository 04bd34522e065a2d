// SPDX-License-Identifier: GPL-2.0-only
/*
 * Applies a device-tree overlay at run time, for which the kernel has no user-space interface.
 *
 * Writing a whole overlay to fewwire-overlay in debugfs, in one write, applies it. Writing "-"
 * removes it. Only one overlay can be applied at a time.
 */

#include <linux/debugfs.h>
#include <linux/libfdt.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/sizes.h>
#include <linux/slab.h>

static DEFINE_MUTEX(sim_overlay_lock);
static struct dentry *sim_overlay_file;
static int sim_overlay_id;

static int sim_overlay_apply(const void *blob, size_t size)
{
	int ret;

	if (size < sizeof(struct fdt_header))
		return -EINVAL;
	if (sim_overlay_id)
		return -EBUSY;

	ret = of_overlay_fdt_apply(blob, size, &sim_overlay_id, NULL);
	/* A failed overlay may have been applied in part. */
	if (ret)
		of_overlay_remove(&sim_overlay_id);

	return ret;
}

static ssize_t sim_overlay_write(struct file *file, const char __user *buf, size_t size,
				 loff_t *pos)
{
	char *blob;
	int ret;

	if (size > SZ_64K)
		return -E2BIG;

	blob = memdup_user_nul(buf, size);
	if (IS_ERR(blob))
		return PTR_ERR(blob);

	mutex_lock(&sim_overlay_lock);
	if (sysfs_streq(blob, "-"))
		ret = of_overlay_remove(&sim_overlay_id);
	else
		ret = sim_overlay_apply(blob, size);
	mutex_unlock(&sim_overlay_lock);
	kfree(blob);
	if (ret)
		return ret;

	return size;
}

static const struct file_operations sim_overlay_fops = {
	.owner = THIS_MODULE,
	.write = sim_overlay_write,
};

static int __init sim_overlay_init(void)
{
	sim_overlay_file = debugfs_create_file("fewwire-overlay", 0200, NULL, NULL,
					       &sim_overlay_fops);

	return PTR_ERR_OR_ZERO(sim_overlay_file);
}
module_init(sim_overlay_init);

static void __exit sim_overlay_exit(void)
{
	debugfs_remove(sim_overlay_file);
	of_overlay_remove(&sim_overlay_id);
}
module_exit(sim_overlay_exit);

MODULE_DESCRIPTION("Run-time overlays on the virtual board");
MODULE_LICENSE("GPL");
