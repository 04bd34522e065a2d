// SPDX-License-Identifier: GPL-2.0-only
/*
 * When the ARP master scans, and how it reports the result.
 */

#include <linux/cleanup.h>
#include <linux/sysfs.h>

#include "arp.h"

/* Gathers the devices that power up together, and leaves others the bus if one never stops. */
#define ARP_NOTIFY_DELAY_MS	50
/* A failed scan that nobody waits for is repeated. */
#define ARP_RETRIES		3
#define ARP_RETRY_MS		1000

const char * const arp_mode_names[ARP_MODES] = {
	[ARP_MODE_RESOLVE] = "resolve",
	[ARP_MODE_ENUMERATE] = "enumerate",
	[ARP_MODE_IDLE] = "idle",
};

struct workqueue_struct *arp_workqueue;

static const struct arp_complaint {
	int error;
	bool has_culprit;
	const char *text;
} arp_complaints[] = {
	{ .error = 0, .text = "ok" },
	{ .error = -EBADMSG, .text = "the answer to Get UDID has a bad PEC" },
	{ .error = -EPROTO, .text = "the answer to Get UDID has a byte count other than 17" },
	{ .error = -ETIME, .text = "held up for over 2 s between two Get UDID commands" },
	{ .error = -EINPROGRESS, .text = "waiting for 2 s without another master's commands" },
	{ .error = -ENOMEM, .text = "out of memory" },
	{ .error = -ENOSPC, .has_culprit = true,
	  .text = "gets no address: the pool is exhausted" },
	{ .error = -ELOOP, .has_culprit = true,
	  .text = "never stops answering Get UDID" },
	{ .error = -ECONNREFUSED, .has_culprit = true,
	  .text = "refuses Assign Address" },
	{ .error = -EADDRINUSE, .has_culprit = true,
	  .text = "cannot leave an address that is shared or reserved" },
	{ .error = -EADDRNOTAVAIL, .has_culprit = true,
	  .text = "has no address, and an enumerator may not assign one" },
	{ .error = -EALREADY, .has_culprit = true,
	  .text = "answers twice: another master may be resolving" },
};

static void arp_set_status(struct arp_master *arp, int error)
{
	const struct arp_answer *culprit = &arp->bus.culprit;
	char place[sizeof(" at 0x00")] = "";

	if (culprit->address != ARP_NO_ADDRESS)
		snprintf(place, sizeof(place), " at 0x%02x", culprit->address);

	snprintf(arp->status, sizeof(arp->status), "the bus fails: %pe", ERR_PTR(error));

	for (int i = 0; i < ARRAY_SIZE(arp_complaints); i++) {
		const struct arp_complaint *complaint = &arp_complaints[i];

		if (complaint->error != error)
			continue;

		if (complaint->has_culprit)
			snprintf(arp->status, sizeof(arp->status), "%16phN%s %s",
				 culprit->udid.bytes, place, complaint->text);
		else
			strscpy(arp->status, complaint->text, sizeof(arp->status));
	}
}

/* A lasting fault is logged once, however often it is met. */
static int arp_report(struct arp_master *arp, int error)
{
	arp_set_status(arp, error);
	if (error && error != -EINPROGRESS && error != arp->error)
		dev_err_ratelimited(&arp->client->dev, "%s\n", arp->status);
	arp->error = error;
	sysfs_notify(&arp->client->dev.kobj, NULL, "status");

	return error;
}

static int arp_resolve_adapter(struct arp_master *arp)
{
	arp_adapter_find_used(arp);

	return arp_resolve(&arp->bus);
}

/* The clients come afterwards, as a driver's probe might take longer than ARP_QUIET_MS. */
int arp_scan(struct arp_master *arp)
{
	int ret, gone;

	atomic_set(&arp->scan_wanted, false);
	ret = arp_resolve_adapter(arp);
	gone = arp_clients_update(arp);

	/* An address is handed on only once its former client has gone. */
	if (gone > 0 && ret == -ENOSPC) {
		ret = arp_resolve_adapter(arp);
		gone = arp_clients_update(arp);
	}
	if (!ret && gone < 0)
		ret = gone;

	return arp_report(arp, ret);
}

