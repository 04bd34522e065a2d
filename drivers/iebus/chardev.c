// SPDX-License-Identifier: GPL-2.0-only
/*
 * /dev/iebusN: IEBus messages to and from userspace.
 *
 * The UNI/O and 1-Wire nodes need only an ioctl, because those buses have one master. On IEBus
 * other masters send at any time, so each open file has a queue of records, and there are
 * read(), write() and poll(). A record is a struct iebus_msg: a received message, a monitored
 * frame, the outcome (result) of a write(), or the notice that a master has read our data.
 * Documentation/ABI/testing/iebus-cdev describes the calls.
 */

#include <linux/fs.h>
#include <linux/kfifo.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "internal.h"

/* A record takes 50 bytes of the queue for its header and its size, plus its data. */
#define IEBUS_QUEUE_BYTES	SZ_16K
#define IEBUS_HEADER_BYTES	offsetof(struct iebus_msg, data)

/**
 * struct iebus_file - an open /dev/iebusN
 * @ctlr: the controller
 * @sub: selects the records for @queue
 * @queue: the unread records. Allocated only if the file is readable, and filled under the
 *	controller's rx_lock.
 * @dropped: the number of records that did not fit in @queue. Written under rx_lock.
 * @unreported: the number of records dropped since the last one that was queued
 * @read_lock: serialises the readers of @queue
 * @sending: bit 0 is a lock, held from write() until @msg has been sent
 * @msg: the message being sent
 * @work: sends @msg for a write() with O_NONBLOCK
 * @claims_lock: protects @claims
 * @claims: the addresses that this file has asked the controller to answer to. Only the members
 *	count and addresses are used.
 */
struct iebus_file {
	struct iebus_controller *ctlr;
	struct iebus_subscriber sub;
	struct kfifo_rec_ptr_2 queue;
	u32 dropped;
	u32 unreported;
	struct mutex read_lock; /* serialises the readers of queue */

	unsigned long sending;
	struct iebus_msg msg;
	struct work_struct work;

	struct mutex claims_lock; /* protects claims */
	struct iebus_config claims;
};

/* Queue a record without the unused part of its data, or count it as dropped if it cannot fit. */
static void iebus_file_deliver(struct iebus_subscriber *sub, const struct iebus_msg *msg)
{
	struct iebus_file *f = container_of(sub, struct iebus_file, sub);
	size_t size = IEBUS_HEADER_BYTES + msg->len;
	struct iebus_msg record;

	lockdep_assert_held(&f->ctlr->rx_lock);

	memcpy(&record, msg, size);
	record.dropped = f->unreported;
	if (kfifo_in(&f->queue, &record, size)) {
		f->unreported = 0;
		wake_up_poll(&f->ctlr->wait, EPOLLIN | EPOLLRDNORM);
	} else {
		f->unreported++;
		f->dropped++;
	}
}

/*
 * Send the file's message, and queue its outcome. A signal or the freezer can interrupt the wait
 * for other files' messages, but not this message once it has begun.
 */
static int iebus_file_transfer(struct iebus_file *f)
{
	struct iebus_controller *ctlr = f->ctlr;
	int ret;

	if (mutex_lock_interruptible(&ctlr->bus_lock))
		return -ERESTARTSYS;
	ret = iebus_transfer(ctlr, &f->msg);
	mutex_unlock(&ctlr->bus_lock);

	if (kfifo_initialized(&f->queue)) {
		guard(mutex)(&ctlr->rx_lock);

		iebus_file_deliver(&f->sub, &f->msg);
	}

	return ret;
}

/* Send the file's message, and let the next write() proceed. The caller has set f->sending. */
static int iebus_file_send(struct iebus_file *f)
{
	int ret = iebus_file_transfer(f);

	clear_bit_unlock(0, &f->sending);
	wake_up_poll(&f->ctlr->wait, EPOLLOUT | EPOLLWRNORM);

	return ret;
}

static void iebus_file_work(struct work_struct *work)
{
	iebus_file_send(container_of(work, struct iebus_file, work));
}

