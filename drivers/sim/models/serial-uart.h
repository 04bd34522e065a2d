/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The UART of the serial peer. Its receiver takes the samples that have come
 * due at the next edge, and its transmitter has an event for each edge.
 */
#ifndef FEWWIRE_SIM_SERIAL_UART_H
#define FEWWIRE_SIM_SERIAL_UART_H

#include <linux/limits.h>

#include "../model.h"

/* Times are in ticks of 1/256 ns, so that a clock can be off by a few ppm. */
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

	/* A bit by the peer's clock and by a true one, and a whole character by the latter. */
	s64 bit;
	s64 true_bit;
	s64 true_character;
	/* Counted from the start bit. */
	u32 stop_index;

	struct sim_pin in;
	struct sim_event finish;
	/* Whether a character is handed over at its stop bit, or may wait for the next edge. */
	bool prompt;
	bool mark;
	/* The next sample point, or SIM_UART_NEVER between characters. */
	s64 sample;
	u32 index;
	u32 shift;
	/* The last character's start, and when the last good one should end. */
	s64 began;
	s64 ends;
	/* The last change to space, and whether it has lasted through a character's samples. */
	s64 fell;
	bool held;

	/* RS-485: nothing is heard from a driver that is not enabled. */
	struct sim_pin enable;
	bool enabled;
	bool used;
	s64 enabled_at;

	struct sim_pin out;
	struct sim_event step;
	bool busy;
	bool out_mark;
	/* The bits still to go, from bit 0, and when the first of them begins. */
	u32 out_bits;
	u32 out_count;
	s64 out_time;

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
void sim_uart_prompt(struct sim_uart *uart);
void sim_uart_catch_up(struct sim_uart *uart, s64 time);
void sim_uart_wake(struct sim_uart *uart, s64 time);
s64 sim_uart_send(struct sim_uart *uart, u8 byte);
void sim_uart_send_break(struct sim_uart *uart, s64 length);

#endif /* FEWWIRE_SIM_SERIAL_UART_H */
