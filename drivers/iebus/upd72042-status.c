// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reading a uPD72042's flags (FLG) and return codes (RCR).
 *
 * RCR holds only the latest code for the master side (MARC) and for the slave side (SLRC). What
 * a code tells us must therefore be recorded at once, before the next code overwrites it.
 */

#include <linux/bitfield.h>
#include <linux/ktime.h>

#include "upd72042.h"

/* If MARC shows that our frame has begun, record that it won arbitration, and when it began. */
static void upd72042_check_master_code(struct upd72042 *chip)
{
	struct upd72042_request *request = &chip->request;
	bool writes = request->frame.control & IEBUS_WRITE;

	if (!request->pending || request->won || UPD_CODE_STAGE(chip->marc) >= UPD_DONE)
		return;

	/* The code comes after the master address of a write, or the length field of a read. */
	request->won = true;
	request->frame.timestamp_ns = ktime_get_ns() -
		upd72042_min_ns(chip, writes ? UPD_BITS_TO_MASTER : UPD_BITS_TO_DATA(0));
}

/*
 * Record a missed broadcast, or the start of a frame for us. @new_code says that the chip has
 * issued this SLRC since we last read RCR.
 */
static void upd72042_check_slave_code(struct upd72042 *chip, bool new_code)
{
	struct upd72042_reception *rx = &chip->rx;

	if (chip->slrc == UPD_MISSED_BROADCAST) {
		rx->missed = true;
		if (new_code && !chip->config.no_reception)
			upd72042_count_loss(chip, IEBUS_OVERRUNS);
	}

	if (upd72042_receiving(chip) && !rx->begun_ns) {
		rx->begun_ns = ktime_get_ns() - upd72042_min_ns(chip, UPD_BITS_TO_DATA(0));
		rx->broadcast = UPD_CODE_TYPE(chip->slrc) == UPD_RECEIVING_BROADCAST;
	}
}

/*
 * Return whether RCR must be read even without an interrupt. With the chip's option IRS, which
 * start_interrupts=0 sets, the start of a frame does not interrupt. We still need to know of it,
 * so as not to cut the frame short when we withdraw an offer or disable reception.
 */
static bool upd72042_needs_start_codes(const struct upd72042 *chip)
{
	return chip->options & UPD_CMR_IRS && (chip->offer.armed || chip->config.no_reception);
}

/* Update chip->flags, chip->marc and chip->slrc from the chip. */
int upd72042_update_status(struct upd72042 *chip)
{
	bool irq_seen, new_slrc;
	int flags, codes;

	flags = upd72042_read_flags(chip);
	if (flags < 0)
		return flags;

	chip->flags = flags;
	irq_seen = chip->irq_seen;
	if (!irq_seen && !upd72042_needs_start_codes(chip))
		return 0;

	chip->irq_seen = false;
	if (irq_seen)
		chip->spurious = 0;
	codes = upd72042_read(chip, UPD_RCR);
	if (codes < 0)
		return codes;

	/*
	 * An interrupt that changes neither code means that one of them was issued again. That
	 * must be SLRC if we have no frame pending as master.
	 */
	new_slrc = FIELD_GET(UPD_RCR_SLRC, codes) != chip->slrc ||
		   (irq_seen && FIELD_GET(UPD_RCR_MARC, codes) == chip->marc &&
		    !chip->request.pending);
	chip->marc = FIELD_GET(UPD_RCR_MARC, codes);
	chip->slrc = FIELD_GET(UPD_RCR_SLRC, codes);
	upd72042_check_master_code(chip);
	upd72042_check_slave_code(chip, new_slrc);

	return 0;
}
