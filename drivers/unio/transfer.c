// SPDX-License-Identifier: GPL-2.0-only
/*
 * Run UNI/O commands on a controller: validation, locking, retries and the choice of error
 * code.
 */

#include <linux/export.h>
#include <linux/sched/signal.h>

#include "internal.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

/* How many attempts a command gets, by the way in which they fail. */

/* A missed deadline is temporary and says nothing about the wire, so it gets more attempts. */
#define UNIO_LATE_TRIES		6
/* For a NoSAK after the address has been acknowledged, a malformed bit, or a stuck line. */
#define UNIO_FAULT_TRIES	3
/*
 * For an unanswered address. A chip that has just been powered uses the first attempt to wake
 * up.
 */
#define UNIO_NO_ANSWER_TRIES	2
/* For an unanswered address on a noisy wire, where a glitch can make a device miss the start. */
#define UNIO_NOISY_TRIES	8

int unio_command_check(const struct unio_command *cmd)
{
	if (cmd->tx_len > UNIO_MAX_LEN || cmd->rx_len > UNIO_MAX_LEN)
		return -EMSGSIZE;
	if (!unio_addr_valid(cmd->addr) || (cmd->rx_len && !cmd->tx_len) ||
	    cmd->flags & ~(UNIO_REPEATABLE | UNIO_HOLD | UNIO_SAME_ANSWER))
		return -EINVAL;

	return 0;
}

/*
 * Attempt a command until it succeeds, runs out of attempts, or is not safe to repeat.
 * Return the result of the last attempt, and raise *@reach to the furthest that any attempt
 * got.
 */
static int unio_command_retry(struct unio_controller *ctlr, const struct unio_command *cmd,
			      enum unio_reach *reach)
{
	unsigned int late = 0, faults = 0, unanswered = 0, max_unanswered;
	struct unio_attempt attempt = { };
	int ret;

	for (;; attempt.number++) {
		attempt.reach = UNIO_REACHED_NOBODY;
		ret = ctlr->ops->transfer(ctlr->priv, cmd, &attempt);
		trace_unio_command(ctlr->id, cmd, attempt.number, ret);

		*reach = max(*reach, attempt.reach);
		/*
		 * The device may have acted on the command, so repeat it only if that is
		 * harmless.
		 */
		if (attempt.reach == UNIO_REACHED_COMMAND && !(cmd->flags & UNIO_REPEATABLE))
			return ret;

		switch (ret) {
		case -ETIME:
			if (++late < UNIO_LATE_TRIES)
				continue;
			break;
		case -ENXIO:
			max_unanswered = attempt.noisy ? UNIO_NOISY_TRIES : UNIO_NO_ANSWER_TRIES;
			if (++unanswered < max_unanswered)
				continue;
			break;
		case -EREMOTEIO:
		case -EPROTO:
		case -EBUSY:
			if (++faults < UNIO_FAULT_TRIES)
				continue;
			break;
		}

		return ret;
	}
}

/*
 * Find out why a command failed with @err after the device had answered. A device that
 * refuses a byte, a device that has been unplugged, and a line that has just been shorted
 * all look the same within a command. Polling the address tells them apart.
 */
static int unio_command_diagnose(struct unio_controller *ctlr, u16 addr, int err)
{
	struct unio_command poll = { .addr = addr };
	enum unio_reach reach = UNIO_REACHED_NOBODY;
	int ret = unio_command_retry(ctlr, &poll, &reach);

	if (ret == -ENXIO)
		return -ENOLINK;

	return ret == -EBUSY ? ret : err;
}

/* Return 0 if the controller can be used, -ENODEV if it is gone, or -ESHUTDOWN if it is halted. */
static int unio_check_available(struct unio_controller *ctlr)
{
	lockdep_assert_held(&ctlr->bus_lock);

	if (!ctlr->ops)
		return -ENODEV;

	return ctlr->halted ? -ESHUTDOWN : 0;
}

static int unio_command_run_locked(struct unio_controller *ctlr, const struct unio_command *cmd)
{
	enum unio_reach reach = UNIO_REACHED_NOBODY;
	int ret;

	ret = unio_command_check(cmd);
	if (ret)
		return ret;

	ret = unio_check_available(ctlr);
	if (ret)
		return ret;

	ret = unio_command_retry(ctlr, cmd, &reach);
	/* No attempt got an answer to the address, so there is nothing more to find out. */
	if (reach == UNIO_REACHED_NOBODY)
		return ret;
	if (ret == -EREMOTEIO || ret == -EPROTO)
		return unio_command_diagnose(ctlr, cmd->addr, ret);

	/* An earlier attempt was answered, so a device that is silent now has been lost. */
	return ret == -ENXIO ? -ENOLINK : ret;
}

