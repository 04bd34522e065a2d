/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The timing engine's state for a controller, and the functions that its files share.
 */
#ifndef BITBANG_INTERNAL_H
#define BITBANG_INTERNAL_H

#include <linux/atomic.h>
#include <linux/bitbang-monitor.h>
#include <linux/bitbang.h>
#include <linux/completion.h>
#include <linux/gpio/consumer.h>
#include <linux/hrtimer.h>
#include <linux/interrupt.h>
#include <linux/pm_qos.h>
#include <linux/spinlock.h>

struct bitbang_listener;

#define BITBANG_MAX_IRQ_OFF_US	25000
/* The allowance for the engine's own work at both ends of an interrupts-off section. */
#define BITBANG_OVERHEAD_NS	(2 * NSEC_PER_USEC)
/* The allowance for a read that takes longer than was measured. */
#define BITBANG_READ_MARGIN_NS	500
/* A wait that is shorter than this is not worth a sleep. */
#define BITBANG_MIN_SLEEP_NS	(30 * NSEC_PER_USEC)

enum bitbang_stat {
	BITBANG_TRANSFERS,
	BITBANG_RETRIES,
	BITBANG_FAILED_ATTEMPTS,
	BITBANG_MISSED_DEADLINES,
	BITBANG_WIRING_FAULTS,
	BITBANG_PAUSES,
	BITBANG_WORST_LATENESS_NS,
	BITBANG_LONGEST_IRQ_OFF_NS,
	BITBANG_STATS
};

/**
 * struct bitbang_wait - the calibration of busy-waits and sleeps
 * @tick_ns: the clock's resolution
 * @clock_ns: the usual time of a clock reading
 * @loops: the iterations of the delay loop in 1024 ns
 * @loops_per_reading: @loops times @clock_ns, which does not depend on the CPU's speed
 * @readings: the cost of several clock readings in a row, from which @clock_ns is taken
 * @wake: the wake-up latency of a sleeping thread
 */
struct bitbang_wait {
	u32 tick_ns;
	u32 clock_ns;
	u32 loops;
	u32 loops_per_reading;
	struct bitbang_cost readings;
	struct bitbang_cost wake;
};

/**
 * struct bitbang_gpio_ops - the accesses that are timed to measure a GPIO's costs
 * @read: reads the GPIO
 * @write: writes the GPIO without changing its level, and flushes the write
 * @irqs_off: transfers make these accesses with interrupts off
 */
struct bitbang_gpio_ops {
	void (*read)(void *data);
	void (*write)(void *data);
	bool irqs_off;
};

/**
 * struct bitbang - the engine's state for one controller
 * @dev: the controller
 * @max_irq_off_us: the budget
 * @limit_us: the highest budget that the user may set
 * @budget_set_by_user: the budget comes from firmware or sysfs, and is not a default
 * @budget_lock: keeps a new default from replacing a budget that the user is setting
 * @stats: the counters in sysfs
 * @wiring_fault: the description of the current wiring fault, or NULL
 * @line_test: tests the wiring, or is NULL
 * @line_test_data: the first argument of @line_test
 * @pins: the controller's GPIOs. The list changes only in probe.
 * @watches: the controller's watches. The list changes only in probe and removal.
 * @listener: the controller's listener, or NULL
 * @wait: the calibration of waits
 * @qos: the CPU latency request that is held during a transfer
 * @qos_depth: the nesting depth of bitbang_transfer_begin()
 * @latency: the hrtimer's latency
 * @latency_measured: when @latency was last sampled
 * @quiet_latency_ns: the usual latency at probe, while no other controller was active
 * @latency_timer: samples @latency outside jobs
 * @spin_jobs: the number of jobs that are still to busy-wait before pacing is tried again
 * @spin_backoff: the initial value of @spin_jobs, which doubles each time that pacing fails
 * @stuck_jobs: the number of jobs in a row in which the line did not go low
 * @job: the running job
 * @step: the job's pending step
 * @budget_ns: the budget when the job began
 * @timer: paces the job
 * @result: the result of a paced job
 * @done: completed by the callback of @timer or @latency_timer when it has finished
 */
struct bitbang {
	struct device *dev;
	u32 max_irq_off_us;
	u32 limit_us;
	bool budget_set_by_user;
	raw_spinlock_t budget_lock; /* see above */
	atomic_long_t stats[BITBANG_STATS];
	const char *wiring_fault;
	int (*line_test)(void *data, struct bitbang_line_test *tests);
	void *line_test_data;
	struct list_head pins;
	struct list_head watches;
	struct bitbang_listener *listener;

	struct bitbang_wait wait;
	struct pm_qos_request qos;
	unsigned int qos_depth;
	struct bitbang_cost latency;
	s64 latency_measured;
	u32 quiet_latency_ns;
	struct hrtimer latency_timer;
	unsigned int spin_jobs;
	unsigned int spin_backoff;
	unsigned int stuck_jobs;

