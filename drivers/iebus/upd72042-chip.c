// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeping a uPD72042 going: reset, standby, its events, and recovery from its faults.
 */

#include <linux/bitfield.h>
#include <linux/delay.h>
#include <linux/gpio/consumer.h>
#include <linux/iopoll.h>
#include <linux/kthread.h>
#include <linux/math64.h>
#include <linux/moduleparam.h>

#include "upd72042.h"

/* The data sheet's 6 us, and two steps of the coarsest clock that a delay may go by. */
#define UPD_RESET_US		8
/* The oscillator needs about this long. */
#define UPD_WAKE_US		20000
#define UPD_WAKE_POLL_US	2000
#define UPD_WAKE_LIMIT_US	100000
#define UPD_RESTART_MS		1000
/* The longest frame of all: 16 bytes in mode 0, with a 6 MHz clock that is 1.5% slow. */
#define UPD_LONGEST_FRAME_US	33300

/* A bit in cycles of the clock, from the data sheet's frame times. */
#define UPD_MODE0_CYCLES	954
#define UPD_MODE1_CYCLES	246
/* A start bit, and the idle time before it, are shorter than this. */
#define UPD_START_BITS		8
/* Without an interrupt. No code that tells of a beginning lasts less. */
#define UPD_POLL_BITS		9
/* After so many interrupts that the chip did not raise, look no more often than polling would. */
#define UPD_MAX_SPURIOUS		16
#define UPD_NOISE_BACKOFF_US	300

static bool multiple_frames;
module_param(multiple_frames, bool, 0644);
MODULE_PARM_DESC(multiple_frames, "Receive the next frame while the last is being fetched (MFC), from a chip's next reset (default: no)");

static bool start_interrupts = true;
module_param(start_interrupts, bool, 0644);
MODULE_PARM_DESC(start_interrupts, "Interrupt when a frame begins too (IRS = 0), from a chip's next reset (default: yes)");

void upd72042_kick(struct upd72042 *chip)
{
	atomic_set(&chip->kicked, 1);
	wake_up(&chip->wait);
}

/* Give up what the chip was doing, and have it reset. Returns -EIO. */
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

void upd72042_sleep_one_frame(const struct upd72042 *chip)
{
	unsigned int bits = UPD_START_BITS + UPD_BITS_TO_DATA(upd72042_fields(chip));

	/* With room for a slow clock. */
	fsleep(bits * (chip->bit_ns + chip->bit_ns / 32) / NSEC_PER_USEC);
}

/*
 * The chip may take a frame's time to get there, and must not be read until then. One
 * that is not running is reset before it is next read.
 */
void upd72042_standby(struct upd72042 *chip)
{
	if (!upd72042_write(chip, UPD_CTR, UPD_CTR_STREQ) && chip->state == UPD_RUNNING)
		upd72042_sleep_one_frame(chip);
}

int upd72042_wake(struct upd72042 *chip)
{
	int flags, ret = upd72042_write(chip, UPD_CTR, 0);

	if (ret)
		return ret;

	usleep_range(UPD_WAKE_US, UPD_WAKE_US + UPD_WAKE_POLL_US);
	if (read_poll_timeout(upd72042_read_flags_raw, flags, flags < 0 || !(flags & UPD_FLG_STM),
			      UPD_WAKE_POLL_US, UPD_WAKE_LIMIT_US, false, chip))
		return upd72042_fault(chip, "the chip stays in standby; check its crystal");

	return min(flags, 0);
}

static int upd72042_expect(struct upd72042 *chip, const char *name, u8 reg, u8 mask, u8 expected)
{
	int value = upd72042_read(chip, reg);

	if (value < 0 || (value & mask) == expected)
		return min(value, 0);

	return upd72042_fault(chip,
			      "%s reads %#04x after a reset, not %#04x: no chip, the other of A and B, a wiring fault, or another layout of the control byte",
			      name, value, expected);
}

/* Leaves the chip awake but off the bus, having seen that its registers are where we think. */
int upd72042_reset(struct upd72042 *chip)
{
	int ret = 0;

	if (chip->reset) {
		gpiod_set_value_cansleep(chip->reset, 1);
		/* The write may be posted. */
		gpiod_get_value_cansleep(chip->reset);
		fsleep(UPD_RESET_US);
		gpiod_set_value_cansleep(chip->reset, 0);
	} else {
		ret = upd72042_write(chip, UPD_CTR, UPD_CTR_SRST | UPD_CTR_STREQ);
		/* No read is allowed on the way to standby, and the chip may be in either mode. */
		fsleep(UPD_LONGEST_FRAME_US);
	}

	/* A software reset during standby does not show in FLG, hence the second one. */
	return ret ?:
	       upd72042_expect(chip, "FLG", UPD_FLG,
			       chip->reset ? UPD_FLG_DEFINED : UPD_FLG_STM | UPD_FLG_CEX,
			       UPD_FLG_STM) ?:
	       upd72042_wake(chip) ?:
	       upd72042_write(chip, UPD_CTR, UPD_CTR_SRST) ?:
	       upd72042_expect(chip, "FLG", UPD_FLG, UPD_FLG_DEFINED, 0) ?:
	       upd72042_expect(chip, "STR", UPD_STR, UPD_STR_DEFINED, UPD_STR_TEP | UPD_STR_REP) ?:
	       upd72042_expect(chip, "RCR", UPD_RCR, U8_MAX, U8_MAX);
}

