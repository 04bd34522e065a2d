// SPDX-License-Identifier: GPL-2.0-only
/*
 * 1-Wire transactions: locking the wire, selecting a device, choosing a speed, and
 * retrying.
 *
 * "The quota" is the share of a wire's time that unprivileged users may take. See quota.c.
 */

#include <linux/delay.h>
#include <linux/export.h>
#include <linux/sched/signal.h>

#include "internal.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

/*
 * The number of attempts, by kind of failure. A missed deadline gets the most, because
 * it is caused by this machine's latency and is transient.
 */
#define ONEWIRE_LATE_TRIES		8
#define ONEWIRE_FAULT_TRIES		4
#define ONEWIRE_NO_RESPONSE_TRIES	2
/* Attempts at overdrive speed before a transaction falls back to standard speed. */
#define ONEWIRE_OVERDRIVE_TRIES		2
/* Such fallbacks in a row before overdrive is disabled for the device. */
#define ONEWIRE_OVERDRIVE_FAILURES	3

#define ONEWIRE_ANY_DEVICE	(ONEWIRE_SKIP_ROM | ONEWIRE_NO_ROM)
#define ONEWIRE_CHECKS		(ONEWIRE_CHECK_CRC8 | ONEWIRE_CHECK_CRC16)

/* One message to one device, across all attempts to send it. */
struct onewire_transaction {
	struct onewire_controller *ctlr;
	const struct onewire_message *msg;
	u64 rom;
	/* The device supports Resume, which selects it again without sending its ROM. */
	bool can_resume;
	/* ONEWIRE_OP_OVERDRIVE while the transaction uses that speed, otherwise 0. */
	unsigned int op_flags;
	/* The last attempt selected the device, so some of the message may have been sent. */
	bool sent;
};

/* Return true if a device on the wire, declared in firmware or found by a search, has @quirk. */
static bool onewire_has_quirk(const struct onewire_controller *ctlr, unsigned int quirk)
{
	return (ctlr->fwnode_quirks | ctlr->found_quirks) & quirk;
}

/*
 * Pass one operation to the controller, with the speed and timing that the wire and the
 * selected device need. The caller holds bus_lock.
 */
int onewire_op(struct onewire_controller *ctlr, struct onewire_op *op)
{
	unsigned int flags = op->flags;
	int ret;

	lockdep_assert_held(&ctlr->bus_lock);

	if (!ctlr->ops)
		return -ENODEV;
	if (READ_ONCE(ctlr->halted))
		return -ESHUTDOWN;

	if (op->type == ONEWIRE_OP_RESET) {
		ctlr->owner = current;
		ctlr->speed_flag = op->flags & ONEWIRE_OP_OVERDRIVE;
		ctlr->single_device = false;
	}

	if (ctlr->overdrive_only) {
		op->flags |= ONEWIRE_OP_OVERDRIVE;
		op->timing = &onewire_overdrive_only_timing;
	} else if (op->flags & ONEWIRE_OP_OVERDRIVE) {
		op->timing = ctlr->timing;
	} else {
		op->timing = NULL;
	}
	if (onewire_has_quirk(ctlr, ONEWIRE_QUIRK_LONG_SLOTS) &&
	    !(op->flags & ONEWIRE_OP_OVERDRIVE))
		op->flags |= ONEWIRE_OP_LONG_SLOTS;

	/* Charge the operation to the quota if this task has called onewire_quota_meter(). */
	if (READ_ONCE(ctlr->metered_task) == current)
		ret = onewire_quota_run(ctlr, op);
	else
		ret = ctlr->ops->run(ctlr->priv, op);
	op->flags = flags;

	return ret;
}

/* Make the next transaction select its device, and switch it to overdrive, from scratch. */
static void onewire_forget_selection(struct onewire_controller *ctlr)
{
	ctlr->resume_rom = 0;
	ctlr->overdrive_rom = 0;
}

/* Forget the selection, and let no task continue the transaction. The caller holds bus_lock. */
void onewire_abort_transaction(struct onewire_controller *ctlr)
{
	onewire_forget_selection(ctlr);
	ctlr->owner = NULL;
}

/* Change the wire's speed mode. A transaction begun at the old speed cannot be continued. */
void onewire_set_overdrive_only(struct onewire_controller *ctlr, bool on)
{
	guard(mutex)(&ctlr->bus_lock);

	WRITE_ONCE(ctlr->overdrive_only, on);
	onewire_abort_transaction(ctlr);
}

