// SPDX-License-Identifier: GPL-2.0-only
/*
 * Simulates the UART of an SoC, connected to a chip that exchanges whole frames (see target.h).
 * It has 16-byte FIFOs and no modem lines. An hrtimer serves as its interrupt.
 */

#include <linux/fewwire-compat.h>
#include <linux/hrtimer.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/serial_core.h>
#include <linux/tty_flip.h>

#include "board.h"
#include "target.h"

#define SIM_UART_PORTS		4
#define SIM_UART_BAUD_MIN	300
#define SIM_UART_BAUD_MAX	921600

struct sim_uart {
	struct uart_port port;
	struct sim_device *chip;
	struct hrtimer timer;

	/* The port's lock protects the members below. */
	bool open;
	bool receiving;
	tcflag_t cflag;
	u32 bit_ns;
	/* The board's time at which the current break began, or 0. */
	s64 break_start;
};

static struct uart_driver sim_uart_driver = {
	.owner = THIS_MODULE,
	.driver_name = "fewwire-sim-uart",
	.dev_name = "ttySIM",
	.nr = SIM_UART_PORTS,
};

static struct sim_uart *to_sim_uart(struct uart_port *port)
{
	return container_of(port, struct sim_uart, port);
}

/* Build the frame for @byte: the start bit, eight data bits, any parity bit and the stop bits. */
static struct sim_uart_frame sim_uart_frame(const struct sim_uart *uart, u8 byte)
{
	unsigned int count = 1 + BITS_PER_BYTE, levels = byte << 1;
	bool parity = uart->cflag & PARODD;

	if (uart->cflag & PARENB) {
		if (!(uart->cflag & CMSPAR))
			parity ^= hweight8(byte) & 1;
		levels |= parity << count++;
	}
	levels |= 3 << count;
	count += uart->cflag & CSTOPB ? 2 : 1;

	return (struct sim_uart_frame){ .levels = levels, .count = count, .bit_ns = uart->bit_ns };
}

/* Return the time until the chip's next event, or -1 if it has none. Needs the board's lock. */
static s64 sim_uart_next_event_ns(const struct sim_device *chip)
{
	const struct sim_event *event;

	list_for_each_entry(event, &chip->board->events, node)
		if (event->dev == chip)
			return event->when - chip->board->now;

	return -1;
}

/* Fill the transmit FIFO, drain the receive FIFO, and restart the timer. Needs the port's lock. */
static void sim_uart_service(struct sim_uart *uart)
{
	struct sim_uart_target *target = uart->chip->state;
	struct sim_board *board = uart->chip->board;
	struct uart_port *port = &uart->port;
	unsigned int sent = 0, count = 0, i;
	u16 received[SIM_UART_FIFO];
	struct sim_uart_frame frame;
	u8 bytes[SIM_UART_FIFO];
	unsigned long flags;
	s64 wait_ns;

	if (!uart->open)
		return;
	if (!uart_tx_stopped(port) && !uart->break_start)
		sent = fewwire_uart_peek(port, bytes, sizeof(bytes));

	flags = sim_enter(board);
	if (uart->chip->plugged) {
		sent = min_t(unsigned int, sent, kfifo_avail(&target->in.waiting));
		for (i = 0; i < sent; i++) {
			frame = sim_uart_frame(uart, bytes[i]);
			sim_uart_queue(&target->in, board->now, &frame);
		}
	}
	while (kfifo_get(&target->arrived, &frame))
		received[count++] = sim_uart_decode(&frame, uart->bit_ns);
	wait_ns = sim_uart_next_event_ns(uart->chip);
	sim_leave(board, flags);

	if (sent) {
		uart_xmit_advance(port, sent);
		if (fewwire_uart_pending(port) < WAKEUP_CHARS)
			uart_write_wakeup(port);
		wait_ns = max(wait_ns, 0LL);
	}
	if (count && uart->receiving) {
		for (i = 0; i < count; i++)
			tty_insert_flip_char(&port->state->port, received[i] & 0xff,
					     received[i] & SIM_UART_STOP ? TTY_NORMAL : TTY_FRAME);
		port->icount.rx += count;
		tty_flip_buffer_push(&port->state->port);
	}

	/* Wait at least half a frame, so that not every event of the chip causes an interrupt. */
	if (wait_ns >= 0)
		hrtimer_start(&uart->timer,
			      max_t(s64, wait_ns, uart->bit_ns * SIM_UART_8N1_BITS / 2),
			      HRTIMER_MODE_REL);
}