int arp_scan_address(struct arp_master *arp, u8 address)
{
	int ret = arp_identify(&arp->bus, address);
	int gone = arp_clients_update(arp);

	if (ret)
		return ret;

	return min(gone, 0);
}

static void arp_want_scan(struct arp_master *arp, unsigned int delay_ms)
{
	atomic_set(&arp->scan_wanted, true);
	queue_delayed_work(arp_workqueue, &arp->scan_work, msecs_to_jiffies(delay_ms));
}

/* An enumerator lets the ARP master go first. */
static void arp_scan_soon(struct arp_master *arp)
{
	arp->retries = 0;
	cancel_delayed_work(&arp->scan_work);
	arp_want_scan(arp, arp->mode == ARP_MODE_ENUMERATE ? ARP_QUIET_MS : 0);
}

static void arp_notified(struct smbus_notify_listener *listener, u8 address, u16 word)
{
	if (address == ARP_DEFAULT_ADDRESS && !word)
		arp_want_scan(container_of(listener, struct arp_master, listener),
			      ARP_NOTIFY_DELAY_MS);
}

/* The host's address belongs to the master that assigns. */
static int arp_update_listener(struct arp_master *arp)
{
	bool wanted = arp->listen && arp->mode == ARP_MODE_RESOLVE && arp->started && !arp->stopped;
	int ret = 0;

	if (wanted && !arp->listening)
		ret = smbus_notify_listen(arp->adapter, &arp->listener);
	else if (!wanted && arp->listening)
		smbus_notify_unlisten(&arp->listener);

	arp->listening = wanted && !ret;

	return ret;
}

static int arp_update_snoop(struct arp_master *arp)
{
	return arp_snoop_switch(arp, arp->may_snoop && arp->mode == ARP_MODE_ENUMERATE &&
				     arp->started && !arp->stopped);
}

static void arp_listen_if_possible(struct arp_master *arp)
{
	int ret;

	/* An adapter may have room for only one target, so the unwanted one goes first. */
	if (arp->mode != ARP_MODE_ENUMERATE)
		arp_snoop_switch(arp, false);

	ret = arp_update_listener(arp);
	if (ret && ret != -EOPNOTSUPP)
		dev_warn(&arp->client->dev, "cannot hear Notify ARP Master: %pe\n", ERR_PTR(ret));

	ret = arp_update_snoop(arp);
	if (ret)
		dev_warn(&arp->client->dev, "cannot snoop: %pe\n", ERR_PTR(ret));
}

int arp_set_listen(struct arp_master *arp, bool listen)
{
	arp->listen = listen;

	return arp_update_listener(arp);
}

int arp_set_snoop(struct arp_master *arp, bool snoop)
{
	arp->may_snoop = snoop;

	return arp_update_snoop(arp);
}

int arp_set_mode(struct arp_master *arp, enum arp_mode mode)
{
	if (mode != ARP_MODE_IDLE && !arp_adapter_capable(arp->adapter))
		return -EOPNOTSUPP;

	arp->mode = mode;
	arp->bus.enumerate = mode == ARP_MODE_ENUMERATE;
	arp_listen_if_possible(arp);
	arp_scan_soon(arp);

	return 0;
}

static void arp_schedule_poll(struct arp_master *arp)
{
	if (arp->interval_ms)
		mod_delayed_work(arp_workqueue, &arp->poll_work,
				 msecs_to_jiffies(arp->interval_ms));
}

int arp_set_interval(struct arp_master *arp, unsigned int ms)
{
	if (ms && (ms < ARP_INTERVAL_MIN_MS || ms > ARP_INTERVAL_MAX_MS))
		return -ERANGE;

	arp->interval_ms = ms;
	arp_schedule_poll(arp);

	return 0;
}