static int onewire_write(struct onewire_controller *ctlr, unsigned int op_flags, const void *tx,
			 size_t len, u32 pullup_us)
{
	struct onewire_op op = {
		.type = ONEWIRE_OP_WRITE,
		.flags = op_flags,
		.bits = len * BITS_PER_BYTE,
		.tx = tx,
		.pullup_us = pullup_us,
	};

	return len ? onewire_op(ctlr, &op) : 0;
}

/* Send a reset and then the ROM command @command, or only the reset if @command is 0. */
int onewire_rom_command(struct onewire_controller *ctlr, unsigned int op_flags, u8 command)
{
	struct onewire_op reset = { .type = ONEWIRE_OP_RESET, .flags = op_flags };
	int ret;

	ctlr->resume_rom = 0;
	/* A reset at standard speed takes every device out of overdrive. */
	if (!(op_flags & ONEWIRE_OP_OVERDRIVE))
		ctlr->overdrive_rom = 0;

	ret = onewire_op(ctlr, &reset);
	if (ret || !command)
		return ret;

	return onewire_write(ctlr, op_flags, &command, 1, 0);
}

/*
 * Switch the device to overdrive. The command is sent at standard speed and the ROM at
 * overdrive speed. Every part with overdrive receives that ROM up to the first bit that
 * differs from its own, so the timing must suit them all. The default timing does, unless
 * the wire has a slower part, which ONEWIRE_QUIRK_LONG_OVERDRIVE_ROM indicates.
 */
static int onewire_overdrive_match(struct onewire_transaction *t)
{
	struct onewire_controller *ctlr = t->ctlr;
	const struct onewire_timing *own = ctlr->timing;
	__le64 rom = cpu_to_le64(t->rom);
	int ret;

	if (onewire_has_quirk(ctlr, ONEWIRE_QUIRK_LONG_OVERDRIVE_ROM))
		ctlr->timing = &onewire_long_rom_timing;
	ret = onewire_rom_command(ctlr, 0, ONEWIRE_OVERDRIVE_MATCH_ROM);
	if (!ret)
		ret = onewire_write(ctlr, t->op_flags, &rom, sizeof(rom), 0);
	ctlr->timing = own;

	return ret;
}

static int onewire_match_rom(struct onewire_transaction *t)
{
	__le64 rom = cpu_to_le64(t->rom);
	int ret;

	ret = onewire_rom_command(t->ctlr, t->op_flags, ONEWIRE_MATCH_ROM);
	if (ret)
		return ret;

	return onewire_write(t->ctlr, t->op_flags, &rom, sizeof(rom), 0);
}

/* Select the device with Search ROM, which fails with -ENXIO if the device is absent. */
static int onewire_select_by_search(struct onewire_transaction *t)
{
	struct onewire_controller *ctlr = t->ctlr;
	struct onewire_op search = {
		.type = ONEWIRE_OP_SEARCH,
		.flags = t->op_flags,
		.path = t->rom,
	};
	int ret;

	ret = onewire_rom_command(ctlr, t->op_flags, ONEWIRE_SEARCH_ROM);
	if (ret)
		return ret;

	ret = onewire_op(ctlr, &search);
	if (ret)
		return ret;
	if (search.path != t->rom)
		return -ENXIO;

	/* A search at overdrive speed does not see the devices that are at standard speed. */
	ctlr->single_device = !search.forks && !t->op_flags && !ctlr->overdrive_only;

	return 0;
}

/* Send the reset and the ROM command that address the transaction's device. */
static int onewire_select(struct onewire_transaction *t)
{
	struct onewire_controller *ctlr = t->ctlr;
	unsigned int flags = t->msg->flags;
	int ret;

	ctlr->timing = onewire_overdrive_timing(t->rom);

	if (flags & ONEWIRE_SKIP_ROM)
		return onewire_rom_command(ctlr, 0, ONEWIRE_SKIP);
	if (flags & ONEWIRE_NO_ROM)
		return onewire_rom_command(ctlr, 0, 0);

	/*
	 * Switch the device to overdrive if it is not there yet. It is then selected again
	 * below, starting with a reset at overdrive speed, whose presence pulse confirms
	 * the change of speed.
	 */
	if (t->op_flags & ONEWIRE_OP_OVERDRIVE && ctlr->overdrive_rom != t->rom) {
		ret = onewire_overdrive_match(t);
		if (ret)
			return ret;
		ctlr->overdrive_rom = t->rom;
		ctlr->resume_rom = t->rom;
	}

	ctlr->single_device = false;
	if (flags & ONEWIRE_PROVE)
		ret = onewire_select_by_search(t);
	else if (t->can_resume && ctlr->resume_rom == t->rom)
		ret = onewire_rom_command(ctlr, t->op_flags, ONEWIRE_RESUME);
	else
		ret = onewire_match_rom(t);
	ctlr->resume_rom = t->rom;

	return ret;
}

