// SPDX-License-Identifier: GPL-2.0-only
/*
 * The service routine of a uPD72042, and the thread that runs it. It handles the frames that
 * have ended, and starts the chip again after a fault.
 */

#include <linux/bitfield.h>
#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/ktime.h>
#include <linux/math64.h>
#include <linux/moduleparam.h>

#include "upd72042.h"

/* The time between attempts to restart a chip that has failed. */
#define UPD_RESTART_MS		1000

/* The bit period in cycles of the chip's clock, from figure 2-1 of its data sheet. */
#define UPD_MODE0_CYCLES	954
#define UPD_MODE1_CYCLES	246
/*
 * The polling interval without an interrupt, in bit periods. The return code for the start of a
 * frame stays readable for at least this long.
 */
#define UPD_POLL_BITS		9
/* After this many wake-ups that the chip did not cause, sleep before each further one. */
#define UPD_MAX_SPURIOUS	16
#define UPD_NOISE_BACKOFF_US	300

static bool multiple_frames;
module_param(multiple_frames, bool, 0644);
MODULE_PARM_DESC(multiple_frames, "Receive the next frame while the last is being fetched (MFC), from a chip's next reset (default: no)");

static bool start_interrupts = true;
module_param(start_interrupts, bool, 0644);
MODULE_PARM_DESC(start_interrupts, "Interrupt when a frame begins too (IRS = 0), from a chip's next reset (default: yes)");

/* If our frame as master has ended, record the result and wake the transfer. */
static int upd72042_master_service(struct upd72042 *chip)
{
	struct upd72042_request *request = &chip->request;
	bool writes = request->frame.control & IEBUS_WRITE;

	if (!request->pending || chip->flags & UPD_FLG_MARQ)
		return 0;
	/* The request has ended, so the master return code must be a final one of its direction. */
	if (UPD_CODE_TYPE(chip->marc) != (writes ? UPD_SENDING : UPD_RECEIVING) ||
	    UPD_CODE_STAGE(chip->marc) < UPD_DONE)
		return upd72042_fault(chip, "the chip has ended a frame with code %#x", chip->marc);

	request->duration_ns = ktime_get_ns() - request->start_ns;
	request->complete = UPD_CODE_STAGE(chip->marc) == UPD_DONE;
	request->pending = false;
	complete(&chip->ended);

	if (writes)
		return 0;

	return upd72042_rbf_count(chip, UPD_RDR1, &request->rbf_bytes);
}

/*
 * Handle every frame that has ended. A frame that ends during this call raises another
 * interrupt. Returns -EIO if the chip is not running, or fails.
 */
int upd72042_service(struct upd72042 *chip)
{
	int ret;

	if (chip->state != UPD_RUNNING)
		return -EIO;

	ret = upd72042_update_status(chip);
	if (ret)
		return ret;

	/*
	 * The reception buffer can hold both our own read and another master's write. Decide from
	 * the same status which of them have ended, and get their sizes before reading the buffer,
	 * so that no frame of unknown size can lie ahead of them.
	 */
	ret = upd72042_master_service(chip);
	if (ret)
		return ret;

	ret = upd72042_receive_service(chip);
	if (ret)
		return ret;

	ret = upd72042_rbf_drain(chip);
	if (ret)
		return ret;

	return upd72042_offer_service(chip);
}

/* Reset the chip from any state, and put it on the bus with its configuration and its offer. */
int upd72042_start(struct upd72042 *chip)
{
	const struct iebus_config *config = &chip->config;
	u64 cycles = config->mode ? UPD_MODE1_CYCLES : UPD_MODE0_CYCLES;
	u8 condition = FIELD_PREP(UPD_UAR1_MODE, config->mode);
	int ret;

	if (!config->no_transmission)
		condition |= UPD_UAR1_CAN_SEND;

	chip->options = UPD_CMR_DERC;
	if (READ_ONCE(multiple_frames))
		chip->options |= UPD_CMR_MFC;
	if (!READ_ONCE(start_interrupts))
		chip->options |= UPD_CMR_IRS;

	chip->bit_ns = div_u64(cycles * NSEC_PER_SEC, config->clock_hz);
	chip->marc = UPD_NO_CODE;
	chip->slrc = UPD_NO_CODE;
	chip->request.rbf_bytes = 0;
	chip->rx.rbf_bytes = 0;
	chip->rx.begun_ns = 0;
	chip->rx.missed = false;
	chip->offer.armed = false;
	chip->offer.read_ns = 0;

	ret = upd72042_reset(chip);
	if (ret)
		return ret;

	ret = upd72042_write_address(chip, UPD_UAR1, config->addresses[0], condition);
	if (ret)
		return ret;

	ret = upd72042_write(chip, UPD_CTR, config->no_reception ? 0 : UPD_CTR_REEN);
	if (ret)
		return ret;

	ret = upd72042_command(chip, UPD_SET_OPTIONS | chip->options);
	if (ret)
		return ret;

	chip->state = UPD_RUNNING;
	upd72042_kick(chip);

	return upd72042_service(chip);
}

/*
 * Service the chip, and restart it if it has failed. A chip that has lost power raises no
 * interrupt, so an operation on the chip calls this first.
 */
int upd72042_service_or_restart(struct upd72042 *chip)
{
	if (!upd72042_service(chip))
		return 0;

	return upd72042_start(chip);
}

/* Take the lock and service the chip. Returns how long the thread may sleep unless it is kicked. */
static ktime_t upd72042_thread_service(struct upd72042 *chip)
{
	guard(mutex)(&chip->lock);

	if (chip->state == UPD_OFF || chip->suspended)
		return KTIME_MAX;
	if (upd72042_service_or_restart(chip))
		return ms_to_ktime(UPD_RESTART_MS);
	if (chip->spi->irq <= 0)
		return upd72042_min_ns(chip, UPD_POLL_BITS);

	/* A partly read offer has a timeout to check. */
	return chip->offer.read_ns ? ms_to_ktime(UPD_CHECK_MS) : KTIME_MAX;
}

/*
 * Take the lock, and count a wake-up. Returns whether there have been too many since the chip
 * last requested an interrupt.
 */
static bool upd72042_irq_noisy(struct upd72042 *chip)
{
	guard(mutex)(&chip->lock);

	return chip->spi->irq > 0 && ++chip->spurious > UPD_MAX_SPURIOUS;
}

/* The service thread. It is started without the lock. */
int upd72042_thread(void *data)
{
	struct upd72042 *chip = data;

	while (!kthread_should_stop()) {
		ktime_t timeout = upd72042_thread_service(chip);

		/* Noise on the IRQ pin must not let this real-time thread take the whole CPU. */
		if (upd72042_irq_noisy(chip))
			usleep_range(UPD_NOISE_BACKOFF_US, UPD_NOISE_BACKOFF_US + 50);
		wait_event_interruptible_hrtimeout(chip->wait, atomic_xchg(&chip->kicked, 0) ||
						   kthread_should_stop(), timeout);
	}

	return 0;
}
