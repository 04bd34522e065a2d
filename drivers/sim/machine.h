/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A machine that stands for a real board. On it, the simulator's own work takes no time, and
 * the CPU stalls for as long as the board's would. Documentation/machines.md has the figures.
 */
#ifndef FEWWIRE_SIM_MACHINE_H
#define FEWWIRE_SIM_MACHINE_H

#include "board.h"

#define SIM_WRITE_QUEUE		8

struct sim_range {
	u32 least;
	u32 most;
};

/* A write on its way to a pin. */
struct sim_write {
	struct sim_event arrival;
	struct sim_pin *pin;
	enum sim_drive drive;
};

struct sim_machine {
	u32 instructions_per_cycle;
	struct sim_range read_ns;
	u32 read_cycles;
	u32 write_ns;
	u32 turn_ns;
	u32 turn_late_reads;
	u32 turn_skips_unchanged;
	struct sim_range write_delay_ns;
	u32 write_spacing_ns;
	u32 write_hold_one_in;
	u32 write_hold_ns;
	u32 link_idle_ns;
	u32 link_wake_ns;
	struct sim_range irq_ns;
	u32 irq_cycles;
	struct sim_range loaded_edge_ns;
	u32 background_irq_hz;
	u32 irq_bus_lock;

	/* The rest is under the board's lock. */
	struct rnd_state random;
	struct sim_write writes[SIM_WRITE_QUEUE];
	unsigned int next_write;
	/* The write that waits for the next access, or NULL. */
	struct sim_write *held;
	/* When the last write reaches its pin, unless it is held. */
	s64 writes_done;
	/* When the link carried its last access, which is in the future while it wakes. */
	s64 link_used;
};

/* machine.c */
int sim_machine_init(struct sim_board *board);
u32 sim_machine_draw(struct sim_machine *machine, struct sim_range range);
u32 sim_machine_cycles_ns(const struct sim_machine *machine, u32 cycles);

/* registers.c */
void sim_registers_init(struct sim_board *board);
u32 sim_registers_wake_link(struct sim_board *board);
bool sim_registers_read(struct sim_pin *pin);
void sim_registers_write(struct sim_pin *pin, enum sim_drive drive);
void sim_registers_turn(struct sim_pin *pin, enum sim_drive drive, bool output, bool changes);

#endif /* FEWWIRE_SIM_MACHINE_H */