/* Run the transaction once. */
static int onewire_attempt(struct onewire_transaction *t)
{
	const struct onewire_message *msg = t->msg;
	unsigned int op_flags = t->op_flags | (msg->flags & ONEWIRE_WATCH ? ONEWIRE_OP_WATCH : 0);
	struct onewire_op read = {
		.type = ONEWIRE_OP_READ,
		.flags = op_flags,
		.bits = msg->rx_len * BITS_PER_BYTE,
		.rx = msg->rx,
	};
	int ret;

	ret = onewire_select(t);
	t->sent = !ret;
	if (ret)
		return ret;

	ret = onewire_write(t->ctlr, op_flags, msg->tx, msg->tx_len, msg->pullup_us);
	if (ret || !msg->rx_len)
		return ret;

	ret = onewire_op(t->ctlr, &read);
	if (ret)
		return ret;

	return onewire_check_response(msg);
}

/*
 * Reserve hardware that this wire shares with others, until onewire_hw_put(). Otherwise
 * another wire could delay a transaction for so long that a device's busy status is
 * missed. Calls nest, and the caller holds bus_lock.
 */
static void onewire_hw_get(struct onewire_controller *ctlr)
{
	if (!ctlr->hw_users++ && ctlr->ops && ctlr->ops->begin)
		ctlr->ops->begin(ctlr->priv);
}

static void onewire_hw_put(struct onewire_controller *ctlr)
{
	if (!--ctlr->hw_users && ctlr->ops && ctlr->ops->end)
		ctlr->ops->end(ctlr->priv);
}

/* Report an attempt's result to the controller, for its statistics and its calibration. */
static void onewire_count_attempt(struct onewire_controller *ctlr, unsigned int attempt, int result)
{
	/*
	 * After failures, the callback may drive the line to measure its rise time again. A
	 * halted controller must not do that.
	 */
	if (ctlr->ops && ctlr->ops->count && !READ_ONCE(ctlr->halted))
		ctlr->ops->count(ctlr->priv, attempt, result);
}

/* Count an attempt that ended with @result, and return true if another should be made. */
bool onewire_should_retry(struct onewire_controller *ctlr, struct onewire_tries *tries, int result)
{
	/*
	 * A search may well find the wire empty. So for a search, -ENXIO is not reported as
	 * a failure, nor the attempt after it as a retry.
	 */
	if (tries->polling)
		onewire_count_attempt(ctlr, tries->attempt - tries->no_response,
				      result == -ENXIO ? 0 : result);
	else
		onewire_count_attempt(ctlr, tries->attempt, result);
	tries->attempt++;
	if (!result)
		return false;

	/* After a failure, the devices' selection and speed are unknown. */
	onewire_forget_selection(ctlr);

	switch (result) {
	case -ETIME:
		return ++tries->late < ONEWIRE_LATE_TRIES;
	case -ENXIO:
		return ++tries->no_response < ONEWIRE_NO_RESPONSE_TRIES;
	case -EBADMSG:
	case -EPROTO:
	case -EBUSY:
		return ++tries->faults < ONEWIRE_FAULT_TRIES;
	default:
		return false;
	}
}

/*
 * Record whether a successful transaction @worked at overdrive speed or had to fall
 * back. Disable the device's overdrive after several fallbacks in a row, or at once if
 * the controller can never meet the part's timing (@unsupported).
 */
static void onewire_update_overdrive(struct onewire_device *odev, bool worked, bool unsupported)
{
	odev->overdrive_failures = worked ? 0 : odev->overdrive_failures + 1;
	if (!unsupported && odev->overdrive_failures < ONEWIRE_OVERDRIVE_FAILURES)
		return;

	WRITE_ONCE(odev->overdrive, false);
	odev->overdrive_failures = 0;
	dev_notice(&odev->dev, "overdrive does not work here: using standard speed\n");
}

/*
 * Attempt the transaction until it succeeds or runs out of retries. If it fails at
 * overdrive speed, it gets a fresh set of retries at standard speed. A message without
 * ONEWIRE_REPEATABLE gets no retry at either speed once its device has been selected.
 */
