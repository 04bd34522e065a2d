// SPDX-License-Identifier: GPL-2.0-only
/*
 * The uPD72042's registers, with the interrupt, standby mode and resets that they control.
 *
 * An access that table 4-1 of the data sheet forbids is a violation. Such a write has no
 * effect, and such a read returns ones.
 */

#include <linux/bitfield.h>
#include <linux/time64.h>

#include "upd72042.h"

/* The addresses of the registers that can be written. */
enum {
	SIM_UPD_CTR,
	SIM_UPD_CMR,
	SIM_UPD_UAR1,
	SIM_UPD_UAR2,
	SIM_UPD_SAR1,
	SIM_UPD_SAR2,
	SIM_UPD_MCR,
	SIM_UPD_TBF = 0xe,
};

/* The addresses of the registers that can be read. */
enum {
	SIM_UPD_STR,
	SIM_UPD_FLG,
	SIM_UPD_RDR1,
	SIM_UPD_RDR2,
	SIM_UPD_LOR1,
	SIM_UPD_LOR2,
	SIM_UPD_DAR1,
	SIM_UPD_DAR2,
	SIM_UPD_RCR,
	SIM_UPD_RBF = 0xe,
};

/* CTR, the control register: standby request, software reset, reception enable */
#define SIM_UPD_STREQ		BIT(0)
#define SIM_UPD_SRST		BIT(3)
#define SIM_UPD_REEN		BIT(4)

/* UAR1, the unit address register: slave transmission enable, IEBus mode */
#define SIM_UPD_UAR1_SENDS	BIT(0)
#define SIM_UPD_UAR1_MODE	GENMASK(3, 2)

/* STR, the status register: RBF empty, RBF full, TBF empty, TBF full */
#define SIM_UPD_REP		BIT(4)
#define SIM_UPD_RFL		BIT(5)
#define SIM_UPD_TEP		BIT(6)
#define SIM_UPD_TFL		BIT(7)

/* The value of a nibble that the data sheet leaves undefined. */
#define SIM_UPD_FILLER		0xa
#define SIM_UPD_NO_CODE		0xf
/* The crystal cycles that it takes to leave standby: 20 ms at 6 MHz. */
#define SIM_UPD_WAKE_CYCLES	120000
#define SIM_UPD_HEADER_BITS	44
#define SIM_UPD_BYTE_BITS	10

void sim_upd_irq_end(struct sim_event *event, s64 now)
{
	struct sim_upd *chip = event->dev->state;

	sim_drive(&chip->irq, SIM_LOW);
}

void sim_upd_interrupt(struct sim_upd *chip, s64 now)
{
	chip->flags |= SIM_UPD_IRQ;
	chip->interrupts++;
	if (chip->irq.drive != SIM_HIGH) {
		sim_drive(&chip->irq, SIM_HIGH);
		sim_schedule(&chip->irq_end, now + chip->irq_ns);
	}
}

/* Connect the chip to the bus or disconnect it, according to its state. */
void sim_upd_update_link(struct sim_upd *chip, s64 now)
{
	bool awake = chip->power == SIM_UPD_RUNNING ||
		     (chip->power == SIM_UPD_STOPPING && sim_iebus_in_frame(&chip->link));
	bool on = chip->options && awake && !chip->runaway;

	if (on != chip->link.enabled)
		sim_iebus_enable(&chip->link, now, on);
}

static void sim_upd_set_power(struct sim_upd *chip, enum sim_upd_power power)
{
	if (!chip->standby)
		chip->standby_flags = chip->flags | SIM_UPD_STM;
	chip->power = power;
	chip->standby = power >= SIM_UPD_STANDBY;
	sim_cancel(&chip->power_change);
}

/* Finish entering or leaving standby. A frame that involves the chip is completed first. */
void sim_upd_power_change(struct sim_event *event, s64 now)
{
	struct sim_upd *chip = event->dev->state;

	if (sim_iebus_in_frame(&chip->link)) {
		sim_schedule(event, now + chip->link.timing->bit);
		return;
	}

	if (chip->power == SIM_UPD_WAKING)
		sim_upd_set_power(chip, SIM_UPD_RUNNING);
	else if (now < chip->standby_at)
		sim_schedule(event, chip->standby_at);
	else
		sim_upd_set_power(chip, SIM_UPD_STANDBY);
	sim_upd_update_link(chip, now);
}

