// SPDX-License-Identifier: GPL-2.0-only
/*
 * Decides when the ARP master scans, and reports the result.
 *
 * A scan runs at the start, on request, after a Notify ARP Master, when polling finds a
 * change, and on resume (section 5.6.3.10). Section numbers are those of SMBus 2.0.
 *
 * In enumerate mode this host is an "enumerator", which only lists the devices while another
 * master chooses their addresses. An enumerator does send Assign Address, but only with the
 * address that a device already has, so that the device stops answering Get UDID. An enumerator
 * can also "snoop", which is to receive the other master's commands.
 */

#include <linux/cleanup.h>
#include <linux/sysfs.h>

#include "arp.h"

/*
 * The delay from a Notify ARP Master to the scan. One scan then covers all devices that
 * power up together, and a device that never stops notifying cannot occupy the bus.
 */
#define ARP_NOTIFY_DELAY_MS	50
/* How many times, and after what delay, a failed background scan is retried. */
#define ARP_RETRIES		3
#define ARP_RETRY_MS		1000

const char * const arp_mode_names[ARP_MODES] = {
	[ARP_MODE_RESOLVE] = "resolve",
	[ARP_MODE_ENUMERATE] = "enumerate",
	[ARP_MODE_IDLE] = "idle",
};

struct workqueue_struct *arp_workqueue;

/* The status file's text for each result. With names_device, a UDID and address come first. */
static const struct arp_status_text {
	int error;
	bool names_device;
	const char *text;
} arp_status_texts[] = {
	{ .error = 0, .text = "ok" },
	{ .error = -EBADMSG, .text = "the answer to Get UDID has a bad PEC" },
	{ .error = -EPROTO, .text = "the answer to Get UDID has a byte count other than 17" },
	/* Our own scan was delayed for so long that an enumerator may have interfered. */
	{ .error = -ETIME, .text = "held up for over 2 s between two Get UDID commands" },
	/* An enumerator does not scan until the other master has been silent for 2 s. */
	{ .error = -EINPROGRESS, .text = "waiting for 2 s without another master's commands" },
	{ .error = -ENOMEM, .text = "out of memory" },
	{ .error = -ENOSPC, .names_device = true,
	  .text = "gets no address: the pool is exhausted" },
	{ .error = -ELOOP, .names_device = true,
	  .text = "never stops answering Get UDID" },
	{ .error = -ECONNREFUSED, .names_device = true,
	  .text = "refuses Assign Address" },
	/* The scan could not move the device, for example because its address is fixed. */
	{ .error = -EADDRINUSE, .names_device = true,
	  .text = "cannot leave an address that is shared or reserved" },
	{ .error = -EADDRNOTAVAIL, .names_device = true,
	  .text = "has no address, and an enumerator may not assign one" },
	{ .error = -EALREADY, .names_device = true,
	  .text = "answers twice: another master may be resolving" },
};

static void arp_set_status(struct arp_master *arp, int error)
{
	const struct arp_reply *failed = &arp->bus.failed;
	char place[sizeof(" at 0x00")] = "";

	if (failed->address != ARP_NO_ADDRESS)
		snprintf(place, sizeof(place), " at 0x%02x", failed->address);

	snprintf(arp->status, sizeof(arp->status), "the bus fails: %pe", ERR_PTR(error));

	for (int i = 0; i < ARRAY_SIZE(arp_status_texts); i++) {
		const struct arp_status_text *entry = &arp_status_texts[i];

		if (entry->error != error)
			continue;

		if (entry->names_device)
			snprintf(arp->status, sizeof(arp->status), "%16phN%s %s",
				 failed->udid.bytes, place, entry->text);
		else
			strscpy(arp->status, entry->text, sizeof(arp->status));
	}
}

/* Publish the result of a scan, and return it. An error that repeats is logged only once. */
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
	arp_find_used_addresses(arp);

	return arp_resolve(&arp->bus);
}