/* From any state, put the chip on the bus with its configuration and its offer. */
int upd72042_start(struct upd72042 *chip)
{
	const struct iebus_config *config = &chip->config;
	u64 cycles = config->mode ? UPD_MODE1_CYCLES : UPD_MODE0_CYCLES;
	u8 condition = FIELD_PREP(UPD_UAR1_MODE, config->mode) |
		       (config->no_transmission ? 0 : UPD_UAR1_CAN_SEND);
	int ret;

	chip->bit_ns = div_u64(cycles * NSEC_PER_SEC, config->clock_hz);
	chip->options = UPD_CMR_DERC | (READ_ONCE(multiple_frames) ? UPD_CMR_MFC : 0) |
			(READ_ONCE(start_interrupts) ? 0 : UPD_CMR_IRS);
	chip->marc = UPD_NO_CODE;
	chip->slrc = UPD_NO_CODE;
	chip->request.rbf_bytes = 0;
	chip->rx.rbf_bytes = 0;
	chip->rx.begun_ns = 0;
	chip->rx.missed = false;
	chip->offer.armed = false;
	chip->offer.read_ns = 0;

	ret = upd72042_reset(chip) ?:
	      upd72042_write_address(chip, UPD_UAR1, config->addresses[0], condition) ?:
	      upd72042_write(chip, UPD_CTR, config->no_reception ? 0 : UPD_CTR_REEN) ?:
	      upd72042_command(chip, UPD_SET_OPTIONS | chip->options);
	if (ret)
		return ret;

	chip->state = UPD_RUNNING;
	upd72042_kick(chip);

	return upd72042_service(chip);
}

/* Whether a frame may have begun without an interrupt, and we must not break it off. */
static bool upd72042_needs_start_codes(const struct upd72042 *chip)
{
	return chip->options & UPD_CMR_IRS && (chip->offer.armed || chip->config.no_reception);
}

/* Bring the flags and the codes up to date, and note what the next code would hide. */
int upd72042_update_status(struct upd72042 *chip)
{
	int flags = upd72042_read_flags(chip), codes;
	bool raised, new_slrc;

	if (flags < 0)
		return flags;

	chip->flags = flags;
	raised = chip->irq_seen;
	if (!raised && !upd72042_needs_start_codes(chip))
		return 0;

	chip->irq_seen = false;
	if (raised)
		chip->spurious = 0;
	codes = upd72042_read(chip, UPD_RCR);
	if (codes < 0)
		return codes;

	/* If neither has changed, one has come again. */
	new_slrc = FIELD_GET(UPD_RCR_SLRC, codes) != chip->slrc ||
		   (raised && FIELD_GET(UPD_RCR_MARC, codes) == chip->marc &&
		    !chip->request.pending);
	chip->marc = FIELD_GET(UPD_RCR_MARC, codes);
	chip->slrc = FIELD_GET(UPD_RCR_SLRC, codes);
	upd72042_check_master_code(chip);
	upd72042_check_slave_code(chip, new_slrc);

	return 0;
}

/* Deal with all that has ended. What ends meanwhile interrupts again. */
int upd72042_service(struct upd72042 *chip)
{
	if (chip->state != UPD_RUNNING)
		return -EIO;

	/* Both kinds of frame in RBF are counted after the same look, so none is ahead of them. */
	return upd72042_update_status(chip) ?: upd72042_master_service(chip) ?:
	       upd72042_receive_service(chip) ?: upd72042_rbf_drain(chip) ?: upd72042_offer_service(chip);
}

/* A chip that has lost power does not say so. Each use begins by finding out. */
int upd72042_service_or_restart(struct upd72042 *chip)
{
	return upd72042_service(chip) ? upd72042_start(chip) : 0;
}

/* Returns how long the thread may sleep unless it is kicked. */
static ktime_t upd72042_thread_service(struct upd72042 *chip)
{
	guard(mutex)(&chip->lock);

	if (chip->state == UPD_OFF || chip->suspended)
		return KTIME_MAX;
	if (upd72042_service_or_restart(chip))
		return ms_to_ktime(UPD_RESTART_MS);
	if (chip->spi->irq <= 0)
		return upd72042_min_ns(chip, UPD_POLL_BITS);

	return chip->offer.read_ns ? ms_to_ktime(UPD_CHECK_MS) : KTIME_MAX;
}

/* Noise on IRQ must not give the whole CPU to a thread of this priority. */
static bool upd72042_irq_noisy(struct upd72042 *chip)
{
	guard(mutex)(&chip->lock);

	return chip->spi->irq > 0 && ++chip->spurious > UPD_MAX_SPURIOUS;
}

int upd72042_thread(void *data)
{
	struct upd72042 *chip = data;

	while (!kthread_should_stop()) {
		ktime_t timeout = upd72042_thread_service(chip);

		if (upd72042_irq_noisy(chip))
			usleep_range(UPD_NOISE_BACKOFF_US, UPD_NOISE_BACKOFF_US + 50);
		wait_event_interruptible_hrtimeout(chip->wait, atomic_xchg(&chip->kicked, 0) ||
						   kthread_should_stop(), timeout);
	}

	return 0;
}