static enum hrtimer_restart sim_uart_interrupt(struct hrtimer *timer)
{
	struct sim_uart *uart = container_of(timer, struct sim_uart, timer);
	unsigned long flags;

	uart_port_lock_irqsave(&uart->port, &flags);
	sim_uart_service(uart);
	uart_port_unlock_irqrestore(&uart->port, flags);

	return HRTIMER_NORESTART;
}

static unsigned int sim_uart_tx_empty(struct uart_port *port)
{
	struct sim_device *chip = to_sim_uart(port)->chip;
	struct sim_uart_target *target = chip->state;
	unsigned long flags = sim_enter(chip->board);
	bool empty = !chip->plugged || kfifo_is_empty(&target->in.waiting);

	sim_leave(chip->board, flags);

	return empty ? TIOCSER_TEMT : 0;
}

static void sim_uart_set_mctrl(struct uart_port *port, unsigned int mctrl)
{
}

static unsigned int sim_uart_get_mctrl(struct uart_port *port)
{
	return TIOCM_CAR | TIOCM_DSR | TIOCM_CTS;
}

/* The FIFO drains by itself, and sim_uart_service() does not refill it while stopped. */
static void sim_uart_stop_tx(struct uart_port *port)
{
}

static void sim_uart_start_tx(struct uart_port *port)
{
	sim_uart_service(to_sim_uart(port));
}

static void sim_uart_stop_rx(struct uart_port *port)
{
	to_sim_uart(port)->receiving = false;
}

/* A break is passed to the chip when it ends, because only then is its length known. */
static void sim_uart_break_ctl(struct uart_port *port, int on)
{
	struct sim_uart_frame frame = { .count = 1, .past = true };
	struct sim_uart *uart = to_sim_uart(port);
	struct sim_uart_target *target = uart->chip->state;
	struct sim_board *board = uart->chip->board;
	unsigned long flags, board_flags;

	uart_port_lock_irqsave(port, &flags);
	board_flags = sim_enter(board);
	if (!on && uart->break_start && uart->chip->plugged) {
		frame.bit_ns = clamp_t(s64, board->now - uart->break_start, 1, NSEC_PER_SEC);
		sim_uart_queue(&target->in, board->now, &frame);
	}
	if (!on)
		uart->break_start = 0;
	else if (!uart->break_start)
		uart->break_start = board->now;
	sim_leave(board, board_flags);
	sim_uart_service(uart);
	uart_port_unlock_irqrestore(port, flags);
}

static int sim_uart_startup(struct uart_port *port)
{
	struct sim_uart *uart = to_sim_uart(port);

	uart_port_lock_irq(port);
	uart->open = true;
	uart->break_start = 0;
	/* Drop what arrived while the port was closed. */
	uart->receiving = false;
	sim_uart_service(uart);
	uart->receiving = true;
	uart_port_unlock_irq(port);

	return 0;
}

static void sim_uart_shutdown(struct uart_port *port)
{
	struct sim_uart *uart = to_sim_uart(port);

	uart_port_lock_irq(port);
	uart->open = false;
	uart_port_unlock_irq(port);
	hrtimer_cancel(&uart->timer);
}

