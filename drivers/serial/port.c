// SPDX-License-Identifier: GPL-2.0-only
/*
 * serial_core's operations on a port, and the transfer of bytes to and from the tty layer.
 *
 * sg->modem.open is true between startup() and shutdown(), with or without modem control lines.
 */

#include <linux/delay.h>
#include <linux/tty.h>
#include <linux/tty_flip.h>

#include "serial-gpio.h"

/*
 * Remove from the xmit buffer the bytes that have begun to be sent, and copy the next bytes to the
 * transmitter. The copied bytes also stay in the buffer until they begin. So flow control can stop
 * after the current character, and the tty layer knows what is still to be sent.
 */
static void serial_gpio_tx_refill(struct serial_gpio *sg)
{
	struct uart_port *port = &sg->port;
	bool stopped = !sg->modem.open || uart_tx_stopped(port);
	struct serial_tx *tx = &sg->tx;
	unsigned int taken;
	bool idle;

	lockdep_assert_held(&port->lock);

	/* A port without TX discards its output, as if nothing were plugged in. */
	if (!sg->listener.tx) {
		fewwire_uart_discard(port);
		port->x_char = 0;
		sg->tx_advanced = true;
		return;
	}

	scoped_guard(bitbang_listener, &sg->listener) {
		taken = tx->taken;
		uart_xmit_advance(port, taken);
		tx->taken = 0;
		tx->count = stopped ? 0 : fewwire_uart_peek(port, tx->bytes, SERIAL_TX_BYTES);
		tx->x_char = port->x_char ?: tx->x_char;
		sg->tx_more = tx->count == SERIAL_TX_BYTES;
		idle = tx->state == SERIAL_TX_IDLE || tx->state == SERIAL_TX_DE_HOLD;
	}

	if (taken)
		sg->tx_advanced = true;
	if (port->x_char)
		port->icount.tx++;
	port->x_char = 0;
	if (idle)
		bitbang_listener_kick(&sg->listener);
}

/* Count an entry of the receiver's FIFO and pass it to the tty layer, under the port's lock. */
static void serial_gpio_receive(struct serial_gpio *sg, u16 entry)
{
	struct uart_port *port = &sg->port;
	u8 flag = TTY_NORMAL;
	int result = 0;

	/* Report one overrun at the start of each run of lost characters. */
	if (entry & SERIAL_OVERRUN || (entry & SERIAL_MISTIMED && !sg->rx_in_overrun)) {
		port->icount.overrun++;
		uart_insert_char(port, SERIAL_OVERRUN, 0, 0, TTY_OVERRUN);
	}
	sg->rx_in_overrun = entry & (SERIAL_OVERRUN | SERIAL_MISTIMED);
	if (entry & SERIAL_OVERRUN)
		return;

	port->icount.rx++;
	if (entry & SERIAL_BREAK) {
		port->icount.brk++;
		if (uart_handle_break(port))
			return;
		flag = TTY_BREAK;
	} else if (entry & (SERIAL_FRAMING | SERIAL_MISTIMED | SERIAL_NOISE)) {
		port->icount.frame++;
		flag = TTY_FRAME;
	} else if (entry & SERIAL_PARITY) {
		port->icount.parity++;
		flag = TTY_PARITY;
	}

	if (entry & SERIAL_MISTIMED)
		result = -ETIME;
	else if (flag == TTY_FRAME || flag == TTY_PARITY)
		result = -EILSEQ;
	bitbang_count_attempt(sg->bb, 0, result);
	if (entry & SERIAL_MISTIMED) {
		WRITE_ONCE(sg->rx_mistimed, sg->rx_mistimed + 1);
		/*
		 * gap_ns is the length of the latest gap in the sampling of RX. That may be a later
		 * gap than this character's, which is good enough for the statistics.
		 */
		bitbang_count_miss(sg->bb, data_race(sg->rx.gap_ns), sg->rx.format.bit_ns);
	}

	uart_insert_char(port, entry, 0, entry & 0xff, flag);
}

/*
 * Pass received characters to the tty layer, and refill the transmitter. The port's lock disables
 * interrupts, so it is held for only one character at a time.
 */
void serial_gpio_work(struct work_struct *work)
{
	struct serial_gpio *sg = container_of(work, struct serial_gpio, work);
	struct uart_port *port = &sg->port;
	bool received = false, room;
	unsigned long flags;
	u16 entry;

	while (kfifo_out(&sg->rx.fifo, &entry, 1)) {
		uart_port_lock_irqsave(port, &flags);
		serial_gpio_receive(sg, entry);
		uart_port_unlock_irqrestore(port, flags);
		received = true;
	}
	if (received)
		tty_flip_buffer_push(&port->state->port);

	uart_port_lock_irqsave(port, &flags);
	/* The race is harmless: if the transmitter takes a byte now, this work is queued again. */
	if (data_race(sg->tx.taken) || !sg->listener.tx)
		serial_gpio_tx_refill(sg);
	room = sg->tx_advanced && fewwire_uart_pending(port) < WAKEUP_CHARS;
	sg->tx_advanced = false;
	uart_port_unlock_irqrestore(port, flags);

	if (room)
		uart_write_wakeup(port);
}

