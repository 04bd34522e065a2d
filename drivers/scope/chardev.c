// SPDX-License-Identifier: GPL-2.0-only
/*
 * The character device /dev/fewwire-scope. Each open file either captures GPIO lines, as a logic
 * analyser does, or times this machine through a loopback wire.
 */

#include <linux/capability.h>
#include <linux/fewwire-version.h>
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "scope.h"

/**
 * struct scope_file - an open file
 * @lock: serialises the ioctls
 * @wait: the wait queue for poll()
 * @capture: the file's capture, or NULL. Once set, it stays until the file is closed.
 * @loopback: the file's loopback lines, or NULL. A file never has both this and @capture.
 */
struct scope_file {
	struct mutex lock; /* see above */
	wait_queue_head_t wait;
	struct scope_capture *capture;
	struct scope_loopback *loopback;
};

union scope_request {
	struct scope_ioc_start start;
	struct scope_ioc_stop stop;
	struct scope_ioc_loopback loopback;
	struct scope_ioc_trials trials;
};

static int scope_start(struct scope_file *sf, union scope_request *request)
{
	struct scope_capture *capture;

	if (sf->capture || sf->loopback)
		return -EALREADY;

	capture = scope_capture_start(&request->start, &sf->wait);
	if (IS_ERR(capture))
		return PTR_ERR(capture);

	/* Pairs with the load in scope_poll(). */
	smp_store_release(&sf->capture, capture);
	wake_up(&sf->wait);

	return 0;
}

static int scope_stop(struct scope_file *sf, union scope_request *request)
{
	return sf->capture ? scope_capture_stop(sf->capture, &request->stop) : -EBADFD;
}

static int scope_claim_loopback(struct scope_file *sf, union scope_request *request)
{
	struct scope_loopback *loop;

	if (sf->capture || sf->loopback)
		return -EALREADY;

	loop = scope_loopback_claim(&request->loopback);
	if (IS_ERR(loop))
		return PTR_ERR(loop);

	sf->loopback = loop;

	return 0;
}

static int scope_run_trials(struct scope_file *sf, union scope_request *request)
{
	return sf->loopback ? scope_loopback_run(sf->loopback, &request->trials) : -EBADFD;
}

static long scope_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	int (*call)(struct scope_file *sf, union scope_request *request);
	struct scope_file *sf = file->private_data;
	void __user *user = (void __user *)arg;
	union scope_request *request;
	int ret;

	switch (cmd) {
	case SCOPE_IOC_START:
		call = scope_start;
		break;
	case SCOPE_IOC_STOP:
		call = scope_stop;
		break;
	case SCOPE_IOC_LOOPBACK:
		call = scope_claim_loopback;
		break;
	case SCOPE_IOC_TRIALS:
		call = scope_run_trials;
		break;
	default:
		return -ENOTTY;
	}

	request = memdup_user(user, _IOC_SIZE(cmd));
	if (IS_ERR(request))
		return PTR_ERR(request);

	ret = mutex_lock_interruptible(&sf->lock);
	if (!ret) {
		ret = call(sf, request);
		mutex_unlock(&sf->lock);
	}
	if (!ret && copy_to_user(user, request, _IOC_SIZE(cmd)))
		ret = -EFAULT;
	kfree(request);

	return ret;
}

static __poll_t scope_poll(struct file *file, poll_table *table)
{
	struct scope_file *sf = file->private_data;
	struct scope_capture *capture;

	poll_wait(file, &sf->wait, table);
	/* Pairs with the store in scope_start(). */
	capture = smp_load_acquire(&sf->capture);

	return capture ? scope_capture_poll(capture) : 0;
}

/* A capture can read the traffic of any bus and can occupy a CPU, so it needs CAP_SYS_RAWIO. */
static int scope_open(struct inode *inode, struct file *file)
{
	struct scope_file *sf;

	if (!capable(CAP_SYS_RAWIO))
		return -EPERM;

	sf = kzalloc(sizeof(*sf), GFP_KERNEL);
	if (!sf)
		return -ENOMEM;

	mutex_init(&sf->lock);
	init_waitqueue_head(&sf->wait);
	file->private_data = sf;

	return nonseekable_open(inode, file);
}

static int scope_release(struct inode *inode, struct file *file)
{
	struct scope_file *sf = file->private_data;

	if (sf->capture)
		scope_capture_free(sf->capture);
	if (sf->loopback)
		scope_loopback_free(sf->loopback);
	kfree(sf);

	return 0;
}

static const struct file_operations scope_fops = {
	.owner = THIS_MODULE,
	.open = scope_open,
	.release = scope_release,
	.poll = scope_poll,
	.unlocked_ioctl = scope_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice scope_misc = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "fewwire-scope",
	.fops = &scope_fops,
};

static int __init scope_init(void)
{
	int ret;

	ret = scope_driver_register();
	if (ret)
		return ret;

	ret = misc_register(&scope_misc);
	if (ret)
		scope_driver_unregister();

	return ret;
}
module_init(scope_init);

static void __exit scope_exit(void)
{
	misc_deregister(&scope_misc);
	scope_driver_unregister();
}
module_exit(scope_exit);

MODULE_DESCRIPTION("Logic analyser and self-test on GPIO lines");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
