// SPDX-License-Identifier: GPL-2.0-only
/*
 * Receives SMBus Host Notify (SMBus 2.0, section 5.5.9) as a target at the host address,
 * 0x08. Each message goes to the sender's driver as an interrupt, to the registered
 * listeners, and to userspace. A listener is a callback that another driver has registered
 * with smbus_notify_listen(). The "target client" is the i2c slave client at 0x08.
 */

#include <linux/cleanup.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/i2c.h>
#include <linux/kfifo.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/of.h>
#include <linux/slab.h>
#include <linux/smbus-notify.h>
#include <linux/workqueue.h>

#define NOTIFY_NAME	"smbus-notify"
#define NOTIFY_ADDRESS	0x08
/* A message has the sender's address and a 16-bit word. */
#define NOTIFY_LENGTH	3
#define NOTIFY_QUEUE	16

struct notify_message {
	u8 address;
	u16 word;
};

/**
 * struct smbus_notify_host - the state of an adapter that has a listener or a target client
 * @node: entry in notify_hosts
 * @adapter: the adapter
 * @users: one reference for each listener, and one for a bound client
 * @lock: protects the members below, and is held while listeners run
 * @listeners: the list of &struct smbus_notify_listener
 * @client: the target client that this driver is bound to, or NULL
 * @owns_client: @client was registered for the listeners, and is removed with the last one
 * @probe_error: the result of the last attempt to register a client as a target
 */
struct smbus_notify_host {
	struct list_head node;
	struct i2c_adapter *adapter;
	unsigned int users;

	struct mutex lock; /* see the kernel-doc above */
	struct list_head listeners;
	struct i2c_client *client;
	bool owns_client;
	int probe_error;
};

/**
 * struct notify_target - the driver's state for one target client
 * @client: the client at the host address
 * @host: the state of its adapter
 * @bytes: the message that is being received
 * @length: its length so far, or NOTIFY_LENGTH + 1 if it is not a valid Host Notify
 * @queue: received messages. It needs no lock: only the adapter's callback writes it, and
 *	only @work reads it.
 * @work: delivers the messages in @queue
 * @dropped: the number of messages lost because @queue was full
 * @latest_lock: protects @latest and @count
 * @latest: the latest message delivered
 * @count: the number of messages delivered
 */
struct notify_target {
	struct i2c_client *client;
	struct smbus_notify_host *host;

	u8 bytes[NOTIFY_LENGTH];
	unsigned int length;

	DECLARE_KFIFO(queue, struct notify_message, NOTIFY_QUEUE);
	struct work_struct work;
	unsigned int dropped;

	struct mutex latest_lock; /* see the kernel-doc above */
	struct notify_message latest;
	unsigned int count;
};

/* Protects notify_hosts, and each host's count of users. */
static DEFINE_MUTEX(notify_hosts_lock);
static LIST_HEAD(notify_hosts);
/*
 * Serialises the registration and removal of target clients. It is taken before the other
 * locks, which the clients' probe and remove take.
 */
static DEFINE_MUTEX(notify_setup_lock);

/* Find or create the adapter's state, and take a reference. Returns NULL if out of memory. */
static struct smbus_notify_host *notify_host_get(struct i2c_adapter *adapter)
{
	struct smbus_notify_host *host;

	guard(mutex)(&notify_hosts_lock);

	list_for_each_entry(host, &notify_hosts, node) {
		if (host->adapter == adapter) {
			host->users++;
			return host;
		}
	}

	host = kzalloc(sizeof(*host), GFP_KERNEL);
	if (!host)
		return NULL;

	host->adapter = adapter;
	host->users = 1;
	mutex_init(&host->lock);
	INIT_LIST_HEAD(&host->listeners);
	list_add(&host->node, &notify_hosts);

	return host;
}

static void notify_host_put(struct smbus_notify_host *host)
{
	guard(mutex)(&notify_hosts_lock);

	if (--host->users)
		return;

	list_del(&host->node);
	mutex_destroy(&host->lock);
	kfree(host);
}

static void notify_userspace(struct notify_target *target, struct notify_message message)
{
	char address[sizeof("SMBUS_NOTIFY_ADDRESS=0x00")], word[sizeof("SMBUS_NOTIFY_WORD=0x0000")];
	struct kobject *kobj = &target->client->dev.kobj;
	char *env[3] = { address, word, NULL };

	scoped_guard(mutex, &target->latest_lock) {
		target->latest = message;
		target->count++;
	}
	sysfs_notify(kobj, NULL, "host_notify");

	snprintf(address, sizeof(address), "SMBUS_NOTIFY_ADDRESS=0x%02x", message.address);
	snprintf(word, sizeof(word), "SMBUS_NOTIFY_WORD=0x%04x", message.word);
	kobject_uevent_env(kobj, KOBJ_CHANGE, env);
}

