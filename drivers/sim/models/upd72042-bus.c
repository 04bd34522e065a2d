// SPDX-License-Identifier: GPL-2.0-only
/*
 * The IEBus side of the uPD72042: its commands, and the frames and return codes that they
 * cause.
 */

#include <linux/bitfield.h>
#include <linux/container_of.h>

#include "upd72042.h"

/* CMR: the communication command, the buffer command, and a request for the lock's state */
#define SIM_UPD_COMC		GENMASK(3, 0)
#define SIM_UPD_BUFC		GENMASK(5, 4)
#define SIM_UPD_LOCK		BIT(6)
#define SIM_UPD_OPTIONS_UNUSED	GENMASK(6, 3)

#define SIM_UPD_MCR_CONTROL	GENMASK(3, 0)
#define SIM_UPD_MCR_RETRIES	GENMASK(6, 4)
#define SIM_UPD_MCR_UNICAST	BIT(7)

/* In RBF, a frame begins with three bytes: the sender's address, the control code, the length. */
#define SIM_UPD_RBF_HEADER	3

/* The values of BUFC. */
enum {
	SIM_UPD_CLEAR_TBF = 1,
	SIM_UPD_CLEAR_RBF,
	SIM_UPD_CLEAR_LATEST,
};

/* The values of COMC. */
enum {
	SIM_UPD_NO_OPERATION = 0x0,
	SIM_UPD_UNLOCK = 0x1,
	SIM_UPD_MASTER_START = 0x8,
	SIM_UPD_MASTER_RESUME = 0x9,
	SIM_UPD_MASTER_ABORT = 0xa,
	SIM_UPD_SLAVE_START = 0xb,
	SIM_UPD_SLAVE_RESUME = 0xc,
	SIM_UPD_SLAVE_ABORT = 0xd,
	SIM_UPD_STOP_RECEIVING = 0xf,
};

/* A return code is the sum of a kind of transfer, from this list, and a stage, from the next. */
enum {
	SIM_UPD_SENDING = 0x0,
	SIM_UPD_RECEIVING = 0x4,
	SIM_UPD_BROADCAST = 0x8,
	SIM_UPD_MISSED = 0xc,
};

enum {
	SIM_UPD_STARTED,
	SIM_UPD_NEEDS_HOST,
	SIM_UPD_COMPLETED,
	SIM_UPD_ABORTED,
};

static struct sim_upd *to_upd(struct sim_iebus_link *link)
{
	return container_of(link, struct sim_upd, link);
}

static struct sim_upd_side *sim_upd_side(struct sim_upd *chip)
{
	return chip->link.role == SIM_IEBUS_MASTER ? &chip->master : &chip->slave;
}

static u8 sim_upd_master_kind(const struct sim_upd *chip)
{
	return chip->mcr & SIM_IEBUS_WRITES ? SIM_UPD_SENDING : SIM_UPD_RECEIVING;
}

static u8 sim_upd_kind(const struct sim_upd *chip)
{
	if (chip->link.role == SIM_IEBUS_MASTER)
		return sim_upd_master_kind(chip);
	if (chip->link.frame.sending)
		return SIM_UPD_SENDING;

	return chip->link.frame.header.broadcast ? SIM_UPD_BROADCAST : SIM_UPD_RECEIVING;
}

/* Set the return code for the current transfer, and interrupt unless IRS suppresses that. */
static void sim_upd_report(struct sim_upd *chip, s64 now, u8 stage)
{
	sim_upd_side(chip)->code = sim_upd_kind(chip) + stage;
	if (stage != SIM_UPD_STARTED || !(chip->options & SIM_UPD_IRS))
		sim_upd_interrupt(chip, now);
}

static bool sim_upd_rx_ready(struct sim_iebus_link *link)
{
	struct sim_upd *chip = to_upd(link);

	if (link->role != SIM_IEBUS_MASTER && !(chip->flags & SIM_UPD_SLRE))
		return false;
	if (chip->options & SIM_UPD_MFC)
		return SIM_UPD_RBF_SIZE - chip->rbf.count > SIM_UPD_RBF_HEADER;

	return !chip->rbf.count;
}

static unsigned int sim_upd_left(struct sim_iebus_link *link)
{
	struct sim_upd *chip = to_upd(link);

	if (link->role == SIM_IEBUS_MASTER)
		return chip->master.left;

	if (chip->flags & SIM_UPD_STRQ && (chip->slave.holding || chip->tbf.count))
		return chip->slave.left;

	return 0;
}

static void sim_upd_store(struct sim_upd *chip, u8 byte)
{
	sim_upd_push(&chip->rbf, byte);
	sim_upd_side(chip)->received++;
	chip->latest++;
}

