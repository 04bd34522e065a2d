// SPDX-License-Identifier: GPL-2.0-only
/*
 * Registers a 1-Wire controller as a bus master of the kernel's w1 core.
 *
 * The w1 core's callbacks cannot report that a slot failed. So its slots are sent with
 * ONEWIRE_OP_UNATTENDED, which makes a missed deadline less likely. If one fails
 * anyway, the transaction so far is replayed, provided that w1-repeat.c knows this to
 * be harmless. Otherwise the transaction is abandoned: its remaining slots are not sent
 * and read as ones, and the next resets report no device, as if the device had been
 * unplugged. No write is thus committed with a wrong bit.
 *
 * Of struct w1_master, which <linux/w1.h> declares, the search callback uses bus_mutex,
 * search_count and dev. The only other user of that structure is w1-lock.c.
 */

#include <linux/completion.h>
#include <linux/delay.h>
#include <linux/fewwire-version.h>
#include <linux/irqflags.h>
#include <linux/ktime.h>
#include <linux/module.h>
#include <linux/onewire.h>
#include <linux/slab.h>
#include <linux/w1.h>

#include "w1-repeat.h"

#define W1_ALARM_SEARCH_COMMAND	0xec
/* The number of bytes of a transaction that are kept for a replay. */
#define ONEWIRE_W1_HISTORY	96
#define ONEWIRE_W1_REPLAYS	3
/* The maximum number of bytes to write between two checks of the quota (see quota.c). */
#define ONEWIRE_W1_CHUNK	64
/*
 * The pause before a replay. If only its last slot failed, a command may have started
 * to program an EEPROM.
 */
#define ONEWIRE_W1_SETTLE_US	15000
/*
 * How long resets fail after an abandoned transaction. It is longer than a temperature
 * conversion, so that w1_therm cannot go on to read the previous conversion's result.
 */
#define ONEWIRE_W1_ABSENT_MS	1500
/* How long probe waits for the first search. With wire.search_count=0 there is none. */
#define ONEWIRE_W1_SEARCH_MS	2000
#define ONEWIRE_W1_LINK		"w1_master"

/**
 * struct onewire_w1 - a bus master of the w1 core, protected by that core's bus_mutex
 * @master: the callbacks for the w1 core
 * @odev: the pseudo device that represents the wire
 * @pullup_us: the strong pull-up to apply after the next write
 * @history: the bytes since the reset, with 0xff for each byte that was read
 * @history_len: the length of @history, or -1 if the transaction cannot be replayed
 * @failed: the transaction has been abandoned
 * @absent_until: resets fail until this time, so that a w1 driver's own retries fail too
 * @known: the ROMs that the last full search found
 * @known_count: the length of @known
 * @searched: completed when the first search has reported its devices to the w1 core
 */
struct onewire_w1 {
	struct w1_bus_master master;
	struct onewire_device *odev;
	u32 pullup_us;
	u8 history[ONEWIRE_W1_HISTORY];
	int history_len;
	bool failed;
	ktime_t absent_until;
	u64 known[ONEWIRE_MAX_DEVICES];
	int known_count;
	struct completion searched;
};

/*
 * The w1 core's files are world-readable, so its traffic is subject to the quota that
 * limits unprivileged users' share of the wire's time. A pause between two slots does the
 * devices no harm. The wait is not killable, because the w1 core would cache the wrong data
 * from an aborted read.
 */
static void onewire_w1_wait_for_quota(struct onewire_controller *ctlr)
{
	while (onewire_quota_spent(ctlr))
		msleep(ONEWIRE_QUOTA_POLL_MS);
}

static int onewire_w1_op(struct onewire_w1 *w1, struct onewire_op *op)
{
	struct onewire_controller *ctlr = w1->odev->controller;
	int ret;

	onewire_w1_wait_for_quota(ctlr);
	onewire_quota_meter(ctlr, true);
	ret = onewire_run_op(ctlr, op);
	onewire_quota_meter(ctlr, false);

	return ret;
}

/* Send a reset and the first @len bytes of the history again. */
static int onewire_w1_replay(struct onewire_w1 *w1, unsigned int len)
{
	struct onewire_op reset = { .type = ONEWIRE_OP_RESET };
	struct onewire_op write = {
		.type = ONEWIRE_OP_WRITE,
		.flags = ONEWIRE_OP_UNATTENDED,
		.bits = len * BITS_PER_BYTE,
		.tx = w1->history,
	};
	int ret;

	fsleep(ONEWIRE_W1_SETTLE_US);

	ret = onewire_w1_op(w1, &reset);
	if (ret || !write.bits)
		return ret;

	return onewire_w1_op(w1, &write);
}

/*
 * Append an operation to the history. Returns the number of bytes that are then in the
 * history, or -1 if an earlier operation has made a replay impossible.
 */