static void notify_work(struct work_struct *work)
{
	struct notify_target *target = container_of(work, struct notify_target, work);
	struct smbus_notify_host *host = target->host;
	struct smbus_notify_listener *listener;
	struct notify_message message;

	/* Deliver at most one queue's worth. Each later message queues the work again. */
	for (int i = 0; i < NOTIFY_QUEUE && kfifo_get(&target->queue, &message); i++) {
		/* Raise the sender's interrupt, if the adapter provides such interrupts. */
		if (fewwire_i2c_has_host_notify_domain(host->adapter))
			i2c_handle_smbus_host_notify(host->adapter, message.address);

		scoped_guard(mutex, &host->lock)
			list_for_each_entry(listener, &host->listeners, node)
				listener->notify(listener, message.address, message.word);

		notify_userspace(target, message);
	}
}

static void notify_enqueue(struct notify_target *target)
{
	struct notify_message message = {
		.address = target->bytes[0] >> 1,
		.word = get_unaligned_le16(&target->bytes[1]),
	};

	if (!kfifo_put(&target->queue, message))
		WRITE_ONCE(target->dropped, target->dropped + 1);

	/* The workqueue is freezable, because listeners must not use a suspended bus. */
	queue_work(system_freezable_wq, &target->work);
}

static int notify_event(struct i2c_client *client, enum i2c_slave_event event, u8 *value)
{
	struct notify_target *target = i2c_get_clientdata(client);

	switch (event) {
	case I2C_SLAVE_WRITE_REQUESTED:
		target->length = 0;
		break;
	case I2C_SLAVE_WRITE_RECEIVED:
		if (target->length >= NOTIFY_LENGTH) {
			target->length = NOTIFY_LENGTH + 1;
			return -EMSGSIZE;
		}
		target->bytes[target->length++] = *value;
		break;
	case I2C_SLAVE_READ_REQUESTED:
	case I2C_SLAVE_READ_PROCESSED:
		target->length = NOTIFY_LENGTH + 1;
		*value = 0xff;
		break;
	case I2C_SLAVE_STOP:
		if (target->length == NOTIFY_LENGTH)
			notify_enqueue(target);
		target->length = 0;
		break;
	}

	return 0;
}

static ssize_t host_notify_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct notify_target *target = dev_get_drvdata(dev);

	guard(mutex)(&target->latest_lock);

	return sysfs_emit(buf, "%u 0x%02x 0x%04x\n", target->count, target->latest.address,
			  target->latest.word);
}
static DEVICE_ATTR_RO(host_notify);

static ssize_t dropped_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct notify_target *target = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%u\n", READ_ONCE(target->dropped));
}
static DEVICE_ATTR_RO(dropped);

static struct attribute *notify_attrs[] = {
	&dev_attr_host_notify.attr,
	&dev_attr_dropped.attr,
	NULL
};
ATTRIBUTE_GROUPS(notify);

static int notify_probe(struct i2c_client *client)
{
	struct device *dev = &client->dev;
	struct smbus_notify_host *host;
	struct notify_target *target;
	int ret;

	if (client->addr != NOTIFY_ADDRESS ||
	    (client->flags & (I2C_CLIENT_SLAVE | I2C_CLIENT_TEN)) != I2C_CLIENT_SLAVE)
		return dev_err_probe(dev, -EINVAL, "must be at the adapter's own address 0x08\n");

	if (!IS_ENABLED(CONFIG_I2C_SLAVE) || !fewwire_i2c_can_be_target(client->adapter))
		return dev_err_probe(dev, -EOPNOTSUPP, "the adapter cannot be a target\n");

	target = devm_kzalloc(dev, sizeof(*target), GFP_KERNEL);
	if (!target)
		return -ENOMEM;

	host = notify_host_get(client->adapter);
	if (!host)
		return -ENOMEM;

	target->client = client;
	target->host = host;
	INIT_KFIFO(target->queue);
	INIT_WORK(&target->work, notify_work);
	mutex_init(&target->latest_lock);
	i2c_set_clientdata(client, target);

	ret = i2c_slave_register(client, notify_event);

	scoped_guard(mutex, &host->lock) {
		host->client = ret ? NULL : client;
		host->probe_error = ret;
	}
	if (ret)
		notify_host_put(host);
	else
		dev_info(&client->dev, "listening for Host Notify\n");

	return ret;
}

static void notify_remove(struct i2c_client *client)
{
	struct notify_target *target = i2c_get_clientdata(client);
	struct smbus_notify_host *host = target->host;

	if (IS_ENABLED(CONFIG_I2C_SLAVE))
		i2c_slave_unregister(client);
	cancel_work_sync(&target->work);

	scoped_guard(mutex, &host->lock) {
		host->client = NULL;
		host->owns_client = false;
	}
	notify_host_put(host);
}

