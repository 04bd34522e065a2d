/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A "machine" gives the virtual board the timing of a real board, such as a Raspberry Pi 4.
 * QEMU's clock is stopped while the simulator works, and the CPU is then stalled for as long as
 * the access would take on the real board. Documentation/machines.md describes the parameters.
 */
#ifndef FEWWIRE_SIM_MACHINE_H
#define FEWWIRE_SIM_MACHINE_H

#include "board.h"

#define SIM_WRITE_QUEUE		8

struct sim_range {
	u32 min;
	u32 max;
};

/* A register write that the CPU has issued, but that has not yet reached its pin. */
struct sim_write {
	struct sim_event arrival;
	struct sim_pin *pin;
	enum sim_drive drive;
};

struct sim_machine {
	/*
	 * The parameters, each from the device-tree property of the same name. The kernel's debug
	 * build runs several instructions per cycle, to make up for its overhead.
	 */
	u32 instructions_per_cycle;
	/* A read takes a time in @read_ns plus @read_cycles. A write stalls for @write_ns. */
	struct sim_range read_ns;
	u32 read_cycles;
	u32 write_ns;
	/*
	 * A "turn" is a change of a line's direction: its duration, the number of register reads
	 * that follow the pin's change, and whether an unchanged direction takes a shortcut.
	 */
	u32 turn_ns;
	u32 turn_late_reads;
	u32 turn_skips_unchanged;
	/* The further delay until a write reaches its pin, and the least time between two. */
	struct sim_range write_delay_ns;
	u32 write_spacing_ns;
	/* One write in so many is held back until the next access, at most for @write_hold_ns. */
	u32 write_hold_one_in;
	u32 write_hold_ns;
	/* The link to the registers sleeps after @link_idle_ns, and wakes in @link_wake_ns. */
	u32 link_idle_ns;
	u32 link_wake_ns;
	/* The interrupt latency is a time in @irq_ns plus @irq_cycles. */
	struct sim_range irq_ns;
	u32 irq_cycles;
	/* Replaces @irq_ns for GPIO interrupts while "simctl load" is active. */
	struct sim_range loaded_edge_ns;
	u32 background_irq_hz;
	/* 1 if the irqchip has an irq_bus_lock() method. */
	u32 irq_bus_lock;

	/* The board's lock protects the members below. */
	struct rnd_state random;
	struct sim_write writes[SIM_WRITE_QUEUE];
	unsigned int next_write;
	/* The write that is held back until the next access, or NULL. */
	struct sim_write *held;
	/* The time at which the last queued write reaches its pin, not counting a hold. */
	s64 writes_done;
	/*
	 * The time of the last access over the link to the GPIO registers, which on a Raspberry
	 * Pi 5 is PCIe. It lies in the future while the link wakes up.
	 */
	s64 link_used;
};

/* machine.c */
int sim_machine_init(struct sim_board *board);
u32 sim_machine_random(struct sim_machine *machine, struct sim_range range);
u32 sim_machine_cycles_ns(const struct sim_machine *machine, u32 cycles);

/* registers.c */
void sim_registers_init(struct sim_board *board);
u32 sim_registers_wake_link(struct sim_board *board);
bool sim_registers_read(struct sim_pin *pin);
void sim_registers_write(struct sim_pin *pin, enum sim_drive drive);
void sim_registers_set_direction(struct sim_pin *pin, enum sim_drive drive, bool output,
				 bool changes);

#endif /* FEWWIRE_SIM_MACHINE_H */