static void serial_gpio_start_tx(struct uart_port *port)
{
	struct serial_gpio *sg = to_serial_gpio(port);

	serial_gpio_tx_refill(sg);
	if (!sg->listener.tx)
		queue_work(system_bh_wq, &sg->work);
}

static void serial_gpio_stop_tx(struct uart_port *port)
{
	struct serial_gpio *sg = to_serial_gpio(port);

	guard(bitbang_listener)(&sg->listener);

	sg->tx.count = sg->tx.taken;
	/* The work item removes the started bytes from the xmit buffer, and wakes any writer. */
	if (sg->tx.taken)
		queue_work(system_bh_wq, &sg->work);
}

static void serial_gpio_flush_buffer(struct uart_port *port)
{
	struct serial_gpio *sg = to_serial_gpio(port);

	guard(bitbang_listener)(&sg->listener);

	port->icount.tx += sg->tx.taken;
	sg->tx.taken = 0;
	sg->tx.count = 0;
}

static unsigned int serial_gpio_tx_empty(struct uart_port *port)
{
	struct serial_gpio *sg = to_serial_gpio(port);

	guard(bitbang_listener)(&sg->listener);

	/* Do not make the caller wait for a break, or for a closed port, which sends nothing. */
	if (!READ_ONCE(sg->modem.open) || sg->tx.state == SERIAL_TX_BREAK)
		return TIOCSER_TEMT;

	return sg->tx.state == SERIAL_TX_IDLE && !serial_tx_has_work(&sg->tx) ? TIOCSER_TEMT : 0;
}

static void serial_gpio_break_ctl(struct uart_port *port, int on)
{
	struct serial_gpio *sg = to_serial_gpio(port);

	guard(bitbang_listener)(&sg->listener);

	/* TIOCSBRK waits for the output to drain, and the port may have been hung up meanwhile. */
	sg->tx.send_break = on && sg->listener.tx && sg->modem.open;
	bitbang_listener_kick(&sg->listener);
}

static void serial_gpio_stop_rx(struct uart_port *port)
{
	struct serial_gpio *sg = to_serial_gpio(port);

	guard(bitbang_listener)(&sg->listener);

	sg->rx_enabled = false;
	serial_rx_reset(&sg->rx);
	bitbang_listener_kick(&sg->listener);
}

static void serial_gpio_set_termios(struct uart_port *port, struct ktermios *termios,
				    const struct ktermios *old)
{
	struct serial_gpio *sg = to_serial_gpio(port);
	unsigned int requested = tty_termios_baud_rate(termios), baud;
	bool rx_enabled = sg->listener.rx && termios->c_cflag & CREAD;
	unsigned int max_baud = serial_line_max_baud(sg, rx_enabled);
	struct serial_format format;
	unsigned long flags;

	/* For B0 (hang up), serial_core picks 9600 baud, and returns 0 if that is too fast. */
	baud = uart_get_baud_rate(port, termios, old, SERIAL_GPIO_MIN_BAUD, max_baud);
	if (!baud)
		baud = max_baud;
	if (requested && (requested < SERIAL_GPIO_MIN_BAUD || requested > max_baud))
		dev_warn_ratelimited(port->dev, "%u baud is not within %u to %u; using %u\n",
				     requested, SERIAL_GPIO_MIN_BAUD, max_baud, baud);
	if (requested)
		tty_termios_encode_baud_rate(termios, baud, baud);
	/* Hardware flow control needs an RTS line or a CTS line. inputs[0] is CTS. */
	if (!sg->modem.rts && !sg->modem.inputs[0])
		termios->c_cflag &= ~CRTSCTS;
	format = serial_format(baud, termios->c_cflag);
	WRITE_ONCE(sg->baud, baud);

	uart_port_lock_irqsave(port, &flags);
	uart_update_timeout(port, termios->c_cflag, baud);
	port->ignore_status_mask = termios->c_iflag & IGNBRK ? SERIAL_BREAK : 0;
	if (termios->c_iflag & IGNPAR)
		port->ignore_status_mask |= SERIAL_PARITY | SERIAL_FRAMING;
	/*
	 * The value of a mistimed, noisy or lost character is unknown. Drop such a character
	 * unless the tty reports errors, because it would otherwise pass for data.
	 */
	if (termios->c_iflag & IGNPAR || !(termios->c_iflag & INPCK))
		port->ignore_status_mask |= SERIAL_MISTIMED | SERIAL_NOISE | SERIAL_OVERRUN;

	scoped_guard(bitbang_listener, &sg->listener) {
		if (rx_enabled != sg->rx_enabled || format.bit_ns != sg->rx.format.bit_ns ||
		    format.cflag != sg->rx.format.cflag)
			serial_rx_reset(&sg->rx);
		/* On resume, bytes may have been lost and the line may be within a character. */
		if (rx_enabled && tty_port_suspended(&port->state->port))
			serial_rx_overrun(&sg->rx);
		sg->rx_enabled = rx_enabled;
		sg->rx.format = format;
		sg->tx.next_format = format;
	}
	if (UART_ENABLE_MS(port, termios->c_cflag))
		serial_modem_enable(port);
	uart_port_unlock_irqrestore(port, flags);

	/*
	 * serial_core calls set_termios() after each startup(), so the listener is started here. It
	 * sometimes also calls it for a port that is shut down.
	 */
	if (sg->modem.open)
		serial_line_start(sg, &format, rx_enabled);
}

