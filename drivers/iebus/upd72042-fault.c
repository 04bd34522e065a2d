// SPDX-License-Identifier: GPL-2.0-only
/*
 * Recording a failure of a uPD72042. Every other file of the driver can call this one.
 */

#include <linux/device.h>

#include "upd72042.h"

/*
 * Log a failure, mark the chip as broken, and fail the transfer in progress. The service thread
 * then resets the chip. Returns -EIO.
 */
int upd72042_fault(struct upd72042 *chip, const char *fmt, ...)
{
	va_list args;
	struct va_format text = { .fmt = fmt, .va = &args };

	if (chip->state == UPD_BROKEN)
		return -EIO;

	va_start(args, fmt);
	dev_err_ratelimited(&chip->spi->dev, "%pV\n", &text);
	va_end(args);

	chip->state = UPD_BROKEN;
	chip->rx.lost = true;
	chip->transferring = false;
	chip->request.pending = false;
	complete(&chip->ended);
	upd72042_kick(chip);

	return -EIO;
}