static int onewire_w1_record(struct onewire_w1 *w1, const struct onewire_op *op)
{
	int len = DIV_ROUND_UP(op->bits, BITS_PER_BYTE), at = w1->history_len, kept;

	if (at < 0)
		return -1;

	/* The first bytes of a long operation are enough to decide whether it is repeatable. */
	kept = min(len, ONEWIRE_W1_HISTORY - at);
	if (op->rx)
		memset(w1->history + at, 0xff, kept);
	else
		memcpy(w1->history + at, op->tx, kept);

	/* Later operations cannot be replayed if this one cannot be rebuilt from the history. */
	if (kept < len || op->bits % BITS_PER_BYTE || op->pullup_us)
		w1->history_len = -1;
	else
		w1->history_len = at + len;

	return at + kept;
}

/* Run an operation. If it fails, replay the transaction if possible, or else abandon it. */
static void onewire_w1_run(struct onewire_w1 *w1, struct onewire_op *op)
{
	int before = w1->history_len;
	unsigned int replays;
	int len, ret;

	len = onewire_w1_record(w1, op);
	ret = onewire_w1_op(w1, op);

	if (ret && len >= 0 &&
	    onewire_w1_repeatable(w1->history, len, w1->known, w1->known_count)) {
		for (replays = 0; ret && replays < ONEWIRE_W1_REPLAYS; replays++) {
			ret = onewire_w1_replay(w1, before);
			if (!ret)
				ret = onewire_w1_op(w1, op);
		}
	}
	if (!ret)
		return;

	w1->failed = true;
	w1->absent_until = ktime_add_ms(ktime_get(), ONEWIRE_W1_ABSENT_MS);
	dev_warn_ratelimited(&w1->odev->dev, "a transaction was abandoned: %pe\n", ERR_PTR(ret));
}

/* Read @bits slots into @rx if that is not NULL, otherwise write them from @tx. */
static void onewire_w1_slots(struct onewire_w1 *w1, const u8 *tx, u8 *rx, unsigned int bits)
{
	struct onewire_op op = {
		.flags = ONEWIRE_OP_UNATTENDED,
		.bits = bits,
		.tx = tx,
		.rx = rx,
	};

	if (rx) {
		op.type = ONEWIRE_OP_READ;
	} else {
		op.type = ONEWIRE_OP_WRITE;
		op.pullup_us = w1->pullup_us;
	}

	w1->pullup_us = 0;
	if (bits && !w1->failed)
		onewire_w1_run(w1, &op);
	if (rx && w1->failed)
		memset(rx, 0xff, DIV_ROUND_UP(bits, BITS_PER_BYTE));
}

/* Begin a transaction. Returns 0 if a device is present, and 1 otherwise. */
static u8 onewire_w1_reset_bus(void *data)
{
	struct onewire_op op = { .type = ONEWIRE_OP_RESET };
	struct onewire_w1 *w1 = data;

	w1->history_len = 0;
	w1->failed = true;

	if (irqs_disabled())
		dev_err_once(&w1->odev->dev, "cannot work with the option wire.disable_irqs\n");
	else if (ktime_after(ktime_get(), w1->absent_until))
		w1->failed = onewire_w1_op(w1, &op);

	return w1->failed;
}

/* Touching a 1 is a read slot, and touching a 0 is a write-0 slot. */
static u8 onewire_w1_touch_bit(void *data, u8 bit)
{
	u8 level = 0;

	onewire_w1_slots(data, &level, bit ? &level : NULL, 1);

	return level & 1;
}

static void onewire_w1_write_block(void *data, const u8 *buf, int len)
{
	struct onewire_w1 *w1 = data;
	u32 pullup_us = w1->pullup_us;

	w1->pullup_us = 0;
	for (; len > ONEWIRE_W1_CHUNK; buf += ONEWIRE_W1_CHUNK, len -= ONEWIRE_W1_CHUNK)
		onewire_w1_slots(w1, buf, NULL, ONEWIRE_W1_CHUNK * BITS_PER_BYTE);

	w1->pullup_us = pullup_us;
	onewire_w1_slots(w1, buf, NULL, len * BITS_PER_BYTE);
}

static void onewire_w1_write_byte(void *data, u8 byte)
{
	onewire_w1_write_block(data, &byte, 1);
}

static u8 onewire_w1_read_block(void *data, u8 *buf, int len)
{
	struct onewire_w1 *w1 = data;

	onewire_w1_slots(w1, NULL, buf, len * BITS_PER_BYTE);

	return w1->failed ? 0 : len;
}

static u8 onewire_w1_read_byte(void *data)
{
	u8 byte;

	onewire_w1_read_block(data, &byte, 1);

	return byte;
}

/*
 * Store the length of the strong pull-up for the next write, which applies it and waits
 * for its end. The w1 core's call with 0 after that write therefore has nothing to
 * switch off.
 */
static u8 onewire_w1_set_pullup(void *data, int ms)
{
	struct onewire_w1 *w1 = data;

	w1->pullup_us = clamp_t(s64, (s64)ms * USEC_PER_MSEC, 0, ONEWIRE_MAX_PULLUP_US);

	return 0;
}

