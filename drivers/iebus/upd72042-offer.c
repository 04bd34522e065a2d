// SPDX-License-Identifier: GPL-2.0-only
/*
 * Offers on a uPD72042: data for other masters to read, which the data sheet calls slave data
 * transmission. The driver keeps a copy of the offer, because our own writes also need the
 * transmission buffer (TBF).
 *
 * An offer is armed while it is in TBF and the chip has a request to send it, which the flag STRQ
 * shows. The request ends with each frame. SLRC is the chip's latest return code as a slave.
 */

#include <linux/ktime.h>
#include <linux/string.h>

#include "upd72042.h"

/* Return whether the chip was sending a frame of the offer when SLRC was last read. */
static bool upd72042_offer_on_wire(const struct upd72042 *chip)
{
	return chip->offer.armed && UPD_CODE_TYPE(chip->slrc) == UPD_SENDING &&
	       UPD_CODE_STAGE(chip->slrc) < UPD_DONE;
}

/* Return whether a master is reading the offer, or has read a part and may read the rest. */
bool upd72042_offer_in_use(const struct upd72042 *chip)
{
	return upd72042_offer_on_wire(chip) || chip->offer.read_ns;
}

/* Forget an offer that a master has read in full, and tell the core. */
static void upd72042_offer_taken(struct upd72042 *chip)
{
	/* The chip does not report the master's address, or which control code it used. */
	struct iebus_frame frame = {
		.timestamp_ns = ktime_get_ns(),
		.master = IEBUS_NO_ADDRESS,
		.slave = chip->config.addresses[0],
		.control = IEBUS_READ_DATA,
	};

	chip->offer.len = 0;
	chip->offer.read_ns = 0;
	iebus_offer_taken(chip->ctlr, &frame);
}

/*
 * Handle the end of a slave transmission request. @done says that the return code showed the
 * offer to be complete. Otherwise the code may have been overwritten, so TBF is checked.
 */
static int upd72042_offer_ended(struct upd72042 *chip, bool done)
{
	struct upd72042_offer *offer = &chip->offer;
	int ret;

	offer->armed = false;
	if (done) {
		upd72042_offer_taken(chip);
		return 0;
	}

	ret = upd72042_tbf_advance(chip);
	if (ret)
		return ret;

	/* The offer is complete if the chip took every byte and does not report an abort. */
	if (chip->slrc != (UPD_SENDING | UPD_ABORTED) && chip->tbf.taken == offer->len)
		upd72042_offer_taken(chip);
	else if (chip->tbf.taken)
		offer->read_ns = ktime_get_ns();

	return 0;
}

/* Take the offer out of the chip. The driver keeps its copy, unless a master has just read it. */
int upd72042_offer_withdraw(struct upd72042 *chip)
{
	int ret;

	if (!chip->offer.armed)
		return 0;

	ret = upd72042_command(chip, UPD_OFFER_ABORT);
	if (!ret)
		ret = upd72042_update_status(chip);
	/* Any code but "aborted" means that the request may have ended before our command. */
	if (!ret && chip->slrc != (UPD_SENDING | UPD_ABORTED))
		ret = upd72042_offer_ended(chip, false);
	chip->offer.armed = false;
	chip->offer.read_ns = 0;

	return ret;
}

/*
 * Withdraw the offer before a suspend, so that the next upd72042_offer_service() restarts it from
 * its first byte. CLOCK_MONOTONIC stops meanwhile, so a partly read offer would not time out.
 */
void upd72042_offer_rewind(struct upd72042 *chip)
{
	if (upd72042_offer_on_wire(chip))
		upd72042_sleep_one_frame(chip);
	upd72042_offer_withdraw(chip);
}

/* Give the offer to the chip, if there is one and TBF is free. A partly read offer is resumed. */
static int upd72042_offer_arm(struct upd72042 *chip)
{
	struct upd72042_offer *offer = &chip->offer;
	int ret;

	if (!offer->len || offer->armed || chip->writing)
		return 0;

	offer->armed = true;
	if (offer->read_ns)
		return upd72042_command(chip, UPD_OFFER_RESUME);

	ret = upd72042_tbf_begin(chip, offer->data, offer->len);
	if (ret)
		return ret;

	return upd72042_command(chip, UPD_OFFER_BEGIN);
}

/* Handle the end of a frame of the offer, or its reader's timeout, and arm the offer again. */
int upd72042_offer_service(struct upd72042 *chip)
{
	struct upd72042_offer *offer = &chip->offer;
	int ret = 0;

	if (offer->armed && !(chip->flags & UPD_FLG_STRQ))
		ret = upd72042_offer_ended(chip, chip->slrc == (UPD_SENDING | UPD_DONE));
	else if (offer->read_ns && !upd72042_offer_on_wire(chip) &&
		 ktime_get_ns() - offer->read_ns >= IEBUS_RESUME_NS)
		ret = upd72042_offer_withdraw(chip);
	if (ret)
		return ret;

	return upd72042_offer_arm(chip);
}

/*
 * Replace the offer, or withdraw it if @len is 0. Returns -EBUSY during a frame of the old offer.
 * A partly read offer can be withdrawn between its frames, but not replaced.
 */
int upd72042_offer_replace(struct upd72042 *chip, const u8 *data, size_t len)
{
	int ret;

	if (upd72042_offer_on_wire(chip) || (len && upd72042_offer_in_use(chip)))
		return -EBUSY;

	ret = upd72042_offer_withdraw(chip);
	if (ret)
		return ret;

	memcpy(chip->offer.data, data, len);
	chip->offer.len = len;

	return upd72042_offer_arm(chip);
}
