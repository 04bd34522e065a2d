// SPDX-License-Identifier: GPL-2.0-only
/*
 * A simulated device at the far end of a serial cable, for testing ports. It sends, checks,
 * logs and echoes bytes, and has modem lines, RTS/CTS and XON/XOFF.
 * Documentation/models/serial.md describes its values.
 */

#include <linux/bitops.h>
#include <linux/container_of.h>
#include <linux/minmax.h>
#include <linux/time64.h>

#include "models.h"
#include "serial-uart.h"

#define PEER_BUFFER		4096
#define PEER_COUNT_MAX		1000000
#define PEER_XON		0x11
#define PEER_XOFF		0x13

/*
 * After lost or extra bytes, the check resynchronises when the last PEER_WINDOW bytes match
 * the sequence at most PEER_SLIP_BACK bytes behind or PEER_SLIP_AHEAD bytes ahead.
 */
#define PEER_WINDOW		4
#define PEER_SLIP_BACK		16
#define PEER_SLIP_AHEAD		64

enum peer_output {
	PEER_CTS,
	PEER_DSR,
	PEER_DCD,
	PEER_RI,
	PEER_OUTPUTS,
};

struct peer {
	struct sim_uart uart;
	struct sim_pin rts_pin;
	struct sim_pin dtr_pin;
	struct sim_pin output_pins[PEER_OUTPUTS];
	struct sim_event resume;

	/* The earliest start of the next poked or numbered byte. */
	s64 due;
	u32 poked_sent;
	/* The number of bytes at the end of the log that are still to be echoed. */
	s32 echo_backlog;
	/* An XON or XOFF that is yet to be sent, or 0. */
	u8 flow_char;
	/* The characters sent since the port told the peer to stop. */
	s32 overshot;
	/*
	 * Since when the port could know that it must stop, or SIM_UART_NEVER; the
	 * characters that it has started since; and the characters left until the peer next
	 * tells it to stop.
	 */
	s64 stopped_since;
	s32 late_this_stop;
	s32 until_stop;

	/*
	 * The last four bytes checked, a bit for each that did not match, and the number of
	 * characters in a row without a framing or parity error.
	 */
	u32 recent;
	u8 mismatches;
	u32 undamaged;

	/* Settings and counters for simctl. */
	s32 send;
	s32 sequence;
	s32 next;
	s32 no_xon;
	s32 delay_us;
	s32 gap_us;
	s32 jitter_us;
	s32 send_break_us;
	s32 echo;
	s32 sent;
	s32 received;

	s32 check;
	s32 expected;
	s32 good;
	s32 wrong;
	s32 missing;
	s32 extra;

	s32 outputs[PEER_OUTPUTS];
	s32 rts;
	s32 dtr;
	s32 at_space;
	s32 obey_rts;
	s32 obey_xoff;
	s32 overshoot;
	s32 xoffed;
	s32 xons;
	s32 xoffs;
	s32 rts_drops;
	s32 stop_after;
	s32 stop_with_xoff;
	s32 stop_us;
	s32 stopped;
	s32 stops;
	s32 late;
	s32 most_late;

	struct {
		u8 log[PEER_BUFFER];
		u8 poked[PEER_BUFFER];
	} memory;
};

/* Return byte @number of the pseudo-random test sequence. */
static u8 peer_sequence_byte(const struct peer *peer, u32 number)
{
	u32 hash = (number + 1) * 2654435761U;
	u8 byte = (hash ^ hash >> 15) * 2246822519U >> 24 & (BIT(peer->uart.bits) - 1);

	return peer->no_xon && (byte == PEER_XON || byte == PEER_XOFF) ? byte + 4 : byte;
}

/*
 * Search the sequence near the expected position for the last bytes received. If they are
 * found, continue from there, and count them as good instead of wrong.
 */
static void peer_resync(struct peer *peer)
{
	s32 number = max(peer->expected - PEER_SLIP_BACK - PEER_WINDOW, 0);
	s32 recovered = min_t(s32, hweight8(peer->mismatches), peer->wrong);
	s32 first_full = number + PEER_WINDOW;
	u32 window = 0;

	do {
		if (number == peer->expected + PEER_SLIP_AHEAD)
			return;
		window = window << BITS_PER_BYTE | peer_sequence_byte(peer, number++);
	} while (window != peer->recent || number < first_full);

	peer->wrong -= recovered;
	peer->good += recovered;
	peer->missing += max(number - peer->expected, 0);
	peer->extra += max(peer->expected - number, 0);
	peer->expected = number;
	peer->mismatches = 0;
}