/*
 * Publish the w1 core's master to w1-lock.c and in sysfs, at the first search. Only the
 * w1 core's thread searches, so two calls cannot race.
 */
static void onewire_w1_link_master(struct onewire_controller *ctlr, struct w1_master *master)
{
	if (ctlr->w1.master)
		return;

	/* A task that sees the pointer must also see the master's mutexes initialised. */
	smp_store_release(&ctlr->w1.master, master);
	if (sysfs_create_link(&ctlr->dev.kobj, &master->dev.kobj, ONEWIRE_W1_LINK))
		dev_warn(&ctlr->dev, "cannot be linked to %s\n", dev_name(&master->dev));
}

/*
 * Replace the w1 core's search with onewire_search(), which retries and reports no
 * phantom devices. @found may use the bus, so it is called after bus_mutex has been
 * dropped.
 */
static void onewire_w1_search(void *data, struct w1_master *master, u8 command,
			      w1_slave_found_callback found)
{
	u64 *roms __free(kfree) = kmalloc_array(ONEWIRE_MAX_DEVICES, sizeof(*roms), GFP_KERNEL);
	unsigned int flags = command == W1_ALARM_SEARCH_COMMAND ? ONEWIRE_SEARCH_ALARM : 0;
	struct onewire_w1 *w1 = data;
	struct onewire_controller *ctlr = w1->odev->controller;
	int count = -EAGAIN, i;

	onewire_w1_link_master(ctlr, master);
	if (!roms)
		return;

	onewire_w1_wait_for_quota(ctlr);
	mutex_lock(&master->bus_mutex);

	/* Only an endless periodic search, with a negative search_count, may be deferred. */
	if (flags || master->search_count >= 0 || !onewire_search_can_wait(ctlr)) {
		onewire_quota_meter(ctlr, true);
		count = onewire_search(ctlr, flags, roms, ONEWIRE_MAX_DEVICES);
		onewire_quota_meter(ctlr, false);
	}

	/*
	 * If the search was deferred or the controller is suspended, report the last known
	 * devices, because the w1 core removes those that are not reported. Its thread is
	 * not freezable, and so also searches during a suspend.
	 */
	if (!flags && (count == -EAGAIN || count == -ESHUTDOWN)) {
		count = w1->known_count;
		memcpy(roms, w1->known, sizeof(w1->known));
	} else if (!flags && count >= 0) {
		w1->known_count = count;
		memcpy(w1->known, roms, count * sizeof(*roms));
	}

	mutex_unlock(&master->bus_mutex);

	for (i = 0; i < count; i++)
		found(master, roms[i]);
	complete_all(&w1->searched);
}

static int onewire_w1_register(struct onewire_w1 *w1)
{
	guard(mutex)(&w1->odev->controller->w1.lock);

	return w1_add_master_device(&w1->master);
}

static void onewire_w1_unregister(void *data)
{
	struct onewire_w1 *w1 = data;
	struct onewire_controller *ctlr = w1->odev->controller;

	guard(mutex)(&ctlr->w1.lock);

	w1_remove_master_device(&w1->master);
	sysfs_remove_link(&ctlr->dev.kobj, ONEWIRE_W1_LINK);
	ctlr->w1.master = NULL;
}

static int onewire_w1_probe(struct onewire_device *odev)
{
	struct onewire_w1 *w1 = devm_kzalloc(&odev->dev, sizeof(*w1), GFP_KERNEL);
	int ret;

	if (!w1)
		return -ENOMEM;

	w1->odev = odev;
	init_completion(&w1->searched);
	w1->master = (struct w1_bus_master){
		.data = w1,
		.reset_bus = onewire_w1_reset_bus,
		.touch_bit = onewire_w1_touch_bit,
		.write_byte = onewire_w1_write_byte,
		.write_block = onewire_w1_write_block,
		.read_byte = onewire_w1_read_byte,
		.read_block = onewire_w1_read_block,
		.set_pullup = onewire_w1_set_pullup,
		.search = onewire_w1_search,
	};

	ret = onewire_w1_register(w1);
	if (ret)
		return ret;

	/* As on a wire without w1, let the devices exist by the time the controller has probed. */
	wait_for_completion_timeout(&w1->searched, msecs_to_jiffies(ONEWIRE_W1_SEARCH_MS));
	dev_info(&odev->dev, "the w1 core has this wire\n");

	return devm_add_action_or_reset(&odev->dev, onewire_w1_unregister, w1);
}

static const struct onewire_device_id onewire_w1_ids[] = {
	{ .family = ONEWIRE_FAMILY_W1 },
	{ }
};
MODULE_ALIAS("onewire:100");

static struct onewire_driver onewire_w1_driver = {
	.driver.name = "onewire-w1",
	.id_table = onewire_w1_ids,
	.probe = onewire_w1_probe,
};
module_onewire_driver(onewire_w1_driver);

MODULE_DESCRIPTION("1-Wire controllers as masters of the w1 core");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