static int onewire_run_with_retries(struct onewire_transaction *t, struct onewire_device *odev)
{
	bool again, had_bad_crc = false, fell_back = false, unsupported = false;
	struct onewire_tries tries = { };
	int ret;

	do {
		onewire_hw_get(t->ctlr);
		ret = onewire_attempt(t);
		onewire_hw_put(t->ctlr);
		trace_onewire_transaction(t->ctlr->id, t->rom, t->msg, t->op_flags, tries.attempt,
					  ret);
		had_bad_crc |= ret == -EBADMSG;
		again = onewire_should_retry(t->ctlr, &tries, ret);

		if (t->sent && !(t->msg->flags & ONEWIRE_REPEATABLE))
			break;

		/* Fall back to standard speed if the attempts at overdrive speed are used up. */
		if (ret && t->op_flags && (!again || tries.attempt == ONEWIRE_OVERDRIVE_TRIES)) {
			tries = (struct onewire_tries){ .attempt = tries.attempt };
			t->op_flags = 0;
			/*
			 * A controller without holds_overdrive() has fixed timing, so its
			 * -ERANGE is permanent.
			 */
			unsupported = ret == -ERANGE && !t->ctlr->ops->holds_overdrive;
			fell_back = true;
			again = true;
		}
	} while (again);

	/* A transaction that also failed at standard speed says nothing about overdrive. */
	if (odev && !ret && (t->op_flags || fell_back))
		onewire_update_overdrive(odev, !fell_back, unsupported);

	/* The device sent a corrupt response and then none, so it has been disconnected. */
	if (ret == -ENXIO && had_bad_crc)
		return -ENOLINK;

	return ret;
}

/* Validate a message's lengths and flags, and the ROM that it is addressed to. */
int onewire_message_check(u64 rom, const struct onewire_message *msg)
{
	unsigned int flags = msg->flags, any = flags & ONEWIRE_ANY_DEVICE;
	unsigned int checks = flags & ONEWIRE_CHECKS;

	if (msg->tx_len > ONEWIRE_MAX_LEN || msg->rx_len > ONEWIRE_MAX_LEN)
		return -EMSGSIZE;
	if (msg->pullup_us > ONEWIRE_MAX_PULLUP_US)
		return -ERANGE;

	if (flags & ~(ONEWIRE_REPEATABLE | ONEWIRE_CHECKS | ONEWIRE_ANY_DEVICE |
		      ONEWIRE_OVERDRIVE | ONEWIRE_PROVE | ONEWIRE_WATCH) ||
	    checks == ONEWIRE_CHECKS || (checks && msg->rx_len < 2) ||
	    (msg->pullup_us && !msg->tx_len))
		return -EINVAL;

	/* A message has either a valid ROM, or one of the flags that address any device. */
	if (!any)
		return onewire_rom_valid(rom) ? 0 : -EINVAL;
	if (rom || any == ONEWIRE_ANY_DEVICE || flags & (ONEWIRE_OVERDRIVE | ONEWIRE_PROVE))
		return -EINVAL;

	return 0;
}

/*
 * Decide whether a transaction with @odev starts at overdrive speed. The controller is
 * asked each time, because its answer depends on the CPU's clock rate, which may
 * change.
 */
static bool onewire_use_overdrive(struct onewire_device *odev)
{
	struct onewire_controller *ctlr = odev->controller;
	bool fast_enough;

	if (!(odev->abilities & ONEWIRE_CAN_OVERDRIVE) || !READ_ONCE(odev->overdrive))
		return false;
	if (!ctlr->ops || !ctlr->ops->holds_overdrive || READ_ONCE(ctlr->halted))
		return true;

	fast_enough = ctlr->ops->holds_overdrive(ctlr->priv);
	WRITE_ONCE(odev->too_slow, !fast_enough);
	if (!fast_enough && !odev->was_too_slow)
		dev_notice(&odev->dev,
			   "overdrive does not work here while the CPU or the line is this slow: using standard speed\n");
	odev->was_too_slow |= !fast_enough;

	return fast_enough;
}

/*
 * Validate and run a message, with retries. With an @odev, the device's abilities and
 * its overdrive setting decide whether Resume and overdrive are used. Without one,
 * Resume is not used and the message's flags choose the speed. The caller holds
 * bus_lock.
 */