static void peer_check(struct peer *peer, u8 byte, bool damaged)
{
	bool mismatch = byte != peer_sequence_byte(peer, peer->expected++) || damaged;

	if (mismatch)
		peer->wrong++;
	else
		peer->good++;
	peer->recent = peer->recent << BITS_PER_BYTE | byte;
	peer->mismatches = (peer->mismatches << 1 | mismatch) & (BIT(PEER_WINDOW) - 1);
	peer->undamaged = damaged ? 0 : peer->undamaged + 1;
	/* The first test is for two or more mismatches among the last bytes. */
	if (peer->mismatches & (peer->mismatches - 1) && peer->undamaged >= PEER_WINDOW)
		peer_resync(peer);
}

/* Drive the modem lines, and record since when CTS has told the port to stop. */
static void peer_drive_outputs(struct peer *peer, s64 time)
{
	bool cts = peer->outputs[PEER_CTS] && (!peer->stopped || peer->stop_with_xoff);
	unsigned int i;

	for (i = 0; i < PEER_OUTPUTS; i++) {
		bool asserted = i == PEER_CTS ? cts : peer->outputs[i];

		sim_drive(&peer->output_pins[i], asserted ? SIM_LOW : SIM_RELEASE);
	}

	if (!cts)
		peer->stopped_since = min(peer->stopped_since, time);
	else if (!peer->stopped)
		peer->stopped_since = SIM_UART_NEVER;
	if (peer->stopped_since == SIM_UART_NEVER)
		peer->late_this_stop = 0;
}

/* Tell the port to stop sending or to resume, by CTS or by XOFF and XON. */
static void peer_throttle(struct peer *peer, bool stop, s64 time)
{
	peer->stopped = stop;
	if (stop)
		peer->stops++;
	peer->until_stop = stop ? 0 : peer->stop_after;
	peer_drive_outputs(peer, time);

	sim_cancel(&peer->resume);
	if (stop && peer->stop_us)
		sim_schedule(&peer->resume, SIM_UART_NS(time) + (s64)peer->stop_us * NSEC_PER_USEC);
	if (peer->stop_with_xoff) {
		peer->flow_char = stop ? PEER_XOFF : PEER_XON;
		sim_uart_wake_tx(&peer->uart, time);
	}
}

static void peer_resume(struct sim_event *event, s64 now)
{
	peer_throttle(container_of(event, struct peer, resume), false, SIM_UART_TICKS(now));
}

static void peer_received(struct sim_uart *uart, u8 byte, bool damaged, s64 time)
{
	struct peer *peer = container_of(uart, struct peer, uart);

	if (peer->obey_xoff && !damaged && (byte == PEER_XON || byte == PEER_XOFF)) {
		peer->xoffed = byte == PEER_XOFF;
		if (peer->xoffed)
			peer->xoffs++;
		else
			peer->xons++;
		sim_uart_wake_tx(uart, time);
		return;
	}

	peer->memory.log[(u32)peer->received++ % PEER_BUFFER] = byte;
	if (peer->check)
		peer_check(peer, byte, damaged);
	if (peer->echo) {
		peer->echo_backlog = min(peer->echo_backlog + 1, PEER_BUFFER);
		sim_uart_wake_tx(uart, time);
	}

	if (uart->char_start >= peer->stopped_since) {
		peer->late++;
		peer->late_this_stop++;
		peer->most_late = max(peer->most_late, peer->late_this_stop);
	}
	if (peer->until_stop && !--peer->until_stop)
		peer_throttle(peer, true, time);
}

/* Return true if the port has told the peer to stop, in a way that the peer obeys. */
static bool peer_tx_paused(const struct peer *peer)
{
	return (peer->obey_rts && sim_level(&peer->rts_pin)) || (peer->obey_xoff && peer->xoffed);
}

static void peer_send_flow_char(struct peer *peer)
{
	s64 end = sim_uart_send(&peer->uart, peer->flow_char);

	if (peer->flow_char == PEER_XOFF)
		peer->stopped_since = min(peer->stopped_since, end);
	peer->flow_char = 0;
}

static void peer_send_data(struct peer *peer)
{
	u8 byte;

	peer->sent++;
	if (peer->echo_backlog) {
		byte = peer->memory.log[(u32)(peer->received - peer->echo_backlog--) % PEER_BUFFER];
		sim_uart_send(&peer->uart, byte);
		return;
	}

	if (peer->send) {
		peer->send--;
		byte = peer->memory.poked[peer->poked_sent++ % PEER_BUFFER];
	} else {
		peer->sequence--;
		byte = peer_sequence_byte(peer, peer->next++);
	}
	peer->due = sim_uart_send(&peer->uart, byte) +
		    SIM_UART_TICKS(peer->gap_us) * NSEC_PER_USEC +
		    SIM_UART_TICKS(sim_jitter_ns(peer->sent, peer->jitter_us));
}

