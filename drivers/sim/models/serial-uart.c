// SPDX-License-Identifier: GPL-2.0-only
/*
 * Characters and breaks on the serial peer's two data lines.
 */

#include <linux/bitops.h>
#include <linux/container_of.h>
#include <linux/math.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/time64.h>

#include "serial-uart.h"

#define UART_PER_MILLION	1000000
#define UART_RS485_ACTIVE_HIGH	1
/* A sender's start edge is itself a little late, so its release seems as much too early. */
#define UART_RELEASE_SHARE	16
#define UART_MARK_AFTER_BREAK	2

static void uart_schedule(struct sim_event *event, s64 time)
{
	sim_schedule(event, SIM_UART_NS(time + SIM_UART_TICKS(1) - 1));
}

static s32 uart_value_ns(s64 time)
{
	return clamp_t(s64, SIM_UART_NS(time), S32_MIN, S32_MAX);
}

static u32 uart_data(const struct sim_uart *uart, u32 bits)
{
	return bits & (BIT(uart->bits) - 1);
}

static bool uart_parity(const struct sim_uart *uart, u8 byte)
{
	if (uart->parity >= SIM_UART_MARK)
		return uart->parity == SIM_UART_MARK;
	if (uart->parity == SIM_UART_EVEN)
		return hweight8(byte) & 1;

	return !(hweight8(byte) & 1);
}

static void uart_deliver(struct sim_uart *uart, s64 time)
{
	u8 byte = uart_data(uart, uart->shift >> 1);
	bool framing = !(uart->shift & BIT(uart->stop_index));
	bool parity_bit = uart->shift & BIT(uart->stop_index - 1);
	bool parity = uart->parity && parity_bit != uart_parity(uart, byte);

	if (parity)
		uart->parity_errors++;
	if (framing)
		uart->framing++;
	else
		uart->ends = uart->began + uart->true_character;
	uart->ops->received(uart, byte, framing || parity, time);
}

/* Take the samples up to @time. Like most UARTs, it looks at the first stop bit only. */
void sim_uart_catch_up(struct sim_uart *uart, s64 time)
{
	while (uart->sample <= time) {
		s64 sample = uart->sample;

		uart->shift |= uart->mark << uart->index;
		uart->sample += uart->bit;
		if (!uart->index && uart->mark) {
			uart->glitches++;
			uart->sample = SIM_UART_NEVER;
		} else if (uart->index++ >= uart->stop_index) {
			uart->sample = SIM_UART_NEVER;
			uart->held = !uart->mark && uart->fell == uart->began;
			if (!uart->held)
				uart_deliver(uart, sample);
		}
	}
}

static void uart_finish(struct sim_event *event, s64 now)
{
	sim_uart_catch_up(container_of(event, struct sim_uart, finish), SIM_UART_TICKS(now));
}

/* Have the character that is being received handed over at its stop bit. */
void sim_uart_prompt(struct sim_uart *uart)
{
	uart_schedule(&uart->finish, uart->sample + (uart->stop_index - uart->index) * uart->bit);
}

static void uart_note_error(struct sim_uart *uart, s64 error)
{
	if (SIM_UART_NS(error) > uart->worst_edge_ns)
		uart->worst_edge_ns = uart_value_ns(error);
}

static void uart_start(struct sim_uart *uart, s64 time)
{
	uart_note_error(uart, uart->ends - time);
	uart->began = time;
	uart->sample = time + uart->bit / 2;
	uart->index = 0;
	uart->shift = 0;
	if (uart->prompt)
		sim_uart_prompt(uart);
	if (uart->rs485 && !uart->used)
		uart->lead_ns = uart_value_ns(time - uart->enabled_at);
	uart->used = true;
}

/* Space for longer than a character is a break. A little less is a zero without its stop bit. */
static void uart_end_space(struct sim_uart *uart, s64 time)
{
	if (time - uart->fell > (uart->stop_index + 1) * uart->bit) {
		uart->breaks++;
		uart->break_us = min_t(u64, div_u64(SIM_UART_NS(time - uart->fell), NSEC_PER_USEC),
				       S32_MAX);
	} else if (uart->held) {
		uart_deliver(uart, time);
	}
	uart->held = false;
}

static void uart_hear(struct sim_uart *uart, s64 time, bool mark)
{
	if (mark == uart->mark)
		return;

	sim_uart_catch_up(uart, time);
	uart->mark = mark;
	if (!mark)
		uart->fell = time;

	if (uart->sample == SIM_UART_NEVER) {
		if (mark)
			uart_end_space(uart, time);
		else
			uart_start(uart, time);
	} else if (uart->index) {
		uart_note_error(uart, abs(time - uart->began - uart->index * uart->true_bit));
	}
}

static bool uart_marking(const struct sim_uart *uart)
{
	return sim_level(&uart->in) != uart->invert;
}

static bool uart_enabled(const struct sim_uart *uart)
{
	return !uart->rs485 || sim_level(&uart->enable) == (uart->rs485 == UART_RS485_ACTIVE_HIGH);
}

static void uart_data_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_uart *uart = container_of(pin, struct sim_uart, in);

	if (uart->enabled)
		uart_hear(uart, SIM_UART_TICKS(now), level != uart->invert);
	else if (level == uart->invert)
		sim_violation(pin->dev, now, "bit sent with the driver off", 0);
}