/* The open file holds a reference to the cdev, and the cdev holds one to the controller. */
static int iebus_open(struct inode *inode, struct file *file)
{
	static const struct iebus_filter messages = { .flags = IEBUS_FILTER_MESSAGES };
	struct iebus_file *f;

	f = kzalloc(sizeof(*f), GFP_KERNEL_ACCOUNT);
	if (!f)
		return -ENOMEM;

	f->ctlr = container_of(inode->i_cdev, struct iebus_controller, cdev);
	f->sub.deliver = iebus_file_deliver;
	INIT_LIST_HEAD(&f->sub.node);
	INIT_WORK(&f->work, iebus_file_work);
	mutex_init(&f->read_lock);
	mutex_init(&f->claims_lock);

	if (file->f_mode & FMODE_READ) {
		if (kfifo_alloc(&f->queue, IEBUS_QUEUE_BYTES, GFP_KERNEL_ACCOUNT)) {
			kfree(f);
			return -ENOMEM;
		}
		iebus_subscribe(f->ctlr, &f->sub, &messages);
	}
	file->private_data = f;

	return stream_open(inode, file);
}

static int iebus_release(struct inode *inode, struct file *file)
{
	struct iebus_file *f = file->private_data;

	flush_work(&f->work);
	iebus_unsubscribe(f->ctlr, &f->sub);
	iebus_disown_offers(f->ctlr, f);
	while (f->claims.count)
		iebus_release_address(f->ctlr, f->claims.addresses[--f->claims.count]);
	kfifo_free(&f->queue);
	kfree(f);

	return 0;
}

/*
 * Copy as many queued records as fit into @buf. A record leaves the queue only after it has been
 * copied. Returns the number of bytes copied, which is 0 if the queue is empty, or -EFAULT.
 */
static ssize_t iebus_read_queued(struct iebus_file *f, char __user *buf, size_t count)
{
	struct iebus_msg msg;
	size_t done, size;

	guard(mutex)(&f->read_lock);

	for (done = 0; count - done >= sizeof(msg); done += sizeof(msg)) {
		size = kfifo_out_peek(&f->queue, &msg, sizeof(msg));
		if (!size)
			break;

		memset((u8 *)&msg + size, 0, sizeof(msg) - size);
		if (copy_to_user(buf + done, &msg, sizeof(msg)))
			return done ?: -EFAULT;
		kfifo_skip(&f->queue);
	}

	return done;
}

static ssize_t iebus_read(struct file *file, char __user *buf, size_t count, loff_t *pos)
{
	struct iebus_file *f = file->private_data;
	struct iebus_controller *ctlr = f->ctlr;
	ssize_t ret;

	if (count < sizeof(struct iebus_msg))
		return -EINVAL;

	for (;;) {
		ret = iebus_read_queued(f, buf, count);
		if (ret)
			return ret;

		if (iebus_controller_removed(ctlr))
			return -ENODEV;
		if (file->f_flags & O_NONBLOCK)
			return -EAGAIN;
		if (wait_event_interruptible(ctlr->wait, !kfifo_is_empty(&f->queue) ||
					     iebus_controller_removed(ctlr)))
			return -ERESTARTSYS;
	}
}

static ssize_t iebus_write(struct file *file, const char __user *buf, size_t count, loff_t *pos)
{
	struct iebus_file *f = file->private_data;
	bool blocking = !(file->f_flags & O_NONBLOCK);
	struct iebus_msg msg;
	int ret;

	if (count != sizeof(msg))
		return -EINVAL;
	if (copy_from_user(&msg, buf, sizeof(msg)))
		return -EFAULT;

	if (iebus_controller_removed(f->ctlr))
		return -ENODEV;

	ret = iebus_msg_check(&msg);
	if (ret)
		return ret;

	/*
	 * A write-only file has no queue, so it cannot return the data of a read, or the outcome
	 * of a write() that does not block.
	 */
	if (!(file->f_mode & FMODE_READ) && (!blocking || !(msg.control & IEBUS_WRITE)))
		return -EBADF;

	if (!blocking) {
		if (test_and_set_bit_lock(0, &f->sending))
			return -EAGAIN;

		f->msg = msg;
		queue_work(system_freezable_wq, &f->work);
		return count;
	}

	if (wait_event_interruptible(f->ctlr->wait, !test_and_set_bit_lock(0, &f->sending)))
		return -ERESTARTSYS;

	f->msg = msg;
	ret = iebus_file_send(f);
	if (ret)
		return ret;

	return count;
}

static __poll_t iebus_poll(struct file *file, poll_table *wait)
{
	struct iebus_file *f = file->private_data;
	__poll_t events = 0;

	poll_wait(file, &f->ctlr->wait, wait);

	if (!kfifo_is_empty(&f->queue))
		events |= EPOLLIN | EPOLLRDNORM;
	if (iebus_controller_removed(f->ctlr))
		events |= EPOLLHUP | EPOLLERR;
	else if (!test_bit(0, &f->sending))
		events |= EPOLLOUT | EPOLLWRNORM;

	return events;
}