int onewire_message_run(struct onewire_controller *ctlr, u64 rom,
			const struct onewire_message *msg, struct onewire_device *odev)
{
	struct onewire_transaction t = { .ctlr = ctlr, .msg = msg, .rom = rom };
	int ret;

	ret = onewire_message_check(rom, msg);
	if (ret)
		return ret;

	t.can_resume = odev && odev->abilities & ONEWIRE_CAN_RESUME;
	/* An overdrive-only wire needs no change of speed, and has none to fall back to. */
	if (!ctlr->overdrive_only &&
	    (odev ? onewire_use_overdrive(odev) : msg->flags & ONEWIRE_OVERDRIVE))
		t.op_flags = ONEWIRE_OP_OVERDRIVE;

	return onewire_run_with_retries(&t, odev);
}

/**
 * onewire_bus_lock() - get exclusive use of the wire across several calls
 * @ctlr: the controller
 *
 * Until onewire_bus_unlock(), the caller may use only the functions whose names
 * end in _locked on this wire. A suspend or an unbind waits for it, and so do
 * the other channels of a DS2482-800.
 */
void onewire_bus_lock(struct onewire_controller *ctlr)
{
	mutex_lock(&ctlr->bus_lock);
	onewire_hw_get(ctlr);
}
EXPORT_SYMBOL_GPL(onewire_bus_lock);

/**
 * onewire_bus_unlock() - release the wire after onewire_bus_lock()
 * @ctlr: the controller
 */
void onewire_bus_unlock(struct onewire_controller *ctlr)
{
	onewire_hw_put(ctlr);
	mutex_unlock(&ctlr->bus_lock);
}
EXPORT_SYMBOL_GPL(onewire_bus_unlock);

/**
 * onewire_quota_lock() - onewire_bus_lock(), for the reader of a world-readable file
 * @ctlr: the controller
 *
 * If the caller is unprivileged, all the time until onewire_quota_unlock() is charged to
 * the quota. While the quota is spent, this function sleeps briefly and has the system
 * call restarted. An unbind waits for every running show() of the device's files. The
 * restart makes each waiting reader return from its show(), so that no number of readers
 * can delay an unbind.
 *
 * Context: a system call, which must return the error.
 * Return: 0 with the wire locked, or -ERESTARTNOINTR.
 */
int onewire_quota_lock(struct onewire_controller *ctlr)
{
	if (mutex_lock_interruptible(&ctlr->bus_lock))
		return restart_syscall();

	if (onewire_quota_spent(ctlr)) {
		mutex_unlock(&ctlr->bus_lock);
		msleep_interruptible(ONEWIRE_QUOTA_POLL_MS);
		return restart_syscall();
	}
	onewire_hw_get(ctlr);
	onewire_quota_start(ctlr);

	return 0;
}
EXPORT_SYMBOL_GPL(onewire_quota_lock);

/**
 * onewire_quota_unlock() - charge the quota and release the wire after onewire_quota_lock()
 * @ctlr: the controller
 */
void onewire_quota_unlock(struct onewire_controller *ctlr)
{
	onewire_quota_stop(ctlr);
	onewire_bus_unlock(ctlr);
}
EXPORT_SYMBOL_GPL(onewire_quota_unlock);

/**
 * onewire_transfer_locked() - onewire_transfer(), under onewire_bus_lock()
 * @odev: the device
 * @msg: the message
 *
 * Return: as from onewire_transfer().
 */
int onewire_transfer_locked(struct onewire_device *odev, const struct onewire_message *msg)
{
	if (msg->flags & (ONEWIRE_NO_ROM | ONEWIRE_OVERDRIVE))
		return -EINVAL;

	if (msg->flags & ONEWIRE_SKIP_ROM)
		return onewire_message_run(odev->controller, 0, msg, NULL);

	return onewire_message_run(odev->controller, odev->rom, msg, odev);
}
EXPORT_SYMBOL_GPL(onewire_transfer_locked);

/**
 * onewire_transfer() - select a device and exchange a message with it
 * @odev: the device. With ONEWIRE_SKIP_ROM, it only identifies the wire.
 * @msg: the message
 *
 * 1-Wire has no acknowledge, so only a CRC check or ONEWIRE_PROVE, which selects the
 * device by a search, shows that the device was present.
 *
 * A failed attempt is retried from the reset. Without ONEWIRE_REPEATABLE, that happens
 * only if the attempt failed before the device was selected.
 *
 * Context: may sleep.
 * Return:
 * * 0 - every slot was on time, and the response passed its check
 * * -ENXIO - no presence pulse, or no response
 * * -ENOLINK - a corrupt response, and then none
 * * -EBADMSG - the response failed its CRC
 * * -EPROTO - the line was low when it should not have been
 * * -EBUSY - the line is stuck
 * * -ETIME - the controller missed deadlines
 * * -ECOMM - the controller is a bridge, and does not answer
 * * -ESHUTDOWN - the controller is suspended or shut down
 * * -ERANGE - the controller cannot meet the timing, or the strong pull-up is too long
 * * -EMSGSIZE, -EINVAL - a bad message
 */
