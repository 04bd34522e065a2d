// SPDX-License-Identifier: GPL-2.0-only
/*
 * The uPD72042's serial interface: a control byte with C/D high selects a register,
 * and the bytes that follow with C/D low all go to it or come from it.
 */

#include <linux/bitfield.h>
#include <linux/bitrev.h>
#include <linux/delay.h>
#include <linux/gpio/consumer.h>
#include <linux/iopoll.h>

#include "upd72042.h"

/* The control byte. No chip has confirmed this layout, so upd72042_reset() checks it. */
#define UPD_CONTROL_REGISTER	GENMASK(7, 4)
#define UPD_CONTROL_READ	BIT(3)

#define UPD_MAX_HZ		1250000
/* Of CS and C/D, before the clock's first fall and after its last rise. */
#define UPD_SETUP_NS		50
#define UPD_HOLD_NS		400

/* The data sheet gives no time for a command. This outlasts the longest frame. */
#define UPD_COMMAND_US		50000
#define UPD_COMMAND_POLL_US	20

int upd72042_io_init(struct upd72042 *chip, bool lsb_first)
{
	struct spi_device *spi = chip->spi;
	struct device *dev = &spi->dev;
	int ret;

	chip->buf = devm_kmalloc(dev, UPD_MAX_BURST, GFP_KERNEL);
	if (!chip->buf)
		return -ENOMEM;

	chip->cd = devm_gpiod_get(dev, "cd", GPIOD_OUT_HIGH);
	if (IS_ERR(chip->cd))
		return dev_err_probe(dev, PTR_ERR(chip->cd), "cannot get cd-gpios\n");

	chip->reset = devm_gpiod_get_optional(dev, "reset", GPIOD_OUT_HIGH);
	if (IS_ERR(chip->reset))
		return dev_err_probe(dev, PTR_ERR(chip->reset), "cannot get reset-gpios\n");

	chip->reverse = lsb_first && !(spi->controller->mode_bits & SPI_LSB_FIRST);
	spi->mode &= ~SPI_LSB_FIRST;
	spi->mode |= SPI_MODE_3;
	if (lsb_first && !chip->reverse)
		spi->mode |= SPI_LSB_FIRST;
	spi->bits_per_word = 8;
	spi->max_speed_hz = min_not_zero(spi->max_speed_hz, (u32)UPD_MAX_HZ);
	if (!spi->cs_setup.value) {
		spi->cs_setup.value = UPD_SETUP_NS;
		spi->cs_setup.unit = SPI_DELAY_UNIT_NSECS;
	}

	ret = spi_setup(spi);
	if (ret)
		return dev_err_probe(dev, ret, "the SPI controller refuses mode 3\n");

	return 0;
}

static int upd72042_shift(struct upd72042 *chip, bool control, const u8 *out, u8 *in, size_t len)
{
	struct spi_transfer xfer = {
		.len = len,
		.delay = { .value = UPD_HOLD_NS, .unit = SPI_DELAY_UNIT_NSECS },
		/* The data sheet does not promise that the selection outlasts CS. */
		.cs_change = control,
	};
	struct spi_message message;
	size_t i;
	int ret;

	if (out) {
		for (i = 0; i < len; i++)
			chip->buf[i] = chip->reverse ? bitrev8(out[i]) : out[i];
		xfer.tx_buf = chip->buf;
	}
	if (in)
		xfer.rx_buf = chip->buf;

	gpiod_set_value_cansleep(chip->cd, control);
	/* The write may be posted. */
	if (!gpiod_cansleep(chip->cd))
		gpiod_get_raw_value(chip->cd);
	ndelay(UPD_SETUP_NS);
	spi_message_init_with_transfers(&message, &xfer, 1);
	ret = spi_sync_locked(chip->spi, &message);

	if (in) {
		for (i = 0; i < len; i++)
			in[i] = chip->reverse ? bitrev8(chip->buf[i]) : chip->buf[i];
	}

	return ret;
}

static int upd72042_access(struct upd72042 *chip, u8 reg, const u8 *out, u8 *in, size_t len)
{
	u8 control = FIELD_PREP(UPD_CONTROL_REGISTER, reg) | (in ? UPD_CONTROL_READ : 0);
	int ret;

	lockdep_assert_held(&chip->lock);

	spi_bus_lock(chip->spi->controller);
	ret = upd72042_shift(chip, true, &control, NULL, 1);
	if (!ret)
		ret = upd72042_shift(chip, false, out, in, len);
	spi_bus_unlock(chip->spi->controller);

	if (ret)
		return upd72042_fault(chip, "an SPI transfer failed: %pe", ERR_PTR(ret));

	return 0;
}

int upd72042_read_burst(struct upd72042 *chip, u8 reg, u8 *data, size_t len)
{
	return upd72042_access(chip, reg, NULL, data, len);
}

int upd72042_write_burst(struct upd72042 *chip, u8 reg, const u8 *data, size_t len)
{
	return upd72042_access(chip, reg, data, NULL, len);
}

int upd72042_read(struct upd72042 *chip, u8 reg)
{
	u8 value;
	int ret;

	ret = upd72042_read_burst(chip, reg, &value, 1);
	if (ret)
		return ret;

	return value;
}

int upd72042_write(struct upd72042 *chip, u8 reg, u8 value)
{
	return upd72042_write_burst(chip, reg, &value, 1);
}

/* An address takes the top half of @reg and all of the next register. */
int upd72042_write_address(struct upd72042 *chip, u8 reg, u16 address, u8 low_bits)
{
	int ret;

	ret = upd72042_write(chip, reg, (address & 0xf) << 4 | low_bits);
	if (ret)
		return ret;

	return upd72042_write(chip, reg + 1, address >> 4);
}

int upd72042_read_address(struct upd72042 *chip, u8 reg)
{
	int low, high;

	low = upd72042_read(chip, reg);
	if (low < 0)
		return low;

	high = upd72042_read(chip, reg + 1);
	if (high < 0)
		return high;

	return high << 4 | low >> 4;
}

/* Returns FLG, and notes the interrupt that reading it clears. */
int upd72042_read_flags_raw(struct upd72042 *chip)
{
	int flags = upd72042_read(chip, UPD_FLG);

	if (flags >= 0 && flags & UPD_FLG_IRQ)
		chip->irq_seen = true;

	return flags;
}

/* Returns FLG if it is that of a chip in working order. */
int upd72042_read_flags(struct upd72042 *chip)
{
	int flags = upd72042_read_flags_raw(chip);

	if (flags < 0)
		return flags;
	if (flags == U8_MAX)
		return upd72042_fault(chip, "the chip has stopped answering");
	if (flags & UPD_FLG_RAW)
		return upd72042_fault(chip, "the chip has run away");
	if (flags & UPD_FLG_STM)
		return upd72042_fault(chip, "the chip has been reset");

	return flags;
}

/* Returns once the chip has carried it out, and so is ready for the next. */
int upd72042_command(struct upd72042 *chip, u8 command)
{
	int flags, ret;

	ret = upd72042_write(chip, UPD_CMR, command);
	if (ret)
		return ret;

	if (read_poll_timeout(upd72042_read_flags, flags, flags < 0 || !(flags & UPD_FLG_CEX),
			      UPD_COMMAND_POLL_US, UPD_COMMAND_US, false, chip))
		return upd72042_fault(chip, "the chip does not finish command %#04x", command);

	return flags < 0 ? flags : 0;
}
