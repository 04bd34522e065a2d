// SPDX-License-Identifier: GPL-2.0-only
/*
 * Register access through the uPD72042's serial interface (section 3.2 of its data sheet).
 *
 * A control byte, sent with the C/D pin high, selects a register and a direction. All the bytes
 * that follow with C/D low are written to that register or read from it.
 */

#include <linux/bitfield.h>
#include <linux/bitrev.h>
#include <linux/delay.h>
#include <linux/gpio/consumer.h>
#include <linux/iopoll.h>

#include "upd72042.h"

/* The control byte. This layout is unconfirmed on a real chip, so upd72042_reset() checks it. */
#define UPD_CONTROL_REGISTER	GENMASK(7, 4)
#define UPD_CONTROL_READ	BIT(3)

#define UPD_MAX_HZ		1250000
/* The setup time of CS and C/D before SCK first falls, and their hold time after it last rises. */
#define UPD_SETUP_NS		50
#define UPD_HOLD_NS		400

/* The timeout of a command. The data sheet gives none, so this is longer than any frame. */
#define UPD_COMMAND_US		50000
#define UPD_COMMAND_POLL_US	20

/* Get the pins and set up the SPI device. Called from probe, without the lock. */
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

/* Set C/D to @control, then send @out or receive into @in. The caller has locked the SPI bus. */
static int upd72042_shift(struct upd72042 *chip, bool control, const u8 *out, u8 *in, size_t len)
{
	struct spi_transfer xfer = {
		.len = len,
		.delay = { .value = UPD_HOLD_NS, .unit = SPI_DELAY_UNIT_NSECS },
		/*
		 * Keep CS active after the control byte. The data sheet does not promise that the
		 * register stays selected once CS is inactive.
		 */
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
	/* Read back to flush a posted write before the delay begins. */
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

/* Return the value of a register, or a negative error number. */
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

/*
 * Write a 12-bit address to a pair of registers. Its low four bits go into the top half of @reg,
 * above @low_bits, and its other eight bits into the next register.
 */
int upd72042_write_address(struct upd72042 *chip, u8 reg, u16 address, u8 low_bits)
{
	int ret;

	ret = upd72042_write(chip, reg, (address & 0xf) << 4 | low_bits);
	if (ret)
		return ret;

	return upd72042_write(chip, reg + 1, address >> 4);
}

/* Return the 12-bit address in a pair of registers, or a negative error number. */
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

/* Return the flag register, FLG. Reading it clears its IRQ bit, so save that in chip->irq_seen. */
int upd72042_read_flags_raw(struct upd72042 *chip)
{
	int flags = upd72042_read(chip, UPD_FLG);

	if (flags >= 0 && flags & UPD_FLG_IRQ)
		chip->irq_seen = true;

	return flags;
}

/* Return FLG, or -EIO if it shows that the chip is absent, has crashed or has been reset. */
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

/* Write to the command register, and wait until the chip has executed the command. */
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