static int iebus_ioctl_info(struct iebus_file *f, void __user *arg)
{
	struct iebus_controller *ctlr = f->ctlr;
	struct iebus_info info = { .dropped = READ_ONCE(f->dropped) };

	scoped_guard(mutex, &ctlr->bus_lock) {
		if (!ctlr->ops)
			return -ENODEV;
		info.abilities = ctlr->ops->abilities;
		info.max_addresses = ctlr->ops->max_addresses;
		info.clock_hz = ctlr->config.clock_hz;
		info.mode = ctlr->config.mode;
		info.count = ctlr->config.count;
		memcpy(info.addresses, ctlr->config.addresses, info.count * sizeof(u16));
	}

	return copy_to_user(arg, &info, sizeof(info)) ? -EFAULT : 0;
}

static bool iebus_rule_valid(const struct iebus_rule *rule)
{
	return rule->master <= IEBUS_MAX_ADDRESS && rule->master_mask <= IEBUS_MAX_ADDRESS &&
	       rule->slave <= IEBUS_MAX_ADDRESS && rule->slave_mask <= IEBUS_MAX_ADDRESS &&
	       !(rule->flags & ~(IEBUS_RULE_UNICAST | IEBUS_RULE_BROADCAST));
}

static int iebus_ioctl_filter(struct iebus_file *f, void __user *arg)
{
	struct iebus_filter filter;
	unsigned int i;

	if (copy_from_user(&filter, arg, sizeof(filter)))
		return -EFAULT;
	if (filter.flags & ~(IEBUS_FILTER_MESSAGES | IEBUS_FILTER_MONITOR) ||
	    filter.count > IEBUS_MAX_RULES)
		return -EINVAL;

	for (i = 0; i < filter.count; i++)
		if (!iebus_rule_valid(&filter.rules[i]))
			return -EINVAL;

	return iebus_subscribe(f->ctlr, &f->sub, &filter);
}

static int iebus_ioctl_claim(struct iebus_file *f, u32 __user *arg)
{
	struct iebus_config *claims = &f->claims;
	u32 address;
	int ret;

	if (get_user(address, arg))
		return -EFAULT;

	guard(mutex)(&f->claims_lock);

	if (iebus_address_index(claims, address) >= 0)
		return 0;

	ret = iebus_claim_address(f->ctlr, address);
	if (ret)
		return ret;

	/* This cannot overflow, because the controller has at most IEBUS_MAX_OWN addresses. */
	claims->addresses[claims->count++] = address;

	return 0;
}

static int iebus_ioctl_release(struct iebus_file *f, u32 __user *arg)
{
	struct iebus_config *claims = &f->claims;
	u32 address;
	int index;

	if (get_user(address, arg))
		return -EFAULT;

	guard(mutex)(&f->claims_lock);

	index = iebus_address_index(claims, address);
	if (index < 0)
		return index;

	iebus_release_address(f->ctlr, address);
	claims->addresses[index] = claims->addresses[--claims->count];

	return 0;
}

static int iebus_ioctl_offer(struct iebus_file *f, void __user *arg)
{
	struct iebus_offer offer;

	if (copy_from_user(&offer, arg, sizeof(offer)))
		return -EFAULT;

	return iebus_set_offer(f->ctlr, f, &offer);
}

static long iebus_ioctl(struct file *file, unsigned int request, unsigned long arg)
{
	bool readable = file->f_mode & FMODE_READ, writable = file->f_mode & FMODE_WRITE;
	struct iebus_file *f = file->private_data;
	void __user *argp = (void __user *)arg;

	switch (request) {
	case IEBUS_IOC_GET_INFO:
		return iebus_ioctl_info(f, argp);
	case IEBUS_IOC_SET_FILTER:
		return readable ? iebus_ioctl_filter(f, argp) : -EBADF;
	case IEBUS_IOC_CLAIM:
		return writable ? iebus_ioctl_claim(f, argp) : -EBADF;
	case IEBUS_IOC_RELEASE:
		return writable ? iebus_ioctl_release(f, argp) : -EBADF;
	case IEBUS_IOC_OFFER:
		return writable ? iebus_ioctl_offer(f, argp) : -EBADF;
	default:
		return -ENOTTY;
	}
}

const struct file_operations iebus_fops = {
	.owner = THIS_MODULE,
	.open = iebus_open,
	.release = iebus_release,
	.read = iebus_read,
	.write = iebus_write,
	.poll = iebus_poll,
	.unlocked_ioctl = iebus_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};