/* Run a command with retries. Return 0, -ENODEV, or one of the errors of unio_transfer(). */
int unio_command_run(struct unio_controller *ctlr, const struct unio_command *cmd)
{
	int ret;

	/* A fatal signal takes effect here, between commands, and never within a command. */
	if (fatal_signal_pending(current) || mutex_lock_killable(&ctlr->bus_lock))
		return -EINTR;

	ret = unio_command_run_locked(ctlr, cmd);
	mutex_unlock(&ctlr->bus_lock);

	return ret;
}

/**
 * unio_transfer() - run one command on a device
 * @udev: the device
 * @tx: the command byte and what follows it
 * @tx_len: the number of bytes at @tx, at most UNIO_MAX_LEN. 0 polls the device.
 * @rx: the buffer for the answer. Its contents are undefined after an error.
 * @rx_len: the number of bytes to receive, at most UNIO_MAX_LEN
 * @flags: UNIO_REPEATABLE lets the core retry the command even after the device may have
 *	acted on it. Without this flag, such a retry is left to the caller.
 *	UNIO_SAME_ANSWER, in addition, lets the controller compare two answers.
 *	UNIO_CLEANUP sends the command even if the caller has a fatal signal pending.
 *
 * Context: may sleep.
 * Return:
 * * 0 - the device acknowledged every byte, and every deadline was met
 * * -ENXIO - no device answers at the address
 * * -ENOLINK - the device answered at first, and then stopped answering
 * * -EREMOTEIO - the device refused a byte
 * * -EPROTO - the device's answer was malformed
 * * -EBUSY - the line is stuck
 * * -ETIME - the controller missed deadlines
 * * -EINTR - the caller has been killed, and nothing was sent
 * * -ESHUTDOWN - the controller is suspended or shut down
 * * -EMSGSIZE, -EINVAL - bad arguments
 */
int unio_transfer(struct unio_device *udev, const void *tx, size_t tx_len, void *rx,
		  size_t rx_len, unsigned int flags)
{
	struct unio_command cmd = {
		.addr = udev->addr,
		.flags = (flags & ~UNIO_CLEANUP) | (udev->hold ? UNIO_HOLD : 0),
		.tx = tx,
		.tx_len = tx_len,
		.rx = rx,
		.rx_len = rx_len,
	};

	if (flags & ~(UNIO_REPEATABLE | UNIO_SAME_ANSWER | UNIO_CLEANUP))
		return -EINVAL;
	if (!(flags & UNIO_CLEANUP))
		return unio_command_run(udev->controller, &cmd);

	guard(mutex)(&udev->controller->bus_lock);

	return unio_command_run_locked(udev->controller, &cmd);
}
EXPORT_SYMBOL_GPL(unio_transfer);

/**
 * unio_burst_len() - get the length of the longest command that system load cannot disturb
 * @udev: the device
 *
 * A longer command works too, but an interrupt may make it miss a deadline and be retried.
 *
 * Context: may sleep.
 * Return: the most that tx_len and rx_len of unio_transfer() should add up to. This may be 0,
 * and it changes with the controller's settings.
 */
size_t unio_burst_len(struct unio_device *udev)
{
	struct unio_controller *ctlr = udev->controller;
	/* Each command begins with the start header and the address. */
	size_t len, prefix = 1 + unio_addr_len(udev->addr);

	guard(mutex)(&ctlr->bus_lock);

	if (!ctlr->ops || !ctlr->ops->burst_len)
		return UNIO_MAX_LEN;

	len = ctlr->ops->burst_len(ctlr->priv);
	if (len <= prefix)
		return 0;

	/* With Hold, the controller splits a long command into pieces that fit. */
	return udev->hold ? UNIO_MAX_LEN : min_t(size_t, len - prefix, UNIO_MAX_LEN);
}
EXPORT_SYMBOL_GPL(unio_burst_len);

int unio_get_rate(struct unio_controller *ctlr)
{
	guard(mutex)(&ctlr->bus_lock);

	return ctlr->ops ? ctlr->ops->get_rate(ctlr->priv) : -ENODEV;
}

int unio_set_rate(struct unio_controller *ctlr, u32 rate)
{
	int ret;

	if (rate < UNIO_MIN_RATE || rate > UNIO_MAX_RATE)
		return -ERANGE;

	guard(mutex)(&ctlr->bus_lock);

	ret = unio_check_available(ctlr);
	if (ret)
		return ret;
	if (!ctlr->ops->set_rate)
		return -EOPNOTSUPP;

	return ctlr->ops->set_rate(ctlr->priv, rate);
}

/*
 * Refuse or allow commands, for a suspend or a shutdown. This waits for the current command,
 * which leaves the line released.
 */
void unio_set_halted(struct unio_controller *ctlr, bool halted)
{
	guard(mutex)(&ctlr->bus_lock);

	ctlr->halted = halted;
}