static void sim_upd_begin(struct sim_iebus_link *link, s64 now)
{
	const struct sim_iebus_header *header = &link->frame.header;
	u16 sender = link->role == SIM_IEBUS_MASTER ? header->slave : header->master;
	struct sim_upd *chip = to_upd(link);

	if (!link->frame.sending) {
		sim_upd_side(chip)->received = 0;
		chip->latest = 0;
		sim_upd_store(chip, SIM_UPD_RBF_FIRST(sender));
		sim_upd_store(chip, SIM_UPD_RBF_SECOND(sender, header->control));
		sim_upd_store(chip, link->frame.length);
	}
	sim_upd_report(chip, now, SIM_UPD_STARTED);
}

/*
 * Return the next byte to send. An empty TBF is reported as its last byte starts to go out,
 * so the host has the time of one byte to refill it.
 */
static int sim_upd_tx_byte(struct sim_iebus_link *link, s64 now)
{
	struct sim_upd *chip = to_upd(link);
	struct sim_upd_side *side = sim_upd_side(chip);

	if (side->holding)
		return side->byte;
	if (!chip->tbf.count)
		return -1;

	side->byte = sim_upd_pop(&chip->tbf);
	side->holding = true;
	if (!chip->tbf.count && side->left > 1)
		sim_upd_report(chip, now, SIM_UPD_NEEDS_HOST);

	return side->byte;
}

static bool sim_upd_rx_byte(struct sim_iebus_link *link, s64 now, u8 byte)
{
	struct sim_upd *chip = to_upd(link);

	if (chip->rbf.count == SIM_UPD_RBF_SIZE) {
		if (!link->frame.header.broadcast)
			sim_upd_report(chip, now, SIM_UPD_NEEDS_HOST);
		return false;
	}

	sim_upd_store(chip, byte);
	if (chip->rbf.count == SIM_UPD_RBF_SIZE && link->frame.done + 1 < link->frame.length)
		sim_upd_report(chip, now, SIM_UPD_NEEDS_HOST);

	return true;
}

static void sim_upd_byte_acked(struct sim_iebus_link *link)
{
	struct sim_upd_side *side = sim_upd_side(to_upd(link));

	if (link->frame.sending) {
		side->holding = false;
		side->left--;
	}
}

static void sim_upd_end(struct sim_iebus_link *link, s64 now, enum sim_iebus_outcome outcome)
{
	struct sim_upd *chip = to_upd(link);

	if (link->role == SIM_IEBUS_MASTER)
		chip->flags &= ~SIM_UPD_MARQ;
	else
		chip->flags &= link->frame.sending ? ~SIM_UPD_STRQ : ~SIM_UPD_SLRE;
	sim_upd_report(chip, now, outcome == SIM_IEBUS_DONE ? SIM_UPD_COMPLETED : SIM_UPD_ABORTED);
}

static void sim_upd_missed(struct sim_iebus_link *link, s64 now)
{
	struct sim_upd *chip = to_upd(link);

	if (!(chip->options & SIM_UPD_DERC))
		return;

	chip->missed_master = link->frame.header.master;
	chip->has_missed = true;
	chip->slave.code = SIM_UPD_MISSED;
	sim_upd_interrupt(chip, now);
}

const struct sim_iebus_ops sim_upd_ops = {
	.rx_ready = sim_upd_rx_ready,
	.left = sim_upd_left,
	.begin = sim_upd_begin,
	.tx_byte = sim_upd_tx_byte,
	.rx_byte = sim_upd_rx_byte,
	.byte_acked = sim_upd_byte_acked,
	.end = sim_upd_end,
	.missed = sim_upd_missed,
};

/*
 * Prepare to send the message in TBF, or to @resume an unfinished message. Like the other
 * parts of a command below, this returns the rule that the command violates, or NULL.
 */
static const char *sim_upd_load(struct sim_upd *chip, struct sim_upd_side *side, bool resume)
{
	if (!resume) {
		if (chip->tbf.count < 2)
			return "TBF lacks the length or the first byte for command";
		side->left = sim_upd_pop(&chip->tbf);
		if (!side->left)
			side->left = SIM_IEBUS_MESSAGE_MAX;
		side->holding = false;
	}

	if (!side->left)
		return "no transmission is held for command";
	if (!chip->tbf.count && !(side->holding && side->left == 1))
		return "TBF lacks the next byte for command";

	return NULL;
}