int onewire_transfer(struct onewire_device *odev, const struct onewire_message *msg)
{
	/* The wait is not killable, because a killed caller may have device settings to restore. */
	guard(mutex)(&odev->controller->bus_lock);

	return onewire_transfer_locked(odev, msg);
}
EXPORT_SYMBOL_GPL(onewire_transfer);

/*
 * Check whether the caller may add slots to the current transaction. Normally only the task
 * that sent the reset may.
 *
 * The w1 core has its own lock, and lets one task continue what another began, so on its
 * wires any task may. The exception is a transaction of w1.holder. That task is not part of
 * the w1 core: it has locked that core out with onewire_w1_lock(), for a raw transfer or a
 * line test.
 */
static bool onewire_may_continue(const struct onewire_controller *ctlr)
{
	if (ctlr->owner == current)
		return true;

	return ctlr->for_w1 && ctlr->owner && ctlr->owner != READ_ONCE(ctlr->w1.holder);
}

/**
 * onewire_run_op_locked() - onewire_run_op(), under onewire_bus_lock()
 * @ctlr: the controller
 * @op: the operation
 *
 * Return: as from onewire_run_op().
 */
int onewire_run_op_locked(struct onewire_controller *ctlr, struct onewire_op *op)
{
	struct onewire_tries tries = { };
	unsigned int flags = op->flags;
	int ret;

	if (op->type == ONEWIRE_OP_RESET) {
		/* The caller may go on to send any ROM command, which the core does not track. */
		onewire_forget_selection(ctlr);

		do {
			ret = onewire_op(ctlr, op);
		} while (onewire_should_retry(ctlr, &tries, ret));

		return ret;
	}

	if (!onewire_may_continue(ctlr))
		return -ECANCELED;

	op->flags |= ctlr->speed_flag;
	ret = onewire_op(ctlr, op);
	op->flags = flags;

	return ret;
}
EXPORT_SYMBOL_GPL(onewire_run_op_locked);

/**
 * onewire_program_pulse_locked() - put 12 V on the wire, to program an EPROM
 * @ctlr: the controller, under onewire_bus_lock()
 *
 * 12 V damages other kinds of chip. The current transaction must therefore have
 * selected the EPROM by a search (ONEWIRE_PROVE), and that search must have seen no other
 * device.
 *
 * Return: 0, -EOPNOTSUPP if the controller cannot generate the pulse, -ENOTUNIQ if the
 * device is not known to be the only one, or an error as from onewire_run_op().
 */
int onewire_program_pulse_locked(struct onewire_controller *ctlr)
{
	lockdep_assert_held(&ctlr->bus_lock);

	if (!ctlr->ops)
		return -ENODEV;
	if (READ_ONCE(ctlr->halted))
		return -ESHUTDOWN;
	if (!ctlr->ops->program_pulse)
		return -EOPNOTSUPP;
	if (ctlr->owner != current)
		return -ECANCELED;
	if (!ctlr->single_device)
		return -ENOTUNIQ;

	return ctlr->ops->program_pulse(ctlr->priv);
}
EXPORT_SYMBOL_GPL(onewire_program_pulse_locked);

/**
 * onewire_run_op() - begin a transaction with a reset, or continue the caller's last one
 * @ctlr: the controller
 * @op: the operation. Only a reset is retried. After a reset at overdrive speed, the slots
 *	of the same transaction use that speed too.
 *
 * Other tasks may use the wire between two calls. To prevent that, use
 * onewire_bus_lock() and onewire_run_op_locked().
 *
 * Return: the controller's result, or -ECANCELED, with nothing sent, if another task's
 * transaction or a suspend has ended the caller's transaction.
 */
int onewire_run_op(struct onewire_controller *ctlr, struct onewire_op *op)
{
	guard(mutex)(&ctlr->bus_lock);

	return onewire_run_op_locked(ctlr, op);
}
EXPORT_SYMBOL_GPL(onewire_run_op);
