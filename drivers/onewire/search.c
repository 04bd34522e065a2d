// SPDX-License-Identifier: GPL-2.0-only
/*
 * The 1-Wire ROM search.
 *
 * The ROMs on a wire form a binary tree, with a fork at each bit where they differ.
 * Each pass walks from the root to one leaf, and so finds one ROM. The next pass
 * follows the same path up to the last fork at which a 0 was chosen, and chooses the 1
 * there. Other tasks may use the wire between two passes.
 */

#include <linux/bitops.h>
#include <linux/export.h>
#include <linux/sched/signal.h>

#include "internal.h"

/* The number of attempts at a whole search, if devices disappear while it runs. */
#define ONEWIRE_SEARCH_TRIES	3
/* A search that finds more invalid ROMs than this is reading noise, and fails. */
#define ONEWIRE_MAX_BAD_ROMS	8

/*
 * Run one pass along @path, with retries, and leave its result in @op. An invalid ROM
 * is retried as a transmission error. If the same invalid ROM is read twice, the device
 * really has that ROM, and the pass succeeds.
 */
static int onewire_search_pass(struct onewire_controller *ctlr, u8 command, u64 path,
			       struct onewire_op *op)
{
	struct onewire_tries tries = { .polling = true };
	u64 last_bad = 0;
	bool bad = false;
	int ret;

	guard(mutex)(&ctlr->bus_lock);

	do {
		*op = (struct onewire_op){ .type = ONEWIRE_OP_SEARCH, .path = path };
		ret = onewire_rom_command(ctlr, 0, command);
		if (!ret)
			ret = onewire_op(ctlr, op);
		if (!ret && !onewire_rom_valid(op->path) && !(bad && op->path == last_bad)) {
			bad = true;
			last_bad = op->path;
			ret = -EBADMSG;
		}
	} while (onewire_should_retry(ctlr, &tries, ret));

	if (!ret)
		ctlr->found_quirks |= onewire_rom_quirks(&op->path, 1);

	return ret;
}

/* Return 1 if the device @rom answers the search @command, 0 if it does not, or an error. */
int onewire_search_rom(struct onewire_controller *ctlr, u8 command, u64 rom)
{
	struct onewire_op op;
	int ret;

	ret = onewire_search_pass(ctlr, command, rom, &op);
	if (ret == -ENXIO)
		return 0;
	if (ret)
		return ret;

	return op.path == rom;
}

/**
 * onewire_in_alarm() - find out whether a device answers an alarm search
 * @odev: the device
 *
 * Return: 1 if the device is in alarm, 0 if it is not or is absent, or a negative error
 * number as from onewire_transfer().
 */
int onewire_in_alarm(struct onewire_device *odev)
{
	return onewire_search_rom(odev->controller, ONEWIRE_ALARM_SEARCH, odev->rom);
}
EXPORT_SYMBOL_GPL(onewire_in_alarm);

/*
 * Walk the whole tree once. Returns the number of ROMs, or -ENOLINK if a device that an
 * earlier pass saw has disappeared.
 */
static int onewire_search_tree(struct onewire_controller *ctlr, u8 command, u64 *roms,
			       unsigned int capacity)
{
	unsigned int count = 0, bad = 0;
	u64 path = 0, fixed = 0, unexplored;
	struct onewire_op op;
	int ret;

	for (;;) {
		if (fatal_signal_pending(current))
			return -EINTR;
		if (READ_ONCE(ctlr->closing))
			return -ENODEV;

		ret = onewire_search_pass(ctlr, command, path, &op);
		if (ret == -ENXIO)
			return fixed ? -ENOLINK : 0;
		if (ret)
			return ret;
		/*
		 * @fixed masks the leading bits of @path, which an earlier pass has seen in
		 * some ROM. If this pass had to leave that path, the device has gone.
		 */
		if ((op.path ^ path) & fixed)
			return -ENOLINK;

		if (onewire_rom_valid(op.path)) {
			if (count == capacity)
				return -ENOSPC;
			roms[count++] = op.path;
		} else {
			dev_warn_ratelimited(&ctlr->dev, "ignoring the bad ROM %016llx\n", op.path);
			if (++bad > ONEWIRE_MAX_BAD_ROMS)
				return -EBADMSG;
		}

		/* A fork at which this pass chose 0 still has its 1 branch to be searched. */
		unexplored = op.forks & ~op.path;
		if (!unexplored)
			return count;

		fixed = GENMASK_ULL(fls64(unexplored) - 1, 0);
		path = (op.path & fixed) | BIT_ULL(fls64(unexplored) - 1);
	}
}

/*
 * Identify the only device on the wire with Read ROM. Several devices would answer with
 * the AND of their ROMs, which fails the CRC check.
 */
static int onewire_read_rom(struct onewire_controller *ctlr, u64 *roms, unsigned int capacity)
{
	u8 command = ONEWIRE_READ_ROM;
	__le64 rom = 0;
	struct onewire_message msg = {
		.tx = &command,
		.tx_len = 1,
		.rx = (u8 *)&rom,
		.rx_len = sizeof(rom),
		.flags = ONEWIRE_NO_ROM | ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC8,
	};
	int ret;

	mutex_lock(&ctlr->bus_lock);
	ret = onewire_message_run(ctlr, 0, &msg, NULL);
	mutex_unlock(&ctlr->bus_lock);

	/* A DS28E04's ROM may be valid although it fails the plain CRC. */
	if (ret == -EBADMSG && onewire_rom_valid(le64_to_cpu(rom)))
		ret = 0;
	if (ret)
		return ret == -ENXIO ? 0 : ret;

	/* The AND of several ROMs has a valid CRC one time in 256, so confirm it by a search. */
	ret = onewire_search_rom(ctlr, ONEWIRE_SEARCH_ROM, le64_to_cpu(rom));
	if (ret < 0)
		return ret;
	if (!ret)
		return -EBADMSG;
	if (!capacity)
		return -ENOSPC;

	roms[0] = le64_to_cpu(rom);

	return 1;
}

/**
 * onewire_search() - list the devices on a wire
 * @ctlr: the wire's controller
 * @flags: 0, ONEWIRE_SEARCH_ALARM or ONEWIRE_SEARCH_SINGLE
 * @roms: the array that receives the ROMs. Invalid ROMs are logged and left out.
 * @capacity: the length of @roms
 *
 * Return: the number of devices, -ENOSPC if @roms is too short, -ENOLINK if devices
 * kept disappearing during the search, or an error as from onewire_transfer().
 */
int onewire_search(struct onewire_controller *ctlr, unsigned int flags, u64 *roms,
		   unsigned int capacity)
{
	u8 command = flags ? ONEWIRE_ALARM_SEARCH : ONEWIRE_SEARCH_ROM;
	unsigned int tries = 0;
	int ret;

	if (flags == ONEWIRE_SEARCH_SINGLE)
		return onewire_read_rom(ctlr, roms, capacity);
	if (flags & ~ONEWIRE_SEARCH_ALARM)
		return -EINVAL;

	do {
		ret = onewire_search_tree(ctlr, command, roms, capacity);
	} while (ret == -ENOLINK && ++tries < ONEWIRE_SEARCH_TRIES);

	/* A full search has seen every device, so drop the quirks of those that have gone. */
	if (!flags && ret >= 0) {
		guard(mutex)(&ctlr->bus_lock);
		ctlr->found_quirks = onewire_rom_quirks(roms, ret);
	}

	return ret;
}
EXPORT_SYMBOL_GPL(onewire_search);