static void peer_tx_ready(struct sim_uart *uart, s64 time)
{
	struct peer *peer = container_of(uart, struct peer, uart);
	bool paused = peer_tx_paused(peer);

	if (!paused)
		peer->overshot = 0;

	if (peer->flow_char) {
		peer_send_flow_char(peer);
	} else if (peer->send_break_us) {
		sim_uart_send_break(uart, SIM_UART_TICKS(peer->send_break_us) * NSEC_PER_USEC);
		peer->send_break_us = 0;
	} else if (!paused || peer->overshot < peer->overshoot) {
		if (peer->echo_backlog || ((peer->send || peer->sequence) && peer->due <= time)) {
			if (paused)
				peer->overshot++;
			peer_send_data(peer);
		} else if (peer->send || peer->sequence) {
			sim_uart_wake_tx(uart, peer->due);
		}
	}
}

static const struct sim_uart_ops peer_uart_ops = {
	.received = peer_received,
	.tx_ready = peer_tx_ready,
};

static void peer_rts_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct peer *peer = container_of(pin, struct peer, rts_pin);

	if (level)
		peer->rts_drops++;
	else if (peer->obey_rts)
		sim_uart_wake_tx(&peer->uart, SIM_UART_TICKS(now));
}

static void peer_observe(struct sim_device *dev, s64 now)
{
	struct peer *peer = dev->state;

	sim_uart_catch_up(&peer->uart, SIM_UART_TICKS(now));
	peer->rts = !sim_level(&peer->rts_pin);
	peer->dtr = !sim_level(&peer->dtr_pin);
	peer->at_space = sim_level(&peer->uart.in) == peer->uart.invert;
}

/* Bring the UART and the modem lines into line with the settings. */
static void peer_apply(struct peer *peer, s64 time)
{
	struct sim_uart *uart = &peer->uart;

	uart->deliver_at_stop = peer->echo || peer->obey_xoff || peer->stop_after;
	if (uart->deliver_at_stop && uart->sample != SIM_UART_NEVER)
		sim_uart_schedule_delivery(uart);
	peer_drive_outputs(peer, time);
	sim_uart_wake_tx(uart, time);
}

static void peer_start_delay(struct peer *peer, s64 time)
{
	peer->due = time + SIM_UART_TICKS(peer->delay_us) * NSEC_PER_USEC;
}

static void peer_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct peer *peer = dev->state;
	struct sim_uart *uart = &peer->uart;
	s64 time = SIM_UART_TICKS(now);

	if (value == &uart->baud || value == &uart->ppm || value == &uart->bits ||
	    value == &uart->parity || value == &uart->stop_bits || value == &uart->invert ||
	    value == &uart->rs485)
		sim_uart_configure(uart, time);
	if (value == &peer->send || value == &peer->sequence)
		peer_start_delay(peer, time);
	if (value == &peer->send)
		peer->poked_sent = 0;
	if (value == &peer->echo || value == &peer->received)
		peer->echo_backlog = 0;
	if (value == &peer->expected) {
		peer->mismatches = 0;
		peer->undamaged = 0;
	}
	if (value == &peer->stop_after && !peer->stopped)
		peer->until_stop = peer->stop_after;
	if (value == &peer->stopped)
		peer_throttle(peer, peer->stopped, time);
	peer_apply(peer, time);
}

static void peer_power_on(struct sim_device *dev, s64 now)
{
	struct peer *peer = dev->state;
	s64 time = SIM_UART_TICKS(now);

	peer->poked_sent = 0;
	peer->echo_backlog = 0;
	peer->flow_char = 0;
	peer->xoffed = 0;
	peer->stopped = 0;
	peer->until_stop = peer->stop_after;
	peer->stopped_since = SIM_UART_NEVER;
	peer_start_delay(peer, time);
	sim_uart_power_on(&peer->uart, time);
	peer_apply(peer, time);
}

static int peer_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct peer *peer = dev->state;
	unsigned int i;
	int ret;

	ret = sim_uart_init(&peer->uart, dev, &peer_uart_ops);
	if (ret)
		return ret;

	ret = sim_pin_init(&peer->rts_pin, dev, peer_rts_edge);
	if (ret)
		return ret;

	ret = sim_pin_init(&peer->dtr_pin, dev, NULL);
	if (ret)
		return ret;

	for (i = 0; i < PEER_OUTPUTS; i++) {
		ret = sim_pin_init(&peer->output_pins[i], dev, NULL);
		if (ret)
			return ret;

		peer->outputs[i] = i != PEER_RI;
	}

	sim_uart_init_events(&peer->uart, dev);
	sim_event_init(&peer->resume, dev, peer_resume);
	dev->memory = (u8 *)&peer->memory;
	dev->memory_size = sizeof(peer->memory);

	return 0;
}

