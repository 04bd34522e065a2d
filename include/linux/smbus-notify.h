/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * SMBus Host Notify with its data word, on any adapter that can be a target.
 *
 * For a Host Notify, the i2c core raises the interrupt of the sender's client, but drops
 * the 16-bit word in the message. A driver that needs the word registers a listener.
 */
#ifndef _LINUX_SMBUS_NOTIFY_H
#define _LINUX_SMBUS_NOTIFY_H

#include <linux/list.h>
#include <linux/types.h>

struct i2c_adapter;
struct smbus_notify_host;

/**
 * struct smbus_notify_listener - receives every Host Notify message of an adapter
 * @notify: called with the sender's 7-bit address and the data word. It runs in process
 *	context, and may sleep and use the bus, but must not add or remove listeners.
 */
struct smbus_notify_listener {
	void (*notify)(struct smbus_notify_listener *listener, u8 address, u16 word);

	/* private: */
	struct list_head node;
	struct smbus_notify_host *host;
};

int smbus_notify_listen(struct i2c_adapter *adapter, struct smbus_notify_listener *listener);
void smbus_notify_unlisten(struct smbus_notify_listener *listener);

#endif /* _LINUX_SMBUS_NOTIFY_H */