/* Request master communication or slave transmission: @flag is MARQ or STRQ. */
static const char *sim_upd_request(struct sim_upd *chip, u8 flag, bool resume)
{
	struct sim_iebus_request request = {
		.header.broadcast = !(chip->mcr & SIM_UPD_MCR_UNICAST),
		.header.slave = chip->target,
		.header.control = FIELD_GET(SIM_UPD_MCR_CONTROL, chip->mcr),
		.retries = FIELD_GET(SIM_UPD_MCR_RETRIES, chip->mcr),
	};
	const char *violation = NULL;

	if (!chip->options)
		return "the optional functions are not set before command";
	if (chip->flags & flag)
		return "the same request is still pending at command";

	if (flag == SIM_UPD_STRQ)
		violation = sim_upd_load(chip, &chip->slave, resume);
	else if (chip->mcr & SIM_IEBUS_WRITES)
		violation = sim_upd_load(chip, &chip->master, resume);
	if (violation)
		return violation;

	chip->flags |= flag;
	if (flag == SIM_UPD_MARQ) {
		chip->master.received = 0;
		sim_iebus_request(&chip->link, &request);
	}

	return NULL;
}

/* Cancel a request that is still pending, and report it as aborted. */
static void sim_upd_cancel(struct sim_upd *chip, s64 now, u8 flag, struct sim_upd_side *side,
			   u8 kind)
{
	if (!(chip->flags & flag))
		return;

	chip->flags &= ~flag;
	side->code = kind + SIM_UPD_ABORTED;
	sim_upd_interrupt(chip, now);
}

static const char *sim_upd_run_comc(struct sim_upd *chip, s64 now, u8 comc)
{
	struct sim_iebus_link *link = &chip->link;

	switch (comc) {
	case SIM_UPD_NO_OPERATION:
		return NULL;
	case SIM_UPD_UNLOCK:
		link->locked = false;
		return NULL;
	case SIM_UPD_MASTER_START:
	case SIM_UPD_MASTER_RESUME:
		return sim_upd_request(chip, SIM_UPD_MARQ, comc == SIM_UPD_MASTER_RESUME);
	case SIM_UPD_SLAVE_START:
	case SIM_UPD_SLAVE_RESUME:
		return sim_upd_request(chip, SIM_UPD_STRQ, comc == SIM_UPD_SLAVE_RESUME);
	case SIM_UPD_MASTER_ABORT:
		if (link->role == SIM_IEBUS_MASTER)
			sim_iebus_end(link, now, SIM_IEBUS_ABORTED);
		sim_iebus_cancel_request(link);
		sim_upd_cancel(chip, now, SIM_UPD_MARQ, &chip->master, sim_upd_master_kind(chip));
		return NULL;
	case SIM_UPD_SLAVE_ABORT:
		if (link->role == SIM_IEBUS_SLAVE && link->frame.sending && !link->frame.internal)
			sim_iebus_end(link, now, SIM_IEBUS_ABORTED);
		sim_upd_cancel(chip, now, SIM_UPD_STRQ, &chip->slave, SIM_UPD_SENDING);
		return NULL;
	case SIM_UPD_STOP_RECEIVING:
		chip->flags &= ~SIM_UPD_SLRE;
		return NULL;
	default:
		return "undefined command";
	}
}

static const char *sim_upd_clear(struct sim_upd *chip, u8 bufc)
{
	switch (bufc) {
	case SIM_UPD_CLEAR_TBF:
		chip->tbf.count = 0;
		break;
	case SIM_UPD_CLEAR_RBF:
		chip->rbf.count = 0;
		chip->latest = 0;
		break;
	case SIM_UPD_CLEAR_LATEST:
		if (!(chip->options & SIM_UPD_MFC) || chip->latest > chip->rbf.count)
			return "MFC is 0, or the latest frame was read, at command";
		chip->rbf.count -= chip->latest;
		chip->latest = 0;
		break;
	}

	return NULL;
}

static const char *sim_upd_run_command(struct sim_upd *chip, s64 now, u8 command)
{
	const char *violation;

	if (command & SIM_UPD_OPTIONS) {
		if (command & SIM_UPD_OPTIONS_UNUSED)
			return "undefined command";
		chip->options = command;
		sim_upd_update_link(chip, now);
		return NULL;
	}

	violation = sim_upd_clear(chip, FIELD_GET(SIM_UPD_BUFC, command));
	if (!violation)
		violation = sim_upd_run_comc(chip, now, FIELD_GET(SIM_UPD_COMC, command));
	if (command & SIM_UPD_LOCK) {
		chip->lock_report = chip->link.locked << 12 | chip->link.locker;
		chip->has_lock_report = true;
	}

	return violation;
}

/* Execute the command in CMR once the value "command-us" has passed, and clear CEX. */
void sim_upd_execute(struct sim_event *event, s64 now)
{
	struct sim_upd *chip = event->dev->state;
	const char *violation = sim_upd_run_command(chip, now, chip->command);

	if (violation)
		sim_violation(chip->dev, now, violation, chip->command);
	chip->flags &= ~SIM_UPD_CEX;
}