/*
 * Start to enter standby. The data sheet allows up to the time of one frame for this, and
 * the model always takes that long.
 */
static void sim_upd_stop(struct sim_upd *chip, s64 now)
{
	const struct sim_iebus_timing *t = chip->link.timing;
	u32 bits = SIM_UPD_HEADER_BITS + SIM_UPD_BYTE_BITS * t->frame_bytes;

	sim_upd_set_power(chip, SIM_UPD_STOPPING);
	chip->standby_at = now + t->start + t->start_pause + bits * t->bit + t->gap;
	sim_upd_power_change(&chip->power_change, now);
}

/* Do what the hardware and software resets have in common. UAR, SAR and MCR keep their contents. */
static void sim_upd_reset(struct sim_upd *chip)
{
	chip->flags = 0;
	chip->options = 0;
	chip->runaway = false;
	chip->has_missed = false;
	chip->has_lock_report = false;
	chip->tbf.count = 0;
	chip->rbf.count = 0;
	chip->latest = 0;
	chip->master = (struct sim_upd_side){ .code = SIM_UPD_NO_CODE };
	chip->slave = chip->master;
	chip->serial.control = 0;
	sim_iebus_reset(&chip->link);
	sim_cancel(&chip->command_end);
	sim_cancel(&chip->irq_end);
	sim_drive(&chip->irq, SIM_LOW);
}

void sim_upd_hard_reset(struct sim_upd *chip)
{
	sim_upd_reset(chip);
	sim_upd_set_power(chip, SIM_UPD_STANDBY);
	chip->standby_flags = SIM_UPD_STM;
}

static void sim_upd_write_ctr(struct sim_upd *chip, s64 now, u8 byte)
{
	if (byte & SIM_UPD_SRST) {
		chip->resets++;
		sim_upd_reset(chip);
	} else if (byte & SIM_UPD_REEN) {
		chip->flags |= SIM_UPD_SLRE;
	}

	if (byte & SIM_UPD_STREQ) {
		if (chip->standby)
			sim_upd_set_power(chip, SIM_UPD_STANDBY);
		else
			sim_upd_stop(chip, now);
	} else if (chip->power == SIM_UPD_STOPPING) {
		sim_upd_set_power(chip, SIM_UPD_RUNNING);
		sim_upd_update_link(chip, now);
	} else if (chip->power == SIM_UPD_STANDBY) {
		sim_upd_set_power(chip, SIM_UPD_WAKING);
		sim_schedule(&chip->power_change,
			     now + SIM_UPD_WAKE_CYCLES * 1000 / chip->crystal_khz * NSEC_PER_USEC);
	}
}

/*
 * Return @address updated by a write of @byte to UAR1, UAR2, SAR1 or SAR2. The even
 * register has the low four bits of the address in its high nibble, and the odd register
 * has the other eight.
 */
static u16 sim_upd_set_address(u16 address, u8 reg, u8 byte)
{
	if (reg & 1)
		return byte << 4 | (address & 0xf);

	return (address & 0xff0) | byte >> 4;
}

/* Return the rule that a write would violate, or NULL if it is allowed. */
static const char *sim_upd_check_write(const struct sim_upd *chip, u8 address, u8 byte)
{
	if (chip->standby && address != SIM_UPD_CTR)
		return "write in standby to register";

	switch (address) {
	case SIM_UPD_CTR:
	case SIM_UPD_UAR2:
		return NULL;
	case SIM_UPD_CMR:
		return chip->flags & SIM_UPD_CEX ? "write while CEX is 1 to register" : NULL;
	case SIM_UPD_UAR1:
		if (FIELD_GET(SIM_UPD_UAR1_MODE, byte) >= SIM_IEBUS_MODES)
			return "undefined mode in register";
		return NULL;
	case SIM_UPD_SAR1:
		if (byte & 0xf)
			return "low nibble is not 0 in register";
		fallthrough;
	case SIM_UPD_SAR2:
	case SIM_UPD_MCR:
		return chip->flags & SIM_UPD_MARQ ? "write while MARQ is 1 to register" : NULL;
	case SIM_UPD_TBF:
		if (chip->tbf.count == SIM_UPD_TBF_SIZE)
			return "write while TFL is 1 to register";
		return NULL;
	default:
		return "write to free address";
	}
}