	struct bitbang_job *job;
	struct bitbang_step step;
	u32 budget_ns;
	struct hrtimer timer;
	int result;
	struct completion done;
};

/* budget.c */
int bitbang_budget_init(struct bitbang *bb, u32 default_us, u32 limit_us);
int bitbang_budget_set(struct bitbang *bb, u32 budget_us);

/* core.c */
struct bitbang *bitbang_from_dev(struct device *dev);

/* cost.c */
void bitbang_cost_measure(struct bitbang_cost *cost, void (*access)(void *data), void *data,
			  bool irqs_off);

/* gpio.c */
struct gpio_desc *bitbang_gpio_request(struct bitbang *bb, const char *con_id,
				       enum gpiod_flags flags);
int bitbang_gpio_get_pair(struct bitbang *bb, struct gpio_desc **rx, struct gpio_desc **tx,
			  bool idle);
bool bitbang_gpio_has_posted_writes(struct gpio_desc *desc);

/* gpio-cost.c */
void bitbang_cost_add_edge(struct bitbang_gpio_cost *cost, u32 ns);
bool bitbang_gpio_cost_refresh(struct bitbang *bb, struct bitbang_gpio_cost *cost,
			       const struct bitbang_gpio_ops *ops, void *data);

/* irq.c */
int bitbang_irq_request(struct bitbang *bb, struct bitbang_irq *irq, struct gpio_desc *line,
			unsigned long trigger, irq_handler_t handler, void *context);
void bitbang_irq_set_enabled(struct bitbang_irq *irq, bool on);
void bitbang_irq_restore_mask(struct bitbang_irq *irq);
void bitbang_irq_set_cpu(struct bitbang_irq *irq, int cpu);
void bitbang_irq_free(struct bitbang_irq *irq, void *context);

/* latency.c */
void bitbang_wait_for_timer(struct bitbang *bb, struct hrtimer *timer, u32 delay_ns);
void bitbang_latency_init(struct bitbang *bb);
void bitbang_latency_refresh(struct bitbang *bb);
u32 bitbang_measure_quiet_latency(struct bitbang *bb);
u32 bitbang_min_timer_delay_ns(const struct bitbang *bb, u32 latency_ns);

/* line.c */
int bitbang_line_init(struct bitbang_line *line, struct gpio_desc *desc, bool posted);

/* pins.c */
struct gpio_desc *bitbang_pin_lookup(const struct bitbang *bb, const char *label,
				     unsigned int offset);
const char *bitbang_pin_role(const struct bitbang *bb, const struct gpio_desc *desc);
int bitbang_pins_show(const struct bitbang *bb, char *buf);

/* poll.c */
long bitbang_call_on_job_cpu(long (*function)(void *data), void *data);

/* qos.c */
void bitbang_qos_set(struct pm_qos_request *request, bool on);

/* run.c */
void bitbang_run_init(struct bitbang *bb);

/* stats.c */
unsigned int bitbang_irq_off_count(void);
void bitbang_record_traffic(void);

/* throttle.c */
u32 bitbang_throttle_enter(s64 now, u32 latency_ns);
void bitbang_throttle_exit(s64 since, s64 now);
bool bitbang_throttle_is_near(void);
void bitbang_throttle_exempt(u64 ns);

/* wait.c */
void bitbang_wait_init(struct bitbang *bb);
void bitbang_wait_refresh(struct bitbang_wait *wait);
s64 __bitbang_sleep_before(struct bitbang *bb, s64 now, s64 time);
s64 bitbang_spin_once(const struct bitbang_wait *wait, s64 left_ns);

/* wiring.c */
int bitbang_line_test_show(struct bitbang *bb, char *buf);

/* Sleep for most of the time from @now to @time, if worthwhile. Returns the current time. */
static inline s64 bitbang_sleep_before(struct bitbang *bb, s64 now, s64 time)
{
	if (time - now < BITBANG_MIN_SLEEP_NS || bitbang_has_monitors())
		return now;

	return __bitbang_sleep_before(bb, now, time);
}

/* Busy-wait from @now until @time. Returns the current time. */
static __always_inline s64 bitbang_spin(const struct bitbang_wait *wait, s64 now, s64 time)
{
	while (now < time)
		now = bitbang_spin_once(wait, time - now);

	return now;
}

/* Raise a counter that holds a maximum to @ns. */
static inline void bitbang_stat_update_max(struct bitbang *bb, enum bitbang_stat stat, s64 ns)
{
	if (ns > atomic_long_read(&bb->stats[stat]))
		atomic_long_set(&bb->stats[stat], min_t(s64, ns, LONG_MAX));
}

#endif /* BITBANG_INTERNAL_H */