/*
 * Whether the device tree declares a target client for this driver. The i2c core will
 * then register that client, even if it has not reached the node yet.
 */
static bool notify_has_of_node(struct i2c_adapter *adapter)
{
	struct device_node *parent = adapter->dev.of_node;
	struct device_node *bus __free(device_node) = of_get_child_by_name(parent, "i2c-bus");
	struct device_node *node __free(device_node) =
		of_get_compatible_child(bus ?: parent, NOTIFY_NAME);

	return of_device_is_available(node);
}

/* Register a target client at the host address, unless there is or will be one. */
static int notify_add_client(struct smbus_notify_host *host)
{
	const struct i2c_board_info info = {
		I2C_BOARD_INFO(NOTIFY_NAME, NOTIFY_ADDRESS),
		.flags = I2C_CLIENT_SLAVE,
	};
	struct i2c_client *client;
	int ret;

	lockdep_assert_held(&notify_setup_lock);

	scoped_guard(mutex, &host->lock)
		if (host->client)
			return 0;

	if (notify_has_of_node(host->adapter))
		return 0;

	client = i2c_new_client_device(host->adapter, &info);
	if (IS_ERR(client))
		return PTR_ERR(client);

	/* Probing is synchronous, so the client is bound by now unless its probe has failed. */
	mutex_lock(&host->lock);
	host->owns_client = host->client == client;
	if (host->owns_client)
		ret = 0;
	else
		ret = host->probe_error ?: -ENODEV;
	mutex_unlock(&host->lock);

	if (ret)
		i2c_unregister_device(client);

	return ret;
}

/**
 * smbus_notify_listen() - start to receive an adapter's Host Notify messages
 * @adapter: the adapter, which becomes a target at 0x08 unless it is one already
 * @listener: the listener, with its notify() set
 *
 * A driver for a client of @adapter must stop listening in its remove() at the latest.
 *
 * Context: may sleep.
 * Return: 0, -EOPNOTSUPP if @adapter cannot be a target, -EBUSY if another
 * driver has the address, or another negative error number.
 */
int smbus_notify_listen(struct i2c_adapter *adapter, struct smbus_notify_listener *listener)
{
	struct smbus_notify_host *host;
	int ret;

	if (!fewwire_i2c_can_be_target(adapter))
		return -EOPNOTSUPP;

	guard(mutex)(&notify_setup_lock);

	host = notify_host_get(adapter);
	if (!host)
		return -ENOMEM;

	ret = notify_add_client(host);
	if (ret) {
		notify_host_put(host);
		return ret;
	}

	listener->host = host;
	scoped_guard(mutex, &host->lock)
		list_add_tail(&listener->node, &host->listeners);

	return 0;
}
EXPORT_SYMBOL_GPL(smbus_notify_listen);

/**
 * smbus_notify_unlisten() - undo smbus_notify_listen()
 * @listener: the listener. Its notify() is not running when this returns.
 *
 * Context: may sleep.
 */
void smbus_notify_unlisten(struct smbus_notify_listener *listener)
{
	struct smbus_notify_host *host = listener->host;
	struct i2c_client *unwanted = NULL;

	guard(mutex)(&notify_setup_lock);

	scoped_guard(mutex, &host->lock) {
		list_del(&listener->node);
		/* If the adapter is being removed, the client may be gone already. */
		if (host->owns_client && list_empty(&host->listeners))
			unwanted = host->client;
	}

	i2c_unregister_device(unwanted);
	notify_host_put(host);
	listener->host = NULL;
}
EXPORT_SYMBOL_GPL(smbus_notify_unlisten);

static const struct of_device_id notify_of_match[] = {
	{ .compatible = NOTIFY_NAME },
	{ }
};
MODULE_DEVICE_TABLE(of, notify_of_match);

static const struct i2c_device_id notify_ids[] = {
	{ NOTIFY_NAME },
	{ }
};
MODULE_DEVICE_TABLE(i2c, notify_ids);

static struct i2c_driver notify_driver = {
	.driver = {
		.name = NOTIFY_NAME,
		.of_match_table = notify_of_match,
		.dev_groups = notify_groups,
		/* A client that we register must be bound for exactly as long as it exists. */
		.probe_type = PROBE_FORCE_SYNCHRONOUS,
		.suppress_bind_attrs = true,
	},
	.id_table = notify_ids,
	.fewwire_i2c_probe = notify_probe,
	.remove = notify_remove,
};
module_i2c_driver(notify_driver);

MODULE_DESCRIPTION("SMBus Host Notify with its data word");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