int serial_gpio_rs485_config(struct uart_port *port, struct ktermios *termios,
			     struct serial_rs485 *rs485)
{
	struct serial_gpio *sg = to_serial_gpio(port);
	bool enabled = rs485->flags & SER_RS485_ENABLED;

	guard(bitbang_listener)(&sg->listener);

	sg->tx.rs485 = enabled;
	sg->tx.before_ns = rs485->delay_rts_before_send * NSEC_PER_MSEC;
	sg->tx.after_ns = rs485->delay_rts_after_send * NSEC_PER_MSEC;
	if (!enabled)
		sg->tx.de_on = false;
	sg->rx_during_tx = rs485->flags & SER_RS485_RX_DURING_TX;

	/*
	 * When RS-485 is disabled, keep the polarity of the transceiver's driver enable (DE) line,
	 * so that the transceiver stays off the bus. If RTS serves as DE, serial_core sets RTS
	 * after this call.
	 */
	if (enabled)
		sg->de_inverted = !(rs485->flags & SER_RS485_RTS_ON_SEND);
	serial_line_set_direction(sg);
	bitbang_listener_kick(&sg->listener);

	return 0;
}

static int serial_gpio_startup(struct uart_port *port)
{
	serial_modem_open(to_serial_gpio(port));

	return 0;
}

/*
 * Start no more characters, and wait for the end of the current character. A character that is cut
 * short would arrive as a different byte without an error.
 */
static void serial_gpio_finish_character(struct serial_gpio *sg)
{
	s64 left_ns;

	scoped_guard(bitbang_listener, &sg->listener) {
		sg->tx.count = sg->tx.taken;
		sg->tx.x_char = 0;
		left_ns = sg->tx.start + sg->tx.format.frame_ns - ktime_get_ns();
	}

	if (left_ns > 0)
		fsleep(DIV_ROUND_UP((u32)left_ns, NSEC_PER_USEC));
}

static void serial_gpio_shutdown(struct uart_port *port)
{
	struct serial_gpio *sg = to_serial_gpio(port);

	serial_modem_close(sg);
	serial_gpio_stop_rx(port);
	serial_gpio_break_ctl(port, 0);
	serial_gpio_finish_character(sg);
	bitbang_listener_stop(&sg->listener);
	cancel_work_sync(&sg->work);

	uart_port_lock_irq(port);
	serial_gpio_tx_refill(sg);
	scoped_guard(bitbang_listener, &sg->listener) {
		sg->tx.x_char = 0;
		kfifo_reset(&sg->rx.fifo);
	}
	uart_port_unlock_irq(port);
}

static const char *serial_gpio_type(struct uart_port *port)
{
	return "GPIO";
}

static void serial_gpio_config_port(struct uart_port *port, int flags)
{
	port->type = PORT_GENERIC;
}

const struct uart_ops serial_gpio_ops = {
	.tx_empty = serial_gpio_tx_empty,
	.set_mctrl = serial_modem_set,
	.get_mctrl = serial_modem_get,
	.stop_tx = serial_gpio_stop_tx,
	.start_tx = serial_gpio_start_tx,
	.stop_rx = serial_gpio_stop_rx,
	.enable_ms = serial_modem_enable,
	.break_ctl = serial_gpio_break_ctl,
	.startup = serial_gpio_startup,
	.shutdown = serial_gpio_shutdown,
	.flush_buffer = serial_gpio_flush_buffer,
	.set_termios = serial_gpio_set_termios,
	.type = serial_gpio_type,
	.config_port = serial_gpio_config_port,
};
