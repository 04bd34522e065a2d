// SPDX-License-Identifier: GPL-2.0-only
/*
 * The modem control and status lines.
 *
 * The kernel's serial_mctrl_gpio does much the same. It is not used because its header is not
 * installed for external modules, and because it lets a floating input interrupt without limit.
 */

#include <linux/interrupt.h>
#include <linux/tty.h>

#include "serial-gpio.h"

/*
 * After this many interrupts in one jiffy, the inputs' interrupts are masked until the next poll.
 */
#define SERIAL_MODEM_BURST	64
#define SERIAL_MODEM_POLL_MS	10

static const struct {
	const char *name;
	unsigned int bit;
} serial_modem_inputs[SERIAL_GPIO_INPUTS] = {
	{ "cts", TIOCM_CTS },
	{ "dsr", TIOCM_DSR },
	{ "dcd", TIOCM_CAR },
	{ "rng", TIOCM_RNG },
};

/* The get_mctrl() operation. Inputs that are not wired read as asserted, except for RI. */
unsigned int serial_modem_get(struct uart_port *port)
{
	struct serial_modem *modem = &to_serial_gpio(port)->modem;
	unsigned int mctrl = 0, bit, i;
	bool asserted;

	for (i = 0; i < SERIAL_GPIO_INPUTS; i++) {
		bit = serial_modem_inputs[i].bit;
		if (modem->inputs[i])
			asserted = gpiod_get_value(modem->inputs[i]) > 0;
		else
			asserted = bit != TIOCM_RNG;
		if (asserted)
			mctrl |= bit;
	}

	return mctrl;
}

void serial_modem_set(struct uart_port *port, unsigned int mctrl)
{
	struct serial_modem *modem = &to_serial_gpio(port)->modem;

	gpiod_set_value(modem->rts, !!(mctrl & TIOCM_RTS));
	gpiod_set_value(modem->dtr, !!(mctrl & TIOCM_DTR));
}

/* Read the inputs and report their changes to serial_core. The caller holds the port's lock. */
static void serial_modem_update(struct serial_gpio *sg)
{
	struct uart_port *port = &sg->port;
	unsigned int mctrl = serial_modem_get(port), changed = mctrl ^ sg->modem.mctrl;

	sg->modem.mctrl = mctrl;
	/* As in a 16550, only the trailing edge of RI counts. */
	if (changed & ~mctrl & TIOCM_RNG)
		port->icount.rng++;
	if (changed & TIOCM_DSR)
		port->icount.dsr++;
	if (changed & TIOCM_CAR)
		uart_handle_dcd_change(port, mctrl & TIOCM_CAR);
	/*
	 * serial_core also reads CTS itself, and may have stopped sending for a pulse that this
	 * function never saw. So report CTS whenever the port is stopped although CTS is asserted.
	 */
	if (changed & TIOCM_CTS || (fewwire_uart_stopped_by_cts(port) && mctrl & TIOCM_CTS))
		uart_handle_cts_change(port, mctrl & TIOCM_CTS);
	if (changed)
		wake_up_interruptible(&port->state->port.delta_msr_wait);
}

static void serial_modem_mask_irqs(struct serial_modem *modem, bool mask)
{
	unsigned int i;

	if (mask == modem->masked)
		return;

	for (i = 0; i < SERIAL_GPIO_INPUTS; i++) {
		if (!modem->irqs[i])
			continue;

		if (mask)
			disable_irq_nosync(modem->irqs[i]);
		else
			enable_irq(modem->irqs[i]);
	}
	modem->masked = mask;
}

static void serial_modem_poll_later(struct serial_modem *modem)
{
	schedule_delayed_work(&modem->poll, msecs_to_jiffies(SERIAL_MODEM_POLL_MS));
}

/* Unmask the interrupts, report any change, and poll again if an input has no interrupt. */
static void serial_modem_rearm(struct serial_gpio *sg)
{
	struct serial_modem *modem = &sg->modem;
	unsigned int i;

	serial_modem_mask_irqs(modem, false);
	serial_modem_update(sg);
	for (i = 0; i < SERIAL_GPIO_INPUTS; i++)
		if (modem->inputs[i] && !modem->irqs[i])
			serial_modem_poll_later(modem);
}

static void serial_modem_poll(struct work_struct *work)
{
	struct serial_gpio *sg = container_of(work, struct serial_gpio, modem.poll.work);

	uart_port_lock_irq(&sg->port);
	if (sg->modem.enabled)
		serial_modem_rearm(sg);
	uart_port_unlock_irq(&sg->port);
}

