/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The state of a serial port on GPIO lines, which the driver's upper files share.
 *
 * core.c is the platform driver. port.c and modem.c implement serial_core's operations. line.c
 * connects the bitbang engine to rx.c and tx.c, which are state machines without I/O.
 *
 * The uart_port's lock is taken before the listener's lock. The listener's is a raw spinlock, so
 * code that holds it never calls the tty layer, and queues the port's work item instead.
 */
#ifndef SERIAL_GPIO_H
#define SERIAL_GPIO_H

#include <linux/bitbang-listener.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-limits.h>
#include <linux/serial_core.h>
#include <linux/workqueue.h>

#include "rx.h"
#include "tx.h"

/* The modem status inputs: CTS, DSR, DCD and RI. */
#define SERIAL_GPIO_INPUTS	4
/* The smallest default interrupts-off budget. */
#define SERIAL_GPIO_BUDGET_US	200U

/**
 * struct serial_modem - the modem lines, protected by the port's lock
 * @rts: the RTS output, or NULL
 * @dtr: the DTR output, or NULL
 * @inputs: the CTS, DSR, DCD and RI inputs. Any of them may be NULL.
 * @irqs: the interrupt of each input, or 0 if the input is polled
 * @mctrl: the last state of the inputs, as TIOCM_* bits
 * @open: the port is between startup() and shutdown()
 * @enabled: changes of the inputs are being reported to serial_core
 * @masked: the inputs' interrupts are disabled
 * @jiffy: the value of jiffies at the last interrupt
 * @burst: the number of earlier interrupts in that jiffy
 * @poll: reads the inputs while their interrupts are masked, or if an input has no interrupt
 */
struct serial_modem {
	struct gpio_desc *rts;
	struct gpio_desc *dtr;
	struct gpio_desc *inputs[SERIAL_GPIO_INPUTS];
	int irqs[SERIAL_GPIO_INPUTS];
	unsigned int mctrl;
	bool open;
	bool enabled;
	bool masked;
	unsigned long jiffy;
	unsigned int burst;
	struct delayed_work poll;
};

/**
 * struct serial_gpio - a serial port
 * @port: serial_core's port
 * @bb: the port's instance of the bitbang engine
 * @listener: samples RX and writes TX. Its lock protects the members from @rx on.
 * @de_line: the RS-485 driver enable (DE) line, which may be RTS, or NULL
 * @baud: the baud rate that was last set, or 0
 * @vigil_ms: the value of the sysfs file of that name, which has no effect
 * @modem: the modem lines
 * @work: moves bytes between the tty layer and @rx and @tx
 * @rx_mistimed: the number of characters that a gap made unreadable. Under the port's lock.
 * @tx_advanced: bytes have left the xmit buffer since @work last ran. Under the port's lock.
 * @rx_in_overrun: the last entry taken from the receiver's FIFO was an overrun or a mistimed
 *	character. Under the port's lock.
 * @rx: the receiver
 * @batched: the value of @rx.queued at the last event. Received characters are passed to @work in
 *	batches, and a change of @rx.queued means that the batch has grown.
 * @batch_end: the latest time to pass the current batch to @work, or 0 if there is no batch
 * @batch_due: when the batch is passed on if no more characters arrive
 * @tx: the transmitter. Its bytes are a copy of the start of the xmit buffer.
 * @rx_enabled: the receiver is enabled
 * @rx_during_tx: the receiver stays enabled while the RS-485 driver is on
 * @de_inverted: @de_line is inactive, not active, while the RS-485 driver is on
 * @de_on: @de_line was last set to turn the RS-485 driver on
 * @tx_more: @tx was filled completely, so the xmit buffer may hold more bytes
 * @tx_mistimed: the number of characters that had a late edge or were cut short
 */
struct serial_gpio {
	struct uart_port port;
	struct bitbang *bb;
	struct bitbang_listener listener;
	struct gpio_desc *de_line;
	unsigned int baud;
	u32 vigil_ms;
	struct serial_modem modem;
	struct work_struct work;
	unsigned long rx_mistimed;
	bool tx_advanced;
	bool rx_in_overrun;

	struct serial_rx rx;
	unsigned int batched;
	s64 batch_end;
	s64 batch_due;
	struct serial_tx tx;
	bool rx_enabled;
	bool rx_during_tx;
	bool de_inverted;
	bool de_on;
	bool tx_more;
	unsigned long tx_mistimed;
};

#define to_serial_gpio(p)	container_of(p, struct serial_gpio, port)

/* line.c */
int serial_line_init(struct serial_gpio *sg);
unsigned int serial_line_max_baud(struct serial_gpio *sg, bool rx_enabled);
int serial_line_start(struct serial_gpio *sg, const struct serial_format *format, bool rx_enabled);
void serial_line_set_direction(struct serial_gpio *sg);

/* modem.c */
int serial_modem_init(struct serial_gpio *sg);
void serial_modem_open(struct serial_gpio *sg);
void serial_modem_close(struct serial_gpio *sg);
int serial_modem_wait(struct tty_struct *tty, unsigned long lines);
void serial_modem_deassert(struct serial_gpio *sg);
void serial_modem_enable(struct uart_port *port);
unsigned int serial_modem_get(struct uart_port *port);
void serial_modem_set(struct uart_port *port, unsigned int mctrl);

/* port.c */
extern const struct uart_ops serial_gpio_ops;
void serial_gpio_work(struct work_struct *work);
int serial_gpio_rs485_config(struct uart_port *port, struct ktermios *termios,
			     struct serial_rs485 *rs485);

#endif /* SERIAL_GPIO_H */
