// SPDX-License-Identifier: GPL-2.0-only
/*
 * Standby and reset of a uPD72042 (sections 3.4 and 3.5 of its data sheet).
 */

#include <linux/delay.h>
#include <linux/gpio/consumer.h>
#include <linux/iopoll.h>

#include "upd72042.h"

/* The RESET pulse: the data sheet's 6 us, plus two ticks of the coarsest clock that times it. */
#define UPD_RESET_US		8
/* The time that the oscillator needs to become stable after standby. */
#define UPD_WAKE_US		20000
#define UPD_WAKE_POLL_US	2000
#define UPD_WAKE_LIMIT_US	100000
/* The longest frame in any mode: 16 bytes in mode 0, with a 6 MHz clock that is 1.5% slow. */
#define UPD_LONGEST_FRAME_US	33300

/*
 * Put the chip into standby. It may first finish a frame, and must not be read until it has
 * reached standby, so wait for a frame's time. A chip that is not UPD_RUNNING needs no wait,
 * because it will be reset before it is next read.
 */
void upd72042_standby(struct upd72042 *chip)
{
	if (upd72042_write(chip, UPD_CTR, UPD_CTR_STREQ))
		return;

	if (chip->state == UPD_RUNNING)
		upd72042_sleep_one_frame(chip);
}

/* Take the chip out of standby, and wait until it is running. */
int upd72042_wake(struct upd72042 *chip)
{
	int flags, ret;

	ret = upd72042_write(chip, UPD_CTR, 0);
	if (ret)
		return ret;

	usleep_range(UPD_WAKE_US, UPD_WAKE_US + UPD_WAKE_POLL_US);
	if (read_poll_timeout(upd72042_read_flags_raw, flags, flags < 0 || !(flags & UPD_FLG_STM),
			      UPD_WAKE_POLL_US, UPD_WAKE_LIMIT_US, false, chip))
		return upd72042_fault(chip, "the chip stays in standby; check its crystal");

	return flags < 0 ? flags : 0;
}

/* Check that the bits in @mask of a register have their reset value. */
static int upd72042_expect(struct upd72042 *chip, const char *name, u8 reg, u8 mask, u8 expected)
{
	int value = upd72042_read(chip, reg);

	if (value < 0)
		return value;
	if ((value & mask) == expected)
		return 0;

	return upd72042_fault(chip,
			      "%s reads %#04x after a reset, not %#04x: no chip, the other of A and B, a wiring fault, or another layout of the control byte",
			      name, value, expected);
}

/* Reset the chip into standby, by its RESET pin if there is one, and otherwise by software. */
static int upd72042_reset_to_standby(struct upd72042 *chip)
{
	int ret;

	if (chip->reset) {
		gpiod_set_value_cansleep(chip->reset, 1);
		/* Read back to flush a posted write before the delay begins. */
		gpiod_get_value_cansleep(chip->reset);
		fsleep(UPD_RESET_US);
		gpiod_set_value_cansleep(chip->reset, 0);

		return upd72042_expect(chip, "FLG", UPD_FLG, UPD_FLG_DEFINED, UPD_FLG_STM);
	}

	ret = upd72042_write(chip, UPD_CTR, UPD_CTR_SRST | UPD_CTR_STREQ);
	/* The chip must not be read until it is in standby, and we do not know its mode. */
	fsleep(UPD_LONGEST_FRAME_US);
	if (ret)
		return ret;

	return upd72042_expect(chip, "FLG", UPD_FLG, UPD_FLG_STM | UPD_FLG_CEX, UPD_FLG_STM);
}

/*
 * Reset the chip, and leave it awake but not yet on the bus. The registers' reset values show
 * that the chip is present and that we address its registers correctly.
 */
int upd72042_reset(struct upd72042 *chip)
{
	int ret;

	ret = upd72042_reset_to_standby(chip);
	if (ret)
		return ret;

	ret = upd72042_wake(chip);
	if (ret)
		return ret;

	/* A software reset during standby does not show in FLG, so reset again while awake. */
	ret = upd72042_write(chip, UPD_CTR, UPD_CTR_SRST);
	if (ret)
		return ret;

	ret = upd72042_expect(chip, "FLG", UPD_FLG, UPD_FLG_DEFINED, 0);
	if (ret)
		return ret;

	/* Both buffers must be empty, and there must be no return code. */
	ret = upd72042_expect(chip, "STR", UPD_STR, UPD_STR_DEFINED, UPD_STR_TEP | UPD_STR_REP);
	if (ret)
		return ret;

	return upd72042_expect(chip, "RCR", UPD_RCR, U8_MAX, U8_MAX);
}
