/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The timing engine that every GPIO controller uses.
 *
 * A controller describes a transfer as a job: a state machine that names one
 * access to a line at a time, with its deadline. Such an access is a step. The
 * engine waits for each step, makes it, and ends the job if a step is late.
 *
 * The budget is the longest time for which a controller may keep interrupts off.
 * Users set it through max_irq_off_us.
 *
 * Times are nanoseconds of CLOCK_MONOTONIC. A controller serialises its own calls.
 * Documentation/architecture.md shows how the parts fit together.
 */
#ifndef _LINUX_BITBANG_H
#define _LINUX_BITBANG_H

#include <linux/bitbang-cost.h>
#include <linux/bits.h>
#include <linux/gpio/consumer.h>
#include <linux/types.h>

struct attribute_group;
struct bitbang;
struct device;
struct irq_data;

/**
 * enum bitbang_action - an access to a line
 * @BITBANG_SAMPLE: read it
 * @BITBANG_LOW: drive it low
 * @BITBANG_HIGH: drive it high
 * @BITBANG_RELEASE: leave it to the pull-up and the other devices
 */
enum bitbang_action {
	BITBANG_SAMPLE,
	BITBANG_LOW,
	BITBANG_HIGH,
	BITBANG_RELEASE,
};

/**
 * struct bitbang_line - a GPIO line whose direction can be changed in atomic context
 * @desc: the GPIO
 * @driving: the GPIO is an output
 * @cost: the measurements from which @read_ns and @write_ns are taken
 * @read_ns: the usual time of a read and of the timestamp after it
 * @write_ns: the same for a write that changes the line's direction, with its flush
 * @edge_ns: the time of the first such write since bitbang_line_refresh(), or 0
 * @clock_ns: the clock's resolution, if two readings in a row can be equal, and otherwise 0
 * @level: the result of the last read
 * @changes: how many reads since the last step have differed from the read before. The
 *	engine also reads the line while it busy-waits for a step.
 * @steady_until: the end of the last read before the first of those changes
 * @changed_by: the end of the read that saw the first change, or 0
 */
struct bitbang_line {
	struct gpio_desc *desc;
	bool driving;
	struct bitbang_gpio_cost cost;
	u32 read_ns;
	u32 write_ns;
	u32 edge_ns;
	u32 clock_ns;
	bool level;
	unsigned int changes;
	s64 steady_until;
	s64 changed_by;
};

/**
 * struct bitbang_irq - a line's edge interrupt, private to the engine
 * @number: the interrupt, or 0 if there is none
 * @data: set if the interrupt is masked directly at its irqchip, and stays enabled in the irq core
 * @on: edges raise the interrupt
 */
struct bitbang_irq {
	int number;
	struct irq_data *data;
	bool on;
};

/*
 * The slack of a step that must not be early, but may be late by any time. A job that is
 * longer than the budget enables interrupts while it waits for such a step.
 */
#define BITBANG_NO_DEADLINE	U32_MAX

/* Do not sleep on the hrtimer before this step, unless the budget would be exceeded. */
#define BITBANG_NO_SLEEP	BIT(0)
/* Do not enable interrupts in the busy-wait before this step, with the same exception. */
#define BITBANG_NO_BREAK	BIT(1)
/* Both. A sample with both flags may also be early, by the time of two clock readings. */
#define BITBANG_TIGHT		(BITBANG_NO_SLEEP | BITBANG_NO_BREAK)

/**
 * struct bitbang_step - one timed access to a line
 * @action: what to do
 * @at: when the access is to begin
 * @slack_ns: how late the access may end, compared with @at plus its usual duration
 * @start_slack_ns: how late the access may begin. If it would be later, it is not made.
 * @flags: BITBANG_NO_SLEEP and BITBANG_NO_BREAK, which apply to the wait before the access
 * @start: set by the engine to the time just before the access
 * @end: set by the engine to the time just after it, by which a write has reached the pin
 * @level: set by the engine to the level that a sample read
 * @changes: set by the engine to the number of level changes that it saw since the last step
 * @changed_after: set by the engine to a time before the first of those changes
 * @changed_by: set by the engine to a time after that change
 */
struct bitbang_step {
	enum bitbang_action action;
	s64 at;
	u32 slack_ns;
	u32 start_slack_ns;
	unsigned int flags;
	s64 start;
	s64 end;
	bool level;
	unsigned int changes;
	s64 changed_after;
	s64 changed_by;
};

/* What a job's next() returns, unless it is a negative error number. */
#define BITBANG_DONE		0
#define BITBANG_MORE		1

