/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A model of NEC's uPD72042A and uPD72042B IEBus controllers. Registers and bits have the
 * data sheet's names.
 *
 * upd72042-serial.c is the host's side of the chip, and upd72042-bus.c is the IEBus side.
 * Both call upd72042-regs.c, and upd72042.c sets all three up.
 */
#ifndef FEWWIRE_SIM_UPD72042_H
#define FEWWIRE_SIM_UPD72042_H

#include "iebus-link.h"

/*
 * These layouts are given only in the data sheet's figures. The model was written from a
 * text without the figures, so they are assumptions that no real chip has confirmed.
 */
#define SIM_UPD_CONTROL_REGISTER(byte)	((byte) >> 4)
#define SIM_UPD_CONTROL_READS(byte)	((byte) & BIT(3))
#define SIM_UPD_RCR_VALUE(marc, slrc)	((marc) << 4 | (slrc))
#define SIM_UPD_RBF_FIRST(address)	((address) >> 4)
#define SIM_UPD_RBF_SECOND(address, control)	((address) << 4 | (control))

/* FLG, the flag register */
#define SIM_UPD_IRQ		BIT(0)	/* interrupt requested */
#define SIM_UPD_STM		BIT(1)	/* in standby mode */
#define SIM_UPD_RAW		BIT(2)	/* the microprogram has crashed */
#define SIM_UPD_CEX		BIT(3)	/* a command is executing */
#define SIM_UPD_SLRE		BIT(4)	/* slave and broadcast reception enabled */
#define SIM_UPD_STRQ		BIT(5)	/* slave transmission requested */
#define SIM_UPD_MARQ		BIT(6)	/* master communication requested */

/* CMR, the command register, when it sets the optional functions */
#define SIM_UPD_DERC		BIT(0)	/* report broadcast reception errors */
#define SIM_UPD_MFC		BIT(1)	/* RBF may hold several frames */
#define SIM_UPD_IRS		BIT(2)	/* no interrupt at the start of a transfer */
#define SIM_UPD_OPTIONS		BIT(7)

/* TBF is the transmission buffer, and RBF is the reception buffer. */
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
 * struct sim_upd_side - state that the chip has twice, for the master and the slave role
 * @code: the return code, MARC or SLRC
 * @received: the count of bytes put into RBF, RDR1 or RDR2
 * @left: the bytes of the message being sent that are not yet acknowledged
 * @holding: whether @byte is valid
 * @byte: the first unacknowledged byte, which has already been taken from TBF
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
	s64 sck_rose, sck_fell, si_changed, sampled, restarted_at, reset_fell;
	bool selected;
	bool reading;
	/* A timing limit was violated during the current byte. */
	bool corrupt;
	/* The last control byte, which selects the register and the direction. */
	u8 control;
	u8 byte;
	u8 bits;
	/* What the data output drives once @output has fired. */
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

	/* Settings and counters for simctl; see Documentation/models/iebus.md. */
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
void sim_upd_update_link(struct sim_upd *chip, s64 now);
void sim_upd_hard_reset(struct sim_upd *chip);
u8 sim_upd_read(struct sim_upd *chip, s64 now, u8 address);
void sim_upd_write(struct sim_upd *chip, s64 now, u8 address, u8 byte);

/* upd72042-bus.c */
extern const struct sim_iebus_ops sim_upd_ops;
void sim_upd_execute(struct sim_event *event, s64 now);

/* upd72042-serial.c */
int sim_upd_serial_pins(struct sim_upd *chip);
void sim_upd_serial_restart(struct sim_upd *chip, s64 now);
void sim_upd_serial_output(struct sim_event *event, s64 now);

#endif /* FEWWIRE_SIM_UPD72042_H */