static irqreturn_t serial_modem_interrupt(int irq, void *data)
{
	struct serial_gpio *sg = data;
	struct serial_modem *modem = &sg->modem;
	unsigned long flags, now = jiffies;

	uart_port_lock_irqsave(&sg->port, &flags);
	if (modem->enabled) {
		modem->burst = modem->jiffy == now ? modem->burst + 1 : 0;
		modem->jiffy = now;
		if (modem->burst >= SERIAL_MODEM_BURST) {
			serial_modem_mask_irqs(modem, true);
			serial_modem_poll_later(modem);
		}
		serial_modem_update(sg);
	}
	uart_port_unlock_irqrestore(&sg->port, flags);

	return IRQ_HANDLED;
}

/*
 * The enable_ms() operation. As in other drivers, the inputs are monitored only once something
 * depends on them. The caller holds the port's lock.
 */
void serial_modem_enable(struct uart_port *port)
{
	struct serial_gpio *sg = to_serial_gpio(port);

	if (sg->modem.enabled || !sg->modem.open)
		return;

	sg->modem.enabled = true;
	sg->modem.mctrl = serial_modem_get(port);
	serial_modem_rearm(sg);
}

/* Return 1 if one of @lines has changed since @before, 0 if none has, or -EIO after a hang-up. */
static int serial_modem_changed(struct tty_struct *tty, unsigned long lines,
				const struct serial_icounter_struct *before)
{
	struct serial_icounter_struct now;

	if (tty_io_error(tty) || tty_get_icount(tty, &now))
		return -EIO;

	return (lines & TIOCM_CTS && now.cts != before->cts) ||
	       (lines & TIOCM_DSR && now.dsr != before->dsr) ||
	       (lines & TIOCM_CAR && now.dcd != before->dcd) ||
	       (lines & TIOCM_RNG && now.rng != before->rng);
}

/*
 * Implement TIOCMIWAIT. serial_core's own implementation keeps waiting after a hang-up, and so
 * prevents the removal of the port.
 */
int serial_modem_wait(struct tty_struct *tty, unsigned long lines)
{
	struct serial_icounter_struct before;
	struct uart_port *port;
	int ret;

	scoped_guard(mutex, &tty->port->mutex) {
		port = fewwire_tty_to_uart_port(tty);
		if (!port || tty_get_icount(tty, &before))
			return -EIO;

		uart_port_lock_irq(port);
		serial_modem_enable(port);
		uart_port_unlock_irq(port);
	}

	ret = wait_event_interruptible(tty->port->delta_msr_wait,
				       serial_modem_changed(tty, lines, &before));
	if (ret)
		return ret;

	return min(serial_modem_changed(tty, lines, &before), 0);
}

void serial_modem_open(struct serial_gpio *sg)
{
	uart_port_lock_irq(&sg->port);
	WRITE_ONCE(sg->modem.open, true);
	uart_port_unlock_irq(&sg->port);
}

void serial_modem_close(struct serial_gpio *sg)
{
	uart_port_lock_irq(&sg->port);
	WRITE_ONCE(sg->modem.open, false);
	sg->modem.enabled = false;
	serial_modem_mask_irqs(&sg->modem, true);
	uart_port_unlock_irq(&sg->port);

	cancel_delayed_work_sync(&sg->modem.poll);
}

/*
 * Deassert DTR and RTS after the port's removal, since serial_core leaves them asserted without
 * HUPCL. RTS is left alone if it is the RS-485 driver enable.
 */
void serial_modem_deassert(struct serial_gpio *sg)
{
	gpiod_set_value(sg->modem.dtr, 0);
	if (sg->modem.rts != sg->de_line || !sg->tx.rs485)
		gpiod_set_value(sg->modem.rts, 0);
}

int serial_modem_init(struct serial_gpio *sg)
{
	unsigned long flags = IRQF_TRIGGER_RISING | IRQF_TRIGGER_FALLING | IRQF_NO_AUTOEN;
	struct serial_modem *modem = &sg->modem;
	struct device *dev = sg->port.dev;
	struct gpio_desc *desc;
	unsigned int i;
	int irq;

	modem->masked = true;
	INIT_DELAYED_WORK(&modem->poll, serial_modem_poll);

	modem->dtr = devm_bitbang_gpio_get(sg->bb, "dtr", GPIOD_OUT_LOW);
	if (IS_ERR(modem->dtr))
		return PTR_ERR(modem->dtr);

	for (i = 0; i < SERIAL_GPIO_INPUTS; i++) {
		desc = devm_bitbang_gpio_get(sg->bb, serial_modem_inputs[i].name, GPIOD_IN);
		if (IS_ERR(desc))
			return PTR_ERR(desc);

		modem->inputs[i] = desc;
		irq = desc ? gpiod_to_irq(desc) : 0;
		if (irq == -EPROBE_DEFER)
			return irq;
		/* An input whose interrupt is not available is polled. */
		if (irq > 0 &&
		    !devm_request_irq(dev, irq, serial_modem_interrupt, flags, dev_name(dev), sg))
			modem->irqs[i] = irq;
	}

	return 0;
}
