/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The state of the virtual board, and the functions that its files share. Models include
 * model.h instead.
 *
 * The board consists of nets, which are wires, and of devices, which are simulated chips. A
 * model is the code for one kind of device. Drivers reach the nets through a GPIO chip.
 *
 * Functions that access nets, devices, events or faults need the board's lock, which
 * sim_enter() takes, unless their comments say otherwise.
 */
#ifndef FEWWIRE_SIM_BOARD_H
#define FEWWIRE_SIM_BOARD_H

#include <linux/fewwire-sim.h>
#include <linux/gpio/driver.h>
#include <linux/hrtimer.h>
#include <linux/mutex.h>
#include <linux/prandom.h>
#include <linux/seq_buf.h>
#include <linux/spinlock.h>

#include "clock.h"
#include "model.h"

/* Sets of nets and of lines are bit masks. */
#define SIM_NETS		64
#define SIM_LINES		64
#define SIM_VIOLATIONS_MAX	32
#define SIM_POSTED_MAX		8

enum sim_fault_kind {
	SIM_FAULT_STUCK_LOW,
	SIM_FAULT_STUCK_HIGH,
	SIM_FAULT_GLITCH,
	SIM_FAULT_STALL,
	SIM_FAULT_UNPLUG,
};

/**
 * struct sim_fault - a fault that is armed on a net
 * @kind: what happens
 * @edges: the number of edges on the net that remain until the fault triggers
 * @delay_ns: the delay from the last of those edges to the fault
 * @width_ns: the length of a glitch or a stall
 * @repeats: the number of glitches that follow the first
 * @mean_ns: the mean time between two glitches
 * @random: generates the times between glitches
 * @dev: the device to unplug
 */
struct sim_fault {
	enum sim_fault_kind kind;
	u32 edges;
	u32 delay_ns;
	u32 width_ns;
	u32 repeats;
	u32 mean_ns;
	struct rnd_state random;
	struct sim_device *dev;
};

/* A net is one wire of the board. It connects GPIO lines and the pins of devices. */
struct sim_net {
	struct sim_board *board;
	const char *name;
	/* This net's bit in a set of nets. */
	u64 mask;
	/* This net and every net of the devices that listen to it, which an edge may change. */
	u64 affected_nets;
	/* The net has no pull-up or pull-down resistor of its own, and so no idle level. */
	bool push_pull;
	/*
	 * Each write to the net first flushes the earlier posted writes. That spreads the
	 * models' work evenly over both halves of a clock period.
	 */
	bool flush_on_write;
	/* The net's GPIO lines have no interrupts, so a driver has to poll them. */
	bool polled;
	/* The net is low when idle, and any pin can pull it high. */
	bool wired_or;
	/* How a GPIO output drives the net for the values 0 and 1. */
	enum sim_drive output[2];
	/* simctl values: the time to return to the idle level, and 1 if high is 5 V, not 3.3 V. */
	s32 rise_ns;
	s32 five_volts;
	/* The number of the net's GPIO lines with a pull-up, minus those with a pull-down. */
	int bias;

	/* The number of pins in each enum sim_drive. The count for SIM_RELEASE is not valid. */
	int pins[3];
	/* The pins whose edge callbacks are enabled. */
	struct list_head listeners;
	/* The level that the pins produce, and the level after faults have been applied. */
	bool driven_level;
	bool level;
	/* Ends the rise time, in which the net returns to its idle level. */
	struct sim_event rise;
	/* The time since which the net has been high and actively driven, or 0. */
	s64 powered_since;

	/* Counters for simctl. In a contention, one pin drives high while another drives low. */
	s32 edges;
	s32 contentions;
	s32 longest_contention_ns;
	s64 contended_since;

	struct sim_fault fault;
	struct sim_event fault_event;
	/* The effects of faults: a forced level or SIM_RELEASE, and a glitch in progress. */
	enum sim_drive stuck;
	bool inverted;
	/* A stall fault has triggered, and delays the next GPIO write to the net by this long. */
	u32 stall_ns;

	/* The net's GPIO lines whose interrupts are unmasked. */
	u64 irq_lines;
	/* The net's channel in the running trace, or -1. */
	int trace_channel;
};