static void sim_uart_set_termios(struct uart_port *port, struct ktermios *termios,
				 const struct ktermios *old)
{
	struct sim_uart *uart = to_sim_uart(port);
	unsigned long flags;
	unsigned int baud;

	termios->c_cflag = (termios->c_cflag & ~(CSIZE | CRTSCTS)) | CS8;
	baud = uart_get_baud_rate(port, termios, old, SIM_UART_BAUD_MIN, SIM_UART_BAUD_MAX);

	uart_port_lock_irqsave(port, &flags);
	/* What has arrived so far was received at the old rate. */
	sim_uart_service(uart);
	uart->cflag = termios->c_cflag;
	uart->bit_ns = (u32)NSEC_PER_SEC / baud;
	uart_update_timeout(port, termios->c_cflag, baud);
	uart_port_unlock_irqrestore(port, flags);
}

static const char *sim_uart_type(struct uart_port *port)
{
	return "simulated";
}

static void sim_uart_config_port(struct uart_port *port, int flags)
{
	port->type = PORT_GENERIC;
}

static const struct uart_ops sim_uart_ops = {
	.tx_empty = sim_uart_tx_empty,
	.set_mctrl = sim_uart_set_mctrl,
	.get_mctrl = sim_uart_get_mctrl,
	.stop_tx = sim_uart_stop_tx,
	.start_tx = sim_uart_start_tx,
	.stop_rx = sim_uart_stop_rx,
	.break_ctl = sim_uart_break_ctl,
	.startup = sim_uart_startup,
	.shutdown = sim_uart_shutdown,
	.set_termios = sim_uart_set_termios,
	.type = sim_uart_type,
	.config_port = sim_uart_config_port,
};

static int sim_uart_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct sim_uart *uart;
	u32 number;

	uart = devm_kzalloc(dev, sizeof(*uart), GFP_KERNEL);
	if (!uart)
		return -ENOMEM;

	uart->chip = sim_target_get(dev, 0, SIM_UART_TARGET);
	if (IS_ERR(uart->chip))
		return dev_err_probe(dev, PTR_ERR(uart->chip), "cannot get its chip\n");
	/* A test selects among the device tree's controllers by plugging in a chip. */
	if (!READ_ONCE(uart->chip->plugged))
		return -ENODEV;
	if (device_property_read_u32(dev, "port-number", &number) || number >= SIM_UART_PORTS)
		return dev_err_probe(dev, -EINVAL, "bad port-number\n");

	hrtimer_setup(&uart->timer, sim_uart_interrupt, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
	uart->bit_ns = (u32)NSEC_PER_SEC / 9600;
	uart->port.dev = dev;
	uart->port.ops = &sim_uart_ops;
	uart->port.line = number;
	uart->port.type = PORT_GENERIC;
	uart->port.flags = UPF_FIXED_PORT | UPF_FIXED_TYPE;
	uart->port.fifosize = SIM_UART_FIFO;
	uart->port.uartclk = 16 * SIM_UART_BAUD_MAX;
	platform_set_drvdata(pdev, uart);

	return uart_add_one_port(&sim_uart_driver, &uart->port);
}

static void sim_uart_remove(struct platform_device *pdev)
{
	struct sim_uart *uart = platform_get_drvdata(pdev);

	uart_remove_one_port(&sim_uart_driver, &uart->port);
}

static const struct of_device_id sim_uart_of_match[] = {
	{ .compatible = "fewwire,sim-uart" },
	{ }
};
MODULE_DEVICE_TABLE(of, sim_uart_of_match);

static struct platform_driver sim_uart_platform_driver = {
	.driver = {
		.name = "fewwire-sim-uart",
		.of_match_table = sim_uart_of_match,
	},
	.probe = sim_uart_probe,
	.fewwire_platform_remove = sim_uart_remove,
};

static int __init sim_uart_init(void)
{
	int ret = uart_register_driver(&sim_uart_driver);

	if (ret)
		return ret;

	ret = platform_driver_register(&sim_uart_platform_driver);
	if (ret)
		uart_unregister_driver(&sim_uart_driver);

	return ret;
}
module_init(sim_uart_init);

static void __exit sim_uart_exit(void)
{
	platform_driver_unregister(&sim_uart_platform_driver);
	uart_unregister_driver(&sim_uart_driver);
}
module_exit(sim_uart_exit);

MODULE_DESCRIPTION("Hardware UART on the virtual board");
MODULE_LICENSE("GPL");