/*
 * Scan the bus, update the clients, and report the result. Clients are registered only
 * after the last command, because a driver's probe might take longer than ARP_QUIET_MS.
 */
int arp_scan(struct arp_master *arp)
{
	int ret, removed;

	atomic_set(&arp->scan_pending, false);
	ret = arp_resolve_adapter(arp);
	removed = arp_clients_update(arp);

	/* An address is free only once its old client is unregistered, so try again. */
	if (removed > 0 && ret == -ENOSPC) {
		ret = arp_resolve_adapter(arp);
		removed = arp_clients_update(arp);
	}
	if (!ret && removed < 0)
		ret = removed;

	return arp_report(arp, ret);
}

/* Scan, and log an error even if the previous scan had the same one. */
int arp_scan_and_log(struct arp_master *arp)
{
	arp->error = 0;

	return arp_scan(arp);
}

/* Add the device at @address with a directed Get UDID, and update the clients. */
int arp_scan_address(struct arp_master *arp, u8 address)
{
	int ret = arp_identify(&arp->bus, address);
	int removed = arp_clients_update(arp);

	if (ret)
		return ret;

	return min(removed, 0);
}

static void arp_queue_scan(struct arp_master *arp, unsigned int delay_ms)
{
	atomic_set(&arp->scan_pending, true);
	queue_delayed_work(arp_workqueue, &arp->scan_work, msecs_to_jiffies(delay_ms));
}

/*
 * Queue a new background scan in place of any that is waiting. An enumerator waits for
 * ARP_QUIET_MS first, so that the ARP master can finish (section 5.6.3.13).
 */
static void arp_restart_scan(struct arp_master *arp)
{
	arp->retries = 0;
	cancel_delayed_work(&arp->scan_work);
	arp_queue_scan(arp, arp->mode == ARP_MODE_ENUMERATE ? ARP_QUIET_MS : 0);
}

/* Notify ARP Master is a Host Notify from the default address, with a word of 0. */
static void arp_host_notify(struct smbus_notify_listener *listener, u8 address, u16 word)
{
	if (address == ARP_DEFAULT_ADDRESS && !word)
		arp_queue_scan(container_of(listener, struct arp_master, listener),
			       ARP_NOTIFY_DELAY_MS);
}

/*
 * Start or stop listening for Notify ARP Master, as the settings demand. An enumerator
 * never listens, because the host address belongs to the master that assigns addresses.
 */
static int arp_update_listener(struct arp_master *arp)
{
	bool wanted = arp->listen_wanted && arp->mode == ARP_MODE_RESOLVE &&
		      arp->started && !arp->stopped;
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
	return arp_snoop_enable(arp, arp->snoop_wanted && arp->mode == ARP_MODE_ENUMERATE &&
				     arp->started && !arp->stopped);
}

/*
 * Update our two i2c targets for the present mode: the listener at 0x08, and the one that
 * snoops at 0x61. Failures are only logged.
 */
static void arp_update_targets(struct arp_master *arp)
{
	int ret;

	/* An adapter may support only one target, so stop snooping before listening starts. */
	if (arp->mode != ARP_MODE_ENUMERATE)
		arp_snoop_enable(arp, false);

	ret = arp_update_listener(arp);
	if (ret && ret != -EOPNOTSUPP)
		dev_warn(&arp->client->dev, "cannot hear Notify ARP Master: %pe\n", ERR_PTR(ret));

	ret = arp_update_snoop(arp);
	if (ret)
		dev_warn(&arp->client->dev, "cannot snoop: %pe\n", ERR_PTR(ret));
}

int arp_set_listen(struct arp_master *arp, bool listen)
{
	arp->listen_wanted = listen;

	return arp_update_listener(arp);
}

int arp_set_snoop(struct arp_master *arp, bool snoop)
{
	arp->snoop_wanted = snoop;

	return arp_update_snoop(arp);
}