#define PEER_VALUE(name, member, min, max)	SIM_VALUE(name, struct peer, member, min, max)
#define PEER_SWITCH(name, member)		PEER_VALUE(name, member, 0, 1)
#define PEER_COUNT(name, member)		PEER_VALUE(name, member, 0, PEER_COUNT_MAX)
#define PEER_LARGE(name, member)		PEER_VALUE(name, member, 0, S32_MAX / 2)
#define PEER_COUNTER(name, member)		SIM_COUNTER(name, struct peer, member)
#define PEER_READING(name, member)		SIM_READING(name, struct peer, member)

static const struct sim_value peer_values[] = {
	PEER_VALUE("baud", uart.baud, 50, 4000000),
	PEER_VALUE("ppm", uart.ppm, -200000, 200000),
	PEER_VALUE("bits", uart.bits, 5, 8),
	PEER_VALUE("parity", uart.parity, SIM_UART_NONE, SIM_UART_SPACE),
	PEER_VALUE("stop-bits", uart.stop_bits, 1, 2),
	PEER_SWITCH("invert", uart.invert),
	PEER_COUNT("send", send),
	PEER_COUNT("sequence", sequence),
	PEER_LARGE("next", next),
	PEER_SWITCH("no-xon", no_xon),
	PEER_LARGE("delay-us", delay_us),
	PEER_LARGE("gap-us", gap_us),
	SIM_VALUE("jitter-us", struct peer, jitter_us, 0, USEC_PER_SEC),
	PEER_SWITCH("echo", echo),
	PEER_LARGE("send-break-us", send_break_us),
	PEER_COUNT("bad-parities", uart.bad_parities),
	PEER_COUNT("bad-stops", uart.bad_stops),
	PEER_COUNTER("sent", sent),
	PEER_COUNTER("received", received),
	PEER_SWITCH("check", check),
	PEER_LARGE("expected", expected),
	PEER_COUNTER("good", good),
	PEER_COUNTER("wrong", wrong),
	PEER_COUNTER("missing", missing),
	PEER_COUNTER("extra", extra),
	PEER_COUNTER("framing-errors", uart.framing),
	PEER_COUNTER("parity-errors", uart.parity_errors),
	PEER_COUNTER("glitches", uart.glitches),
	PEER_COUNTER("breaks", uart.breaks),
	PEER_COUNTER("break-us", uart.break_us),
	PEER_COUNTER("worst-edge-ns", uart.worst_edge_ns),
	PEER_READING("spacing", at_space),
	PEER_SWITCH("cts", outputs[PEER_CTS]),
	PEER_SWITCH("dsr", outputs[PEER_DSR]),
	PEER_SWITCH("dcd", outputs[PEER_DCD]),
	PEER_SWITCH("ri", outputs[PEER_RI]),
	PEER_READING("rts", rts),
	PEER_READING("dtr", dtr),
	PEER_SWITCH("obey-rts", obey_rts),
	PEER_SWITCH("obey-xoff", obey_xoff),
	PEER_COUNT("overshoot", overshoot),
	PEER_SWITCH("xoffed", xoffed),
	PEER_COUNTER("rts-drops", rts_drops),
	PEER_COUNTER("xons", xons),
	PEER_COUNTER("xoffs", xoffs),
	PEER_COUNT("stop-after", stop_after),
	PEER_SWITCH("stop-with-xoff", stop_with_xoff),
	PEER_LARGE("stop-us", stop_us),
	PEER_SWITCH("stopped", stopped),
	PEER_COUNTER("stops", stops),
	PEER_COUNTER("late", late),
	PEER_COUNTER("most-late", most_late),
	PEER_VALUE("rs485", uart.rs485, 0, 2),
	PEER_COUNTER("lead-ns", uart.lead_ns),
	PEER_COUNTER("lag-ns", uart.lag_ns),
	{ }
};

const struct sim_model sim_serial_models[] = {
	{
		.compatible = "fewwire,sim-serial-peer",
		.size = sizeof(struct peer),
		.values = peer_values,
		.setup = peer_setup,
		.power_on = peer_power_on,
		.observe = peer_observe,
		.changed = peer_changed,
	},
	{ }
};
