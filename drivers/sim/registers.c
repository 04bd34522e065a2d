// SPDX-License-Identifier: GPL-2.0-only
/*
 * The timing of a real board's GPIO registers, as given by struct sim_machine: how long an access
 * stalls the CPU, and when it reaches the pin.
 *
 * Writes are posted, so the CPU continues while they are queued. A read waits until the queue
 * is empty.
 */

#include <linux/irqflags.h>
#include <linux/minmax.h>

#include "machine.h"

static void sim_write_arrive(struct sim_event *event, s64 now)
{
	struct sim_write *write = container_of(event, struct sim_write, arrival);

	if (write->pin)
		sim_drive(write->pin, write->drive);
}

void sim_registers_init(struct sim_board *board)
{
	struct sim_write *writes = board->machine->writes;
	unsigned int i;

	for (i = 0; i < SIM_WRITE_QUEUE; i++) {
		writes[i].arrival = (struct sim_event){ .board = board, .fire = sim_write_arrive };
		INIT_LIST_HEAD(&writes[i].arrival.node);
	}
}

/*
 * Record a use of the link between the CPU and the registers, such as a Raspberry Pi 5's PCIe,
 * which sleeps when idle. Return the time until the link is awake. Needs the board's lock.
 */
u32 sim_registers_wake_link(struct sim_board *board)
{
	struct sim_machine *machine = board->machine;

	if (board->now - machine->link_used > machine->link_idle_ns)
		machine->link_used = board->now + machine->link_wake_ns;
	else
		machine->link_used = max(machine->link_used, board->now);

	return machine->link_used - board->now;
}

/*
 * Begin an access. If the previous write has been held back, this lets it go on to its pin.
 * Return the time at which the access can leave the CPU. Needs the board's lock.
 */
static s64 sim_registers_begin(struct sim_board *board)
{
	struct sim_machine *machine = board->machine;
	struct sim_write *held = machine->held;

	if (held && !list_empty(&held->arrival.node)) {
		machine->writes_done = max(machine->writes_done, board->now);
		sim_schedule(&held->arrival, machine->writes_done);
	}
	machine->held = NULL;
	board->last_access = board->now;

	return board->now + sim_registers_wake_link(board);
}

/*
 * Read a pin in an access that takes @cost_ns, or the machine's read time if @cost_ns is 0. The
 * pin is sampled half way through the access.
 */
static bool sim_registers_sample(struct sim_pin *pin, u32 cost_ns)
{
	struct sim_board *board = pin->net->board;
	struct sim_machine *machine = board->machine;
	unsigned long flags = sim_enter(board);
	s64 start = sim_registers_begin(board);
	bool level;

	if (!cost_ns)
		cost_ns = sim_machine_random(machine, machine->read_ns) +
			  sim_machine_cycles_ns(machine, machine->read_cycles);
	start = max(start, machine->writes_done);

	/*
	 * Another CPU's clock may be slightly ahead of this one's, which can end the stall
	 * early.
	 */
	do {
		sim_pause(board, start + cost_ns / 2 - board->now);
	} while (board->now < start);

	level = pin->net->level;
	sim_leave_and_stall(board, flags, cost_ns - cost_ns / 2);

	return level;
}

bool sim_registers_read(struct sim_pin *pin)
{
	return sim_registers_sample(pin, 0);
}

/* Return true, at random, for one write in write_hold_one_in. */
static bool sim_registers_should_hold(struct sim_machine *machine)
{
	struct sim_range range = { .min = 1, .max = machine->write_hold_one_in };

	return range.max && sim_machine_random(machine, range) == 1;
}

/* Queue a write. @pin is NULL for a write to a register that changes no level. */
static void sim_registers_post(struct sim_board *board, struct sim_pin *pin, enum sim_drive drive)
{
	struct sim_machine *machine = board->machine;
	unsigned long flags = sim_enter(board);
	s64 start = sim_registers_begin(board), arrival;
	struct sim_write *write;

	/* Stall while the queue is full. */
	for (;;) {
		write = &machine->writes[machine->next_write];
		if (list_empty(&write->arrival.node))
			break;
		sim_pause(board, write->arrival.when - board->now);
		start = sim_registers_begin(board);
	}
	machine->next_write = (machine->next_write + 1) % SIM_WRITE_QUEUE;

	arrival = start + machine->write_ns + sim_machine_random(machine, machine->write_delay_ns);
	arrival = max(arrival, machine->writes_done + machine->write_spacing_ns);
	machine->writes_done = arrival;
	if (sim_registers_should_hold(machine)) {
		machine->held = write;
		arrival += machine->write_hold_ns;
	}

	write->pin = pin;
	write->drive = drive;
	write->arrival.nets = pin ? pin->net->mask : 0;
	sim_schedule(&write->arrival, arrival);
	sim_leave_and_stall(board, flags, machine->write_ns);
}

void sim_registers_write(struct sim_pin *pin, enum sim_drive drive)
{
	sim_registers_post(pin->net->board, pin, drive);
}

/*
 * Set a line's direction. This is a read-modify-write of one register, which on some machines
 * is followed by accesses to others. @changes is false if the line already has that direction.
 */
void sim_registers_set_direction(struct sim_pin *pin, enum sim_drive drive, bool output,
				 bool changes)
{
	struct sim_board *board = pin->net->board;
	const struct sim_machine *machine = board->machine;
	unsigned int i;

	if (!changes && machine->turn_skips_unchanged) {
		if (output)
			sim_registers_post(board, pin, drive);
		sim_registers_sample(pin, 0);
		return;
	}

	/* The read takes the time that the write leaves of turn_ns, the whole change's duration. */
	if (machine->turn_ns > machine->write_ns)
		sim_registers_sample(pin, machine->turn_ns - machine->write_ns);
	sim_registers_post(board, pin, drive);

	for (i = 0; i < machine->turn_late_reads; i++) {
		sim_registers_sample(pin, 0);
		sim_registers_post(board, NULL, SIM_RELEASE);
	}
}