void sim_upd_write(struct sim_upd *chip, s64 now, u8 address, u8 byte)
{
	const char *violation = sim_upd_check_write(chip, address, byte);
	struct sim_iebus_link *link = &chip->link;

	if (violation) {
		sim_violation(chip->dev, now, violation, address);
		return;
	}

	switch (address) {
	case SIM_UPD_CTR:
		sim_upd_write_ctr(chip, now, byte);
		break;
	case SIM_UPD_CMR:
		chip->command = byte;
		chip->flags |= SIM_UPD_CEX;
		if (!chip->runaway)
			sim_schedule(&chip->command_end, now + chip->command_us * NSEC_PER_USEC);
		break;
	case SIM_UPD_UAR1:
		link->timing = &chip->timings[FIELD_GET(SIM_UPD_UAR1_MODE, byte)];
		link->fixed_status &= ~SIM_IEBUS_SLAVE_TX;
		if (byte & SIM_UPD_UAR1_SENDS)
			link->fixed_status |= SIM_IEBUS_SLAVE_TX;
		fallthrough;
	case SIM_UPD_UAR2:
		link->address = sim_upd_set_address(link->address, address, byte);
		break;
	case SIM_UPD_SAR1:
	case SIM_UPD_SAR2:
		chip->target = sim_upd_set_address(chip->target, address, byte);
		break;
	case SIM_UPD_MCR:
		chip->mcr = byte;
		break;
	case SIM_UPD_TBF:
		sim_upd_push(&chip->tbf, byte);
		break;
	}
}

/* Return the rule that a read would violate, or NULL if it is allowed. */
static const char *sim_upd_check_read(const struct sim_upd *chip, u8 address)
{
	if (chip->power == SIM_UPD_STOPPING)
		return "read between STREQ and standby of register";
	if (chip->standby && address != SIM_UPD_FLG)
		return "read in standby of register";

	switch (address) {
	case SIM_UPD_STR ... SIM_UPD_RDR2:
	case SIM_UPD_RCR:
		return NULL;
	case SIM_UPD_LOR1:
	case SIM_UPD_LOR2:
		if (!chip->has_lock_report || chip->flags & SIM_UPD_CEX)
			return "read before a LOCK command has ended of register";
		return NULL;
	case SIM_UPD_DAR1:
	case SIM_UPD_DAR2:
		return chip->has_missed ? NULL : "read before any broadcast error of register";
	case SIM_UPD_RBF:
		return chip->rbf.count ? NULL : "read while REP is 1 of register";
	default:
		return "read of free address";
	}
}

static u8 sim_upd_read_status(const struct sim_upd *chip)
{
	u8 status = SIM_UPD_FILLER;

	if (chip->tbf.count == SIM_UPD_TBF_SIZE)
		status |= SIM_UPD_TFL;
	if (!chip->tbf.count)
		status |= SIM_UPD_TEP;
	if (chip->rbf.count == SIM_UPD_RBF_SIZE)
		status |= SIM_UPD_RFL;
	if (!chip->rbf.count)
		status |= SIM_UPD_REP;

	return status;
}

/* Read FLG, which clears its IRQ bit. */
static u8 sim_upd_read_flags(struct sim_upd *chip)
{
	u8 flags = chip->standby ? chip->standby_flags : chip->flags;

	chip->flags &= ~SIM_UPD_IRQ;
	chip->standby_flags &= ~SIM_UPD_IRQ;

	return flags;
}

u8 sim_upd_read(struct sim_upd *chip, s64 now, u8 address)
{
	const char *violation = sim_upd_check_read(chip, address);

	if (violation) {
		sim_violation(chip->dev, now, violation, address);
		return 0xff;
	}

	switch (address) {
	case SIM_UPD_STR:
		return sim_upd_read_status(chip);
	case SIM_UPD_FLG:
		return sim_upd_read_flags(chip);
	case SIM_UPD_RDR1:
		return chip->master.received;
	case SIM_UPD_RDR2:
		return chip->slave.received;
	case SIM_UPD_LOR1:
		return chip->lock_report;
	case SIM_UPD_LOR2:
		return chip->lock_report >> 8;
	case SIM_UPD_DAR1:
		return chip->missed_master << 4 | SIM_UPD_FILLER;
	case SIM_UPD_DAR2:
		return chip->missed_master >> 4;
	case SIM_UPD_RCR:
		return SIM_UPD_RCR_VALUE(chip->master.code, chip->slave.code);
	default:
		return sim_upd_pop(&chip->rbf);
	}
}
