// SPDX-License-Identifier: GPL-2.0-only
/*
 * The UART of the simulated serial peer: it receives and transmits characters and breaks.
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
/*
 * The RS-485 driver may be released up to 1/16 bit early. The sender's start edge is itself
 * a little late, so a release that is on time appears early by the same amount.
 */
#define UART_RELEASE_DIVISOR	16
/* The bits of mark that the transmitter sends after a break. */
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

/* Return the correct parity bit for @byte. */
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
		uart->char_end = uart->char_start + uart->nominal_char;
	uart->ops->received(uart, byte, framing || parity, time);
}

/* Take the samples up to @time. Like most UARTs, this checks only the first stop bit. */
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
			uart->all_space = !uart->mark && uart->space_start == uart->char_start;
			if (!uart->all_space)
				uart_deliver(uart, sample);
		}
	}
}

static void uart_delivery_event(struct sim_event *event, s64 now)
{
	sim_uart_catch_up(container_of(event, struct sim_uart, delivery), SIM_UART_TICKS(now));
}

/* Schedule the delivery of the character being received for the middle of its stop bit. */
void sim_uart_schedule_delivery(struct sim_uart *uart)
{
	uart_schedule(&uart->delivery, uart->sample + (uart->stop_index - uart->index) * uart->bit);
}

static void uart_record_edge_error(struct sim_uart *uart, s64 error)
{
	if (SIM_UART_NS(error) > uart->worst_edge_ns)
		uart->worst_edge_ns = uart_value_ns(error);
}

static void uart_rx_start(struct sim_uart *uart, s64 time)
{
	uart_record_edge_error(uart, uart->char_end - time);
	uart->char_start = time;
	uart->sample = time + uart->bit / 2;
	uart->index = 0;
	uart->shift = 0;
	if (uart->deliver_at_stop)
		sim_uart_schedule_delivery(uart);
	if (uart->rs485 && !uart->char_since_enable)
		uart->lead_ns = uart_value_ns(time - uart->enabled_at);
	uart->char_since_enable = true;
}

/*
 * Handle a return to mark between characters. A space longer than a character was a break.
 * A slightly shorter space was a zero with a framing error.
 */
static void uart_end_space(struct sim_uart *uart, s64 time)
{
	s64 length = time - uart->space_start;

	if (length > (uart->stop_index + 1) * uart->bit) {
		uart->breaks++;
		uart->break_us = min_t(u64, div_u64(SIM_UART_NS(length), NSEC_PER_USEC), S32_MAX);
	} else if (uart->all_space) {
		uart_deliver(uart, time);
	}
	uart->all_space = false;
}

/* Tell the receiver the level of its input from @time on. */
static void uart_rx_level(struct sim_uart *uart, s64 time, bool mark)
{
	if (mark == uart->mark)
		return;

	sim_uart_catch_up(uart, time);
	uart->mark = mark;
	if (!mark)
		uart->space_start = time;

	if (uart->sample == SIM_UART_NEVER) {
		if (mark)
			uart_end_space(uart, time);
		else
			uart_rx_start(uart, time);
	} else if (uart->index) {
		s64 error = time - uart->char_start - uart->index * uart->nominal_bit;

		uart_record_edge_error(uart, abs(error));
	}
}

static bool uart_rx_is_mark(const struct sim_uart *uart)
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
		uart_rx_level(uart, SIM_UART_TICKS(now), level != uart->invert);
	else if (level == uart->invert)
		sim_violation(pin->dev, now, "bit sent with the driver off", 0);
}

/* Handle an edge of the RS-485 driver-enable line, and report a release that is too early. */
static void uart_enable_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_uart *uart = container_of(pin, struct sim_uart, enable);
	s64 time = SIM_UART_TICKS(now), lag = time - uart->char_start - uart->nominal_char;

	if (!uart->rs485)
		return;

	uart->enabled = uart_enabled(uart);
	if (uart->enabled) {
		uart->enabled_at = time;
		uart->char_since_enable = false;
	} else if (uart->char_since_enable) {
		uart->lag_ns = uart_value_ns(lag);
		if (-lag > uart->nominal_bit / UART_RELEASE_DIVISOR || !uart->mark)
			sim_violation(pin->dev, now, "driver off too soon", uart->lag_ns);
	}
	uart_rx_level(uart, time, !uart->enabled || uart_rx_is_mark(uart));
}