int arp_set_mode(struct arp_master *arp, enum arp_mode mode)
{
	if (mode != ARP_MODE_IDLE && !arp_adapter_capable(arp->adapter))
		return -EOPNOTSUPP;

	arp->mode = mode;
	arp->bus.enumerate = mode == ARP_MODE_ENUMERATE;
	arp_update_targets(arp);
	arp_restart_scan(arp);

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

	/* Do not poll if a scan is due anyway, or while another master is running ARP. */
	if (arp->mode != ARP_MODE_IDLE && !atomic_read(&arp->scan_pending) &&
	    !arp_snoop_other_master_active(&arp->snoop) && arp_changed(&arp->bus))
		arp_restart_scan(arp);

	arp_schedule_poll(arp);
}

/*
 * Look up the devices at the addresses that another master has assigned. This does not
 * scan unless a lookup fails: a scan sends Assign Address, so two snooping enumerators
 * would trigger each other for ever.
 */
static void arp_snoop_work(struct work_struct *work)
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
			ret = arp_track_assignment(&arp->bus, address);

	if (ret == -EINPROGRESS) {
		/* Another master is still active. Retry later, from the address that failed. */
		set_bit(address - 1, assigned);
		queue_delayed_work(arp_workqueue, &arp->snoop.work, msecs_to_jiffies(ARP_RETRY_MS));
	} else if (ret) {
		arp_restart_scan(arp);
	} else {
		arp_clients_update(arp);
	}
}

/*
 * Allow clients to be registered, once our own client is in the adapter's list of
 * children. Returns false until then. The driver core adds our client to that list only
 * after our probe has returned.
 *
 * i2c_del_adapter() unregisters the children in the order of the list. If our clients
 * come after us in it, our remove() has unregistered them before the core reaches them.
 * So the core and this driver never unregister the same client at once.
 */
static bool arp_start(struct arp_master *arp)
{
	struct i2c_client *client = arp_get_client(arp, ARP_DEFAULT_ADDRESS);

	if (!client)
		return false;

	put_device(&client->dev);
	arp->started = true;
	arp_update_targets(arp);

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

	if (!atomic_read(&arp->scan_pending) || arp->mode == ARP_MODE_IDLE) {
		arp_clients_update(arp);
		return;
	}

	ret = arp_scan(arp);
	if (ret == -EINPROGRESS) {
		arp_queue_scan(arp, ARP_RETRY_MS);
		return;
	}

	/* A retry cannot help with an exhausted pool, or with a conflict of fixed devices. */
	if (!ret || ret == -ENOSPC || ret == -EADDRINUSE || arp->retries >= ARP_RETRIES) {
		arp->retries = 0;
		return;
	}

	arp->retries++;
	arp_queue_scan(arp, arp->bus.enumerate ? ARP_QUIET_MS : ARP_RETRY_MS);
}

void arp_scan_init(struct arp_master *arp)
{
	arp->listener.notify = arp_host_notify;
	strscpy(arp->status, "not scanned", sizeof(arp->status));
	INIT_DELAYED_WORK(&arp->scan_work, arp_scan_work);
	INIT_DELAYED_WORK(&arp->poll_work, arp_poll_work);
	INIT_DELAYED_WORK(&arp->snoop.work, arp_snoop_work);
}

/* Stop listening, snooping and scanning for good. The caller must not hold the master's lock. */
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
 * Scan during system resume, because devices that lost power need their addresses before
 * their drivers resume. Clients cannot be added or removed at this stage, so that is left
 * to the work item, which runs once its workqueue is thawed.
 */
void arp_scan_resume(struct arp_master *arp)
{
	guard(mutex)(&arp->lock);

	if (arp->mode == ARP_MODE_RESOLVE && !arp_report(arp, arp_resolve_adapter(arp)))
		queue_delayed_work(arp_workqueue, &arp->scan_work, 0);
	else
		arp_restart_scan(arp);
}