static void arp_poll_work(struct work_struct *work)
{
	struct arp_master *arp = container_of(work, struct arp_master, poll_work.work);

	guard(mutex)(&arp->lock);

	if (arp->stopped || !arp->interval_ms)
		return;

	if (arp->mode != ARP_MODE_IDLE && !atomic_read(&arp->scan_wanted) &&
	    !arp_snoop_contested(&arp->snoop) && arp_changed(&arp->bus))
		arp_scan_soon(arp);

	arp_schedule_poll(arp);
}

/* This sends no Assign Address, or two enumerators would set each other off for ever. */
static void arp_follow_work(struct work_struct *work)
{
	struct arp_master *arp = container_of(work, struct arp_master, snoop.work.work);
	unsigned long *assigned = arp->snoop.assigned;
	unsigned int address;
	int ret = 0;

	guard(mutex)(&arp->lock);

	if (!arp->snoop.client)
		return;

	for (address = 0; address < ARP_ADDRESSES && !ret; address++)
		if (test_and_clear_bit(address, assigned))
			ret = arp_follow(&arp->bus, address);

	if (ret == -EINPROGRESS) {
		set_bit(address - 1, assigned);
		queue_delayed_work(arp_workqueue, &arp->snoop.work, msecs_to_jiffies(ARP_RETRY_MS));
	} else if (ret) {
		arp_scan_soon(arp);
	} else {
		arp_clients_update(arp);
	}
}

/*
 * i2c_del_adapter() unregisters an adapter's children in the order of its list,
 * which we join only after our probe. Clients that follow us there are never
 * unregistered by the core and by us at once: our remove() has taken them first.
 */
static bool arp_start(struct arp_master *arp)
{
	struct i2c_client *client = arp_adapter_get_client(arp, ARP_DEFAULT_ADDRESS);

	if (!client)
		return false;

	put_device(&client->dev);
	arp->started = true;
	arp_listen_if_possible(arp);

	return true;
}

static void arp_scan_work(struct work_struct *work)
{
	struct arp_master *arp = container_of(work, struct arp_master, scan_work.work);
	int ret;

	guard(mutex)(&arp->lock);

	if (arp->stopped)
		return;

	if (!arp->started && !arp_start(arp)) {
		queue_delayed_work(arp_workqueue, &arp->scan_work, 1);
		return;
	}

	if (!atomic_read(&arp->scan_wanted) || arp->mode == ARP_MODE_IDLE) {
		arp_clients_update(arp);
		return;
	}

	ret = arp_scan(arp);
	if (ret == -EINPROGRESS)
		arp_want_scan(arp, ARP_RETRY_MS);
	else if (ret && ret != -ENOSPC && ret != -EADDRINUSE && arp->retries++ < ARP_RETRIES)
		arp_want_scan(arp, arp->bus.enumerate ? ARP_QUIET_MS : ARP_RETRY_MS);
	else
		arp->retries = 0;
}

void arp_scan_init(struct arp_master *arp)
{
	arp->listener.notify = arp_notified;
	strscpy(arp->status, "not scanned", sizeof(arp->status));
	INIT_DELAYED_WORK(&arp->scan_work, arp_scan_work);
	INIT_DELAYED_WORK(&arp->poll_work, arp_poll_work);
	INIT_DELAYED_WORK(&arp->snoop.work, arp_follow_work);
}

void arp_scan_stop(struct arp_master *arp)
{
	scoped_guard(mutex, &arp->lock) {
		arp->stopped = true;
		arp_update_listener(arp);
		arp_update_snoop(arp);
	}

	cancel_delayed_work_sync(&arp->snoop.work);
	cancel_delayed_work_sync(&arp->poll_work);
	cancel_delayed_work_sync(&arp->scan_work);
}

/*
 * Devices that lost power need their addresses before their drivers resume.
 * Clients cannot come or go yet, so that is left to the work, which thaws later.
 */
void arp_scan_resume(struct arp_master *arp)
{
	guard(mutex)(&arp->lock);

	if (arp->mode == ARP_MODE_RESOLVE && !arp_report(arp, arp_resolve_adapter(arp)))
		queue_delayed_work(arp_workqueue, &arp->scan_work, 0);
	else
		arp_scan_soon(arp);
}