static void uart_drive(struct sim_uart *uart, bool mark)
{
	uart->out_mark = mark;
	sim_drive(&uart->out, mark != uart->invert ? SIM_RELEASE : SIM_LOW);
}

/* Drive the next run of equal bits, and schedule the event for its end. */
static void uart_send_run(struct sim_uart *uart)
{
	bool mark = uart->out_bits & 1;
	u32 run = __ffs((mark ? ~uart->out_bits : uart->out_bits) | BIT(uart->out_count));

	uart_drive(uart, mark);
	uart->out_bits >>= run;
	uart->out_count -= run;
	uart->out_time += run * uart->bit;
	uart_schedule(&uart->tx_event, uart->out_time);
}

static void uart_tx_event(struct sim_event *event, s64 now)
{
	struct sim_uart *uart = container_of(event, struct sim_uart, tx_event);

	if (uart->out_count) {
		uart_send_run(uart);
	} else {
		uart->tx_busy = false;
		uart->ops->tx_ready(uart, uart->out_time);
	}
}

/*
 * Request a call of ops->tx_ready() at @time, which must not be in the past. If the
 * transmitter is busy, the call comes at the end of the current character instead.
 */
void sim_uart_wake_tx(struct sim_uart *uart, s64 time)
{
	if (uart->tx_busy)
		return;

	uart->out_time = time;
	uart_schedule(&uart->tx_event, time);
}

/* Start to send a character, from ops->tx_ready(). Returns the time at which it will end. */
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
	/* Add a bit of mark after a bad stop bit, so that the next start bit has an edge. */
	if (uart->bad_stops) {
		uart->bad_stops--;
		bits &= ~BIT(uart->stop_index);
		uart->out_count++;
	}

	uart->tx_busy = true;
	uart->out_bits = bits;
	uart_send_run(uart);

	return uart->out_time + uart->out_count * uart->bit;
}

void sim_uart_send_break(struct sim_uart *uart, s64 length)
{
	uart->tx_busy = true;
	uart->out_bits = U32_MAX;
	uart->out_count = UART_MARK_AFTER_BREAK;
	uart->out_time += length;
	uart_drive(uart, false);
	uart_schedule(&uart->tx_event, uart->out_time);
}

/* Apply a new rate and character format. A character that is being received is dropped. */
void sim_uart_configure(struct sim_uart *uart, s64 time)
{
	uart->nominal_bit = div_u64(SIM_UART_TICKS(NSEC_PER_SEC), uart->baud);
	uart->bit = div_u64(uart->nominal_bit * UART_PER_MILLION, UART_PER_MILLION + uart->ppm);
	uart->stop_index = 1 + uart->bits + (uart->parity ? 1 : 0);
	uart->nominal_char = (uart->stop_index + uart->stop_bits) * uart->nominal_bit;

	uart->enabled = uart_enabled(uart);
	uart->enabled_at = time;
	uart->mark = !uart->enabled || uart_rx_is_mark(uart);
	uart->sample = SIM_UART_NEVER;
	uart->space_start = SIM_UART_NEVER;
	uart->char_end = 0;
	uart->all_space = false;
	uart->char_since_enable = false;
	uart_drive(uart, uart->out_mark);
}

void sim_uart_power_on(struct sim_uart *uart, s64 time)
{
	uart->tx_busy = false;
	uart->out_mark = true;
	uart->out_count = 0;
	sim_uart_configure(uart, time);
}

/*
 * Connect the device's next three nets: receive, transmit and RS-485 driver enable. Call
 * sim_uart_init_events() once all of the device's pins are connected.
 */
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
	sim_event_init(&uart->delivery, dev, uart_delivery_event);
	sim_event_init(&uart->tx_event, dev, uart_tx_event);
}