static void uart_enable_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_uart *uart = container_of(pin, struct sim_uart, enable);
	s64 time = SIM_UART_TICKS(now), lag = time - uart->began - uart->true_character;

	if (!uart->rs485)
		return;

	uart->enabled = uart_enabled(uart);
	if (uart->enabled) {
		uart->enabled_at = time;
		uart->used = false;
	} else if (uart->used) {
		uart->lag_ns = uart_value_ns(lag);
		if (-lag > uart->true_bit / UART_RELEASE_SHARE || !uart->mark)
			sim_violation(pin->dev, now, "driver off too soon", uart->lag_ns);
	}
	uart_hear(uart, time, !uart->enabled || uart_marking(uart));
}

static void uart_drive(struct sim_uart *uart, bool mark)
{
	uart->out_mark = mark;
	sim_drive(&uart->out, mark != uart->invert ? SIM_RELEASE : SIM_LOW);
}

static void uart_send_run(struct sim_uart *uart)
{
	bool mark = uart->out_bits & 1;
	u32 run = __ffs((mark ? ~uart->out_bits : uart->out_bits) | BIT(uart->out_count));

	uart_drive(uart, mark);
	uart->out_bits >>= run;
	uart->out_count -= run;
	uart->out_time += run * uart->bit;
	uart_schedule(&uart->step, uart->out_time);
}

static void uart_step(struct sim_event *event, s64 now)
{
	struct sim_uart *uart = container_of(event, struct sim_uart, step);

	if (uart->out_count) {
		uart_send_run(uart);
	} else {
		uart->busy = false;
		uart->ops->tx_ready(uart, uart->out_time);
	}
}

/* Have ops->tx_ready() called at @time, which must not have passed, or after this character. */
void sim_uart_wake(struct sim_uart *uart, s64 time)
{
	if (uart->busy)
		return;

	uart->out_time = time;
	uart_schedule(&uart->step, time);
}

/* Returns when the character will have ended. */
s64 sim_uart_send(struct sim_uart *uart, u8 byte)
{
	u32 bits = uart_data(uart, byte) << 1 | U32_MAX << uart->stop_index;

	uart->out_count = uart->stop_index + uart->stop_bits;
	if (uart->parity) {
		bool parity_bit = uart_parity(uart, uart_data(uart, byte));

		if (uart->bad_parities) {
			uart->bad_parities--;
			parity_bit = !parity_bit;
		}
		if (parity_bit)
			bits |= BIT(uart->bits + 1);
	}
	/* A further bit of mark lets the next start bit be seen. */
	if (uart->bad_stops) {
		uart->bad_stops--;
		bits &= ~BIT(uart->stop_index);
		uart->out_count++;
	}

	uart->busy = true;
	uart->out_bits = bits;
	uart_send_run(uart);

	return uart->out_time + uart->out_count * uart->bit;
}

void sim_uart_send_break(struct sim_uart *uart, s64 length)
{
	uart->busy = true;
	uart->out_bits = U32_MAX;
	uart->out_count = UART_MARK_AFTER_BREAK;
	uart->out_time += length;
	uart_drive(uart, false);
	uart_schedule(&uart->step, uart->out_time);
}

/* Take on a new framing. A character that is being received is dropped. */
void sim_uart_configure(struct sim_uart *uart, s64 time)
{
	uart->true_bit = div_u64(SIM_UART_TICKS(NSEC_PER_SEC), uart->baud);
	uart->bit = div_u64(uart->true_bit * UART_PER_MILLION, UART_PER_MILLION + uart->ppm);
	uart->stop_index = 1 + uart->bits + (uart->parity ? 1 : 0);
	uart->true_character = (uart->stop_index + uart->stop_bits) * uart->true_bit;

	uart->enabled = uart_enabled(uart);
	uart->enabled_at = time;
	uart->mark = !uart->enabled || uart_marking(uart);
	uart->sample = SIM_UART_NEVER;
	uart->fell = SIM_UART_NEVER;
	uart->ends = 0;
	uart->held = false;
	uart->used = false;
	uart_drive(uart, uart->out_mark);
}

void sim_uart_power_on(struct sim_uart *uart, s64 time)
{
	uart->busy = false;
	uart->out_mark = true;
	uart->out_count = 0;
	sim_uart_configure(uart, time);
}

/* Takes three pins. The events follow once the device has all of its pins. */
int sim_uart_init(struct sim_uart *uart, struct sim_device *dev, const struct sim_uart_ops *ops)
{
	int ret;

	uart->ops = ops;
	uart->baud = 9600;
	uart->bits = 8;
	uart->stop_bits = 1;

	ret = sim_pin_init(&uart->in, dev, uart_data_edge);
	if (ret)
		return ret;

	ret = sim_pin_init(&uart->out, dev, NULL);
	if (ret)
		return ret;

	return sim_pin_init(&uart->enable, dev, uart_enable_edge);
}

void sim_uart_init_events(struct sim_uart *uart, struct sim_device *dev)
{
	sim_event_init(&uart->finish, dev, uart_finish);
	sim_event_init(&uart->step, dev, uart_step);
}