/* A line of the GPIO chip. */
struct sim_line {
	struct sim_pin pin;
	bool output;
	bool value;
	/* 1 for a pull-up, -1 for a pull-down and 0 for neither. */
	s8 bias;
	unsigned int irq_type;
};

/* A GPIO write that has been recorded but not yet applied to its net. See sim_post(). */
struct sim_posted {
	s64 when;
	struct sim_pin *pin;
	enum sim_drive drive;
};

/* A breach of a data sheet's rule, as passed to sim_violation(). */
struct sim_violation {
	const struct sim_device *dev;
	const char *rule;
	s64 when;
	s64 measured;
};

/* A recording for "simctl trace". Each sample is an edge, in the format of SIM_SAMPLE(). */
struct sim_trace {
	u64 *samples;
	unsigned int capacity;
	unsigned int count;
	struct sim_net *nets[SIM_NETS];
	unsigned int net_count;
	s64 start;
	bool running;
	bool overflow;
};

/**
 * struct sim_knobs - the settings ("knobs") and counters of "simctl get board"
 * @irq_latency_ns: a delay before each interrupt handler
 * @gpio_read_ns: a delay before each GPIO read
 * @gpio_write_ns: a delay before each GPIO write
 * @doze_after_ns: the time without an access after which the GPIO chip goes to sleep
 * @doze_wake_ns: a further delay before the access that wakes the GPIO chip
 * @trace_capacity: the most samples that a trace can hold
 * @watch_ns: the period of a timer that measures how long interrupts stay off, or 0 for none
 * @watch_gap_ns: the longest time between two runs of that timer
 * @load_interrupts: counts the interrupts of "simctl load"
 */
struct sim_knobs {
	s32 irq_latency_ns;
	s32 gpio_read_ns;
	s32 gpio_write_ns;
	s32 doze_after_ns;
	s32 doze_wake_ns;
	s32 trace_capacity;
	s32 watch_ns;
	s32 watch_gap_ns;
	s32 load_interrupts;
};

/**
 * struct sim_alarm - the timer that serves as the parent interrupt of the GPIO chip
 * @due: the time for which the alarm is set, or S64_MAX
 * @handler: called in hardirq context when the alarm fires
 * @irq: the interrupt of the CPU's physical timer, or 0 if that is not available
 * @counts_per_ns: the physical timer's rate, shifted left by SIM_CLOCK_SHIFT
 * @timer: used instead of the physical timer if @irq is 0
 */
struct sim_alarm {
	s64 due;
	void (*handler)(struct sim_board *board);
	int irq;
	u64 counts_per_ns;
	struct hrtimer timer;
};

struct sim_board {
	struct device *dev;
	/* Serialises simctl's commands. */
	struct mutex control_lock;
	/* Protects nets, lines, devices, events, violations and a running trace. */
	raw_spinlock_t lock;

	/* The nets whose level has to be recomputed, because a pin or a fault has changed. */
	u64 unsettled;
	/* Pending events, sorted by time. */
	struct list_head events;
	struct list_head devices;
	struct sim_posted posted[SIM_POSTED_MAX];
	unsigned int posted_count;
	struct sim_clock clock;
	/* The time up to which the board has been simulated. */
	s64 now;
	/* The time of the last GPIO access. */
	s64 last_access;

	/* While a line can interrupt, the alarm advances the board between GPIO accesses. */
	struct sim_alarm alarm;
	/* The nets that have an unmasked interrupt, and the lines with an interrupt pending. */
	u64 irq_nets;
	u64 irq_pending;

	struct sim_trace trace;
	struct sim_knobs knobs;
	/*
	 * The timing of a real board (see machine.h), or NULL by default. In comments, "on a
	 * machine" means that this is set.
	 */
	struct sim_machine *machine;
	struct sim_load *load;
	/* The irq_handler_entry tracepoint, and whether latency.c has its probe attached to it. */
	struct tracepoint *irq_entry;
	bool delays_irqs;
	struct gpio_chip chip;

	/* The arrays come last, so that the members above are within a load's immediate offset. */
	unsigned int violation_count;
	unsigned int net_count;
	struct sim_line lines[SIM_LINES];
	struct sim_violation violations[SIM_VIOLATIONS_MAX];
	struct sim_net nets[SIM_NETS];
};

