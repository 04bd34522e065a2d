/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The UART of the simulated serial peer.
 *
 * To save CPU time, the receiver has no event for each sample. At each edge, it takes all
 * the samples that have become due. The transmitter has an event for each edge that it
 * makes.
 */
#ifndef FEWWIRE_SIM_SERIAL_UART_H
#define FEWWIRE_SIM_SERIAL_UART_H

#include <linux/limits.h>

#include "../model.h"

/* Times are in ticks of 1/256 ns, which is fine enough to model a clock error of a few ppm. */
#define SIM_UART_TICKS(ns)	((s64)(ns) * 256)
#define SIM_UART_NS(ticks)	((ticks) >> 8)
#define SIM_UART_NEVER		S64_MAX

enum sim_uart_parity {
	SIM_UART_NONE,
	SIM_UART_ODD,
	SIM_UART_EVEN,
	SIM_UART_MARK,
	SIM_UART_SPACE,
};

struct sim_uart;

/**
 * struct sim_uart_ops - callbacks from a UART to the device that embeds it
 * @received: a character has been received. @damaged is true if it had a framing
 *	or parity error.
 * @tx_ready: the transmitter is idle. The device may call sim_uart_send() or
 *	sim_uart_send_break() once.
 */
struct sim_uart_ops {
	void (*received)(struct sim_uart *uart, u8 byte, bool damaged, s64 time);
	void (*tx_ready)(struct sim_uart *uart, s64 time);
};

struct sim_uart {
	const struct sim_uart_ops *ops;

	/* The bit time with the clock error @ppm, and the bit and character times without it. */
	s64 bit;
	s64 nominal_bit;
	s64 nominal_char;
	/* The index of the first stop bit in a character. The start bit has index 0. */
	u32 stop_index;

	/* The receiver. */
	struct sim_pin in;
	struct sim_event delivery;
	/*
	 * If set, @delivery passes each character up in its stop bit. Otherwise a character
	 * may wait for the next edge, which saves an event.
	 */
	bool deliver_at_stop;
	bool mark;
	/* The next sample point, or SIM_UART_NEVER between characters. */
	s64 sample;
	u32 index;
	u32 shift;
	/*
	 * When the last character started, and when the last one with a valid stop bit
	 * should end.
	 */
	s64 char_start;
	s64 char_end;
	/*
	 * The time of the last change to space, and whether that space lasted through all
	 * the samples of a character. If so, it is either a break or a zero with a framing
	 * error.
	 */
	s64 space_start;
	bool all_space;

	/* RS-485: the port's driver-enable line. The receiver sees mark while it is off. */
	struct sim_pin enable;
	bool enabled;
	bool char_since_enable;
	s64 enabled_at;

	/* The transmitter. */
	struct sim_pin out;
	struct sim_event tx_event;
	bool tx_busy;
	bool out_mark;
	/* The bits still to be sent, from bit 0 up, their number, and when the first begins. */
	u32 out_bits;
	u32 out_count;
	s64 out_time;

	/* Settings and counters for simctl; see Documentation/models/serial.md. */
	s32 baud;
	s32 ppm;
	s32 bits;
	s32 parity;
	s32 stop_bits;
	s32 invert;
	s32 rs485;
	s32 bad_parities;
	s32 bad_stops;

	s32 framing;
	s32 parity_errors;
	s32 glitches;
	s32 breaks;
	s32 break_us;
	s32 worst_edge_ns;
	s32 lead_ns;
	s32 lag_ns;
};

int sim_uart_init(struct sim_uart *uart, struct sim_device *dev, const struct sim_uart_ops *ops);
void sim_uart_init_events(struct sim_uart *uart, struct sim_device *dev);
void sim_uart_power_on(struct sim_uart *uart, s64 time);
void sim_uart_configure(struct sim_uart *uart, s64 time);
void sim_uart_schedule_delivery(struct sim_uart *uart);
void sim_uart_catch_up(struct sim_uart *uart, s64 time);
void sim_uart_wake_tx(struct sim_uart *uart, s64 time);
s64 sim_uart_send(struct sim_uart *uart, u8 byte);
void sim_uart_send_break(struct sim_uart *uart, s64 length);

#endif /* FEWWIRE_SIM_SERIAL_UART_H */