/**
 * struct bitbang_job - a sequence of steps whose deadlines depend on each other
 * @line: the line for the next step. The engine releases it if the job fails.
 * @length_ns: the longest time that the whole job takes
 * @gap_ns: the usual wait between two steps. The engine prefers to enable interrupts in a
 *	wait of about this length, so the job must have one at least every 4 * @gap_ns.
 * @max_latency_ns: the highest hrtimer latency at which the job may sleep between steps,
 *	or 0 if it must always busy-wait
 * @next: is given the step that was just made, and overwrites it with the next step. In the
 *	first call, only the step's end is set, to the current time. Runs with interrupts off.
 *	Returns %BITBANG_MORE, %BITBANG_DONE or a negative error number. -ETIME means that
 *	the next step could not be on time, and -EBUSY that the line did not go low. Noise can
 *	cause the latter, so the engine turns -EBUSY into -EPROTO for two jobs in a row, and
 *	reports a wiring fault from the third.
 */
struct bitbang_job {
	struct bitbang_line *line;
	u64 length_ns;
	u32 gap_ns;
	u32 max_latency_ns;
	int (*next)(struct bitbang_job *job, struct bitbang_step *step);
};

/**
 * enum bitbang_wiring - the result of a line test
 * @BITBANG_WIRING_OK: no fault was found
 * @BITBANG_WIRING_NO_PULL_UP: only the pin's internal pull-up holds the line high
 * @BITBANG_WIRING_STUCK_LOW: the line does not go high
 * @BITBANG_WIRING_STUCK_HIGH: the line does not go low
 */
enum bitbang_wiring {
	BITBANG_WIRING_OK,
	BITBANG_WIRING_NO_PULL_UP,
	BITBANG_WIRING_STUCK_LOW,
	BITBANG_WIRING_STUCK_HIGH,
};

#define BITBANG_MAX_TESTED_LINES	2

/**
 * struct bitbang_line_test - the test of one open-drain line, zeroed at first
 * @line: the line, set by the controller
 * @state: the result
 * @rise_ns: the line's rise time, or 0 if that is too short to measure
 */
struct bitbang_line_test {
	struct bitbang_line *line;
	enum bitbang_wiring state;
	u32 rise_ns;
};

/* For the dev_groups of a driver whose probe calls devm_bitbang_create(). */
extern const struct attribute_group *bitbang_groups[];
/* The members of bitbang_groups, for a driver that adds a group of its own. */
extern const struct attribute_group bitbang_group, bitbang_stat_group;

struct bitbang *devm_bitbang_create(struct device *dev, u32 default_irq_off_us);
struct bitbang *devm_bitbang_create_limited(struct device *dev, u32 default_irq_off_us,
					    u32 limit_us);

struct gpio_desc *devm_bitbang_gpio_get(struct bitbang *bb, const char *con_id,
					enum gpiod_flags flags);
int devm_bitbang_line_get(struct bitbang *bb, struct bitbang_line *line, const char *con_id);
int devm_bitbang_list_pin(struct bitbang *bb, struct gpio_desc *desc, const char *role);
struct gpio_desc *bitbang_find_pin(struct device *dev, const char *label, unsigned int offset);
__printf(2, 3) void bitbang_log_probe(struct bitbang *bb, const char *fmt, ...);
int bitbang_line_access(struct bitbang_line *line, enum bitbang_action action);
void bitbang_line_calibrate(struct bitbang_line *line, bool level);
bool bitbang_line_refresh(struct bitbang *bb, struct bitbang_line *line);
u32 bitbang_time_read(struct gpio_desc *desc);
u32 bitbang_line_time_rise(struct bitbang_line *line);
int bitbang_line_await_high(struct bitbang *bb, struct bitbang_line *line, u32 timeout_us);

void bitbang_set_line_test(struct bitbang *bb,
			   int (*run)(void *data, struct bitbang_line_test *tests), void *data);
void bitbang_test_pull_up(struct bitbang_line_test *test);
void bitbang_test_rise(struct bitbang_line_test *test, u32 low_ns, u32 high_ns);

void bitbang_follow_default(struct bitbang *bb, u32 default_irq_off_us);
u32 bitbang_burst_ns(const struct bitbang *bb);
void bitbang_transfer_begin(struct bitbang *bb);
void bitbang_transfer_end(struct bitbang *bb);
int bitbang_run(struct bitbang *bb, struct bitbang_job *job);
void bitbang_sleep_until(s64 time);
s64 bitbang_spin_to(const struct bitbang *bb, s64 now, s64 time);
u32 bitbang_tick_ns(const struct bitbang *bb);
u32 bitbang_stamp_ns(const struct bitbang *bb);
u32 bitbang_median(u32 *values, size_t count);

bool bitbang_traffic(void);
void bitbang_count_attempt(struct bitbang *bb, unsigned int attempt, int result);
void bitbang_count_irq_off(struct bitbang *bb, s64 ns);
void bitbang_count_miss(struct bitbang *bb, s64 late_ns, u32 slack_ns);
void bitbang_report_error(struct bitbang *bb);
void bitbang_report_wiring(struct bitbang *bb, const char *fault);

#endif /* _LINUX_BITBANG_H */