/* event.c */
void sim_net_event_init(struct sim_event *event, struct sim_net *net,
			void (*fire)(struct sim_event *event, s64 now));

/* net.c */
void sim_net_init(struct sim_board *board, struct sim_net *net, const char *name);
void sim_net_set_dominant(struct sim_net *net, bool level);
struct sim_net *sim_net_find(struct sim_board *board, const char *name);

/* access.c */
bool sim_read(struct sim_pin *pin);
void sim_post(struct sim_pin *pin, enum sim_drive drive);
unsigned long sim_enter(struct sim_board *board) __acquires(&board->lock);
void sim_leave(struct sim_board *board, unsigned long flags) __releases(&board->lock);
void sim_leave_and_stall(struct sim_board *board, unsigned long flags, u32 ns)
	__releases(&board->lock);
void sim_pause(struct sim_board *board, s64 ns);
s64 sim_now(struct sim_board *board);
int sim_sleep_until(struct sim_board *board, s64 time, unsigned int state);

/* device.c */
struct sim_device *sim_device_find(struct sim_board *board, const char *name);
void sim_device_plug(struct sim_device *dev);
void sim_device_observe(struct sim_device *dev);
void sim_device_unplug(struct sim_device *dev);

/* gpio.c */
int sim_gpio_register(struct sim_board *board);
void sim_gpio_install_ops(struct gpio_chip *chip);

/* sleep.c */
extern const struct dev_pm_ops sim_sleep_pm;
int sim_sleep_init(struct sim_board *board);

/* irq.c */
int sim_irq_init(struct sim_board *board);

/* irq-pending.c */
void sim_irq_edge(struct sim_net *net);
void sim_irq_update_alarm(struct sim_board *board);

/* alarm.c */
int sim_alarm_init(struct sim_board *board, void (*handler)(struct sim_board *board));
void sim_alarm_set(struct sim_board *board, s64 due);

/* fault.c */
void sim_fault_init(struct sim_net *net);
void sim_fault_arm(struct sim_net *net, const struct sim_fault *fault);
void sim_fault_edge(struct sim_net *net, s64 now);
void sim_fault_clear(struct sim_net *net);

/* trace.c */
int sim_trace_start(struct sim_board *board, struct sim_net **nets, unsigned int count,
		    struct seq_buf *reply);
int sim_trace_stop(struct sim_board *board, struct seq_buf *reply);

/* Add the edge that @net has just made to the running trace. */
static inline void sim_trace_edge(struct sim_net *net, s64 now)
{
	struct sim_trace *trace = &net->board->trace;

	if (trace->count == trace->capacity)
		trace->overflow = true;
	else
		trace->samples[trace->count++] =
			SIM_SAMPLE(now - trace->start, net->trace_channel, net->level);
}

/* replay.c */
int sim_replay(struct sim_board *board, const void *request, size_t size,
	       struct seq_buf *reply);

/* load.c */
int sim_load_init(struct sim_board *board);
int sim_load_select(struct sim_board *board, const char *profile, u32 seed);
bool sim_load_is_on(const struct sim_board *board);
void sim_load_apply_knobs(struct sim_board *board);
void sim_busy_wait(const struct sim_board *board, u32 ns);

/* latency.c */
int sim_latency_init(struct sim_board *board);
int sim_latency_apply_knobs(struct sim_board *board);
u32 sim_latency_gpio_irq_ns(struct sim_board *board);

/* command.c */
int sim_command(struct sim_board *board, const char *line, struct seq_buf *reply);

/* reply.c */
__printf(3, 4) int sim_refuse(struct seq_buf *reply, int err, const char *fmt, ...);

/* value.c */
int sim_value_get(struct sim_board *board, const char *owner, const char *name,
		  struct seq_buf *reply);
int sim_value_set(struct sim_board *board, const char *owner, const char *name,
		  const char *text, struct seq_buf *reply);
int sim_values_from_node(struct sim_device *dev);
int sim_knobs_from_node(struct sim_board *board);

/* debugfs.c */
int sim_debugfs_init(struct sim_board *board);

#endif /* FEWWIRE_SIM_BOARD_H */
