/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * NEC's uPD72042A and uPD72042B IEBus controllers.
 */
#ifndef FEWWIRE_SIM_UPD72042_H
#define FEWWIRE_SIM_UPD72042_H

#include "iebus-link.h"

/*
 * The layouts that only the data sheet's figures give. The text that this model was
 * written from has no figures, so these are assumptions that no chip has confirmed.
 */
#define SIM_UPD_CONTROL_REGISTER(byte)	((byte) >> 4)
#define SIM_UPD_CONTROL_READS(byte)	((byte) & BIT(3))
#define SIM_UPD_RCR(marc, slrc)		((marc) << 4 | (slrc))
#define SIM_UPD_RBF_FIRST(address)	((address) >> 4)
#define SIM_UPD_RBF_SECOND(address, control)	((address) << 4 | (control))

/* FLG */
#define SIM_UPD_IRQ		BIT(0)
#define SIM_UPD_STM		BIT(1)
#define SIM_UPD_RAW		BIT(2)
#define SIM_UPD_CEX		BIT(3)
#define SIM_UPD_SLRE		BIT(4)
#define SIM_UPD_STRQ		BIT(5)
#define SIM_UPD_MARQ		BIT(6)

/* CMR, when it sets the optional functions */
#define SIM_UPD_DERC		BIT(0)
#define SIM_UPD_MFC		BIT(1)
#define SIM_UPD_IRS		BIT(2)
#define SIM_UPD_OPTIONS		BIT(7)

#define SIM_UPD_TBF_SIZE	33
#define SIM_UPD_RBF_SIZE	40
#define SIM_UPD_RING		64

enum sim_upd_power {
	SIM_UPD_RUNNING,
	SIM_UPD_STOPPING,
	SIM_UPD_STANDBY,
	SIM_UPD_WAKING,
};

struct sim_upd_fifo {
	u8 bytes[SIM_UPD_RING];
	u8 first;
	u8 count;
};

/**
 * struct sim_upd_side - what the chip keeps once as master and once as slave
 * @code: MARC or SLRC
 * @received: RDR1 or RDR2
 * @left: the bytes of the message being sent that are not yet acknowledged
 * @holding: @byte has left TBF, and is the first of those
 * @byte: see @holding
 */
struct sim_upd_side {
	u8 code;
	u8 received;
	u16 left;
	bool holding;
	u8 byte;
};

struct sim_upd_serial {
	struct sim_pin sck, si, so, cs, cd, reset;
	struct sim_event output;
	s64 sck_rose, sck_fell, si_changed, sampled, framed, reset_fell;
	bool selected;
	bool reading;
	bool spoilt;
	u8 control;
	u8 byte;
	u8 bits;
	enum sim_drive next;
};

struct sim_upd {
	struct sim_device *dev;
	struct sim_upd_serial serial;
	struct sim_iebus_link link;
	struct sim_iebus_timing timings[SIM_IEBUS_MODES];
	struct sim_pin irq;
	struct sim_event irq_end, command_end, power_change;

	enum sim_upd_power power;
	/* When a chip that is stopping reaches standby. */
	s64 standby_at;
	u8 flags;
	/* FLG as it reads while the clock is stopped. */
	u8 standby_flags;
	u8 command, options, mcr;
	u16 target, missed_master, lock_report;
	bool has_missed, has_lock_report;
	struct sim_upd_fifo tbf, rbf;
	/* The bytes that the latest frame has put into RBF. */
	u8 latest;
	struct sim_upd_side master, slave;

	s32 msb_first, two_wire, crystal_khz, clock_ppm, output_ns, irq_ns, command_us;
	s32 runaway, standby, interrupts, resets;
};

static inline void sim_upd_push(struct sim_upd_fifo *fifo, u8 byte)
{
	fifo->bytes[(fifo->first + fifo->count++) % SIM_UPD_RING] = byte;
}

static inline u8 sim_upd_pop(struct sim_upd_fifo *fifo)
{
	fifo->count--;

	return fifo->bytes[fifo->first++ % SIM_UPD_RING];
}

/* upd72042-regs.c */
void sim_upd_irq_end(struct sim_event *event, s64 now);
void sim_upd_power_change(struct sim_event *event, s64 now);
void sim_upd_interrupt(struct sim_upd *chip, s64 now);
void sim_upd_connect(struct sim_upd *chip, s64 now);
void sim_upd_hard_reset(struct sim_upd *chip);
u8 sim_upd_read(struct sim_upd *chip, s64 now, u8 address);
void sim_upd_write(struct sim_upd *chip, s64 now, u8 address, u8 byte);

/* upd72042-bus.c */
extern const struct sim_iebus_ops sim_upd_ops;
void sim_upd_execute(struct sim_event *event, s64 now);

/* upd72042-serial.c */
int sim_upd_serial_pins(struct sim_upd *chip);
void sim_upd_reframe(struct sim_upd *chip, s64 now);
void sim_upd_serial_output(struct sim_event *event, s64 now);

#endif /* FEWWIRE_SIM_UPD72042_H */
