// SPDX-License-Identifier: GPL-2.0-only
/*
 * Data for other masters to read from a uPD72042. The driver keeps a copy, because
 * our own writes need TBF too.
 */

#include <linux/ktime.h>
#include <linux/string.h>

#include "upd72042.h"

static bool upd72042_offer_on_wire(const struct upd72042 *chip)
{
	return chip->offer.armed && UPD_CODE_TYPE(chip->slrc) == UPD_SENDING &&
	       UPD_CODE_STAGE(chip->slrc) < UPD_DONE;
}

/* Whether a master has begun on the offer, and may yet come for the rest. */
bool upd72042_offer_in_use(const struct upd72042 *chip)
{
	return upd72042_offer_on_wire(chip) || chip->offer.read_ns;
}

static void upd72042_offer_taken(struct upd72042 *chip)
{
	/* The chip tells neither who read it, nor whether that was with a lock. */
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

/* A frame has ended. Unless it is known to have been the last, TBF shows whether it was. */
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

	if (chip->slrc != (UPD_SENDING | UPD_ABORTED) && chip->tbf.taken == offer->len)
		upd72042_offer_taken(chip);
	else if (chip->tbf.taken)
		offer->read_ns = ktime_get_ns();

	return 0;
}

/* Take the offer out of the chip. It stays with us, unless a master has just read it. */
int upd72042_offer_withdraw(struct upd72042 *chip)
{
	int ret;

	if (!chip->offer.armed)
		return 0;

	ret = upd72042_command(chip, UPD_OFFER_ABORT);
	if (!ret)
		ret = upd72042_update_status(chip);
	if (!ret && chip->slrc != (UPD_SENDING | UPD_ABORTED))
		ret = upd72042_offer_ended(chip, false);
	chip->offer.armed = false;
	chip->offer.read_ns = 0;

	return ret;
}

/*
 * Before a sleep, in which the clock cannot tell that a reader has given up. The next
 * upd72042_offer_service() begins the offer afresh.
 */
void upd72042_offer_rewind(struct upd72042 *chip)
{
	if (upd72042_offer_on_wire(chip))
		upd72042_sleep_one_frame(chip);
	upd72042_offer_withdraw(chip);
}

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
