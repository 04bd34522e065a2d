// SPDX-License-Identifier: GPL-2.0-only
/*
 * The modem lines. The kernel's serial_mctrl_gpio does much the same, but its header
 * is not installed for modules, and it lets a floating input interrupt without limit.
 */

#include <linux/interrupt.h>
#include <linux/tty.h>

#include "serial-gpio.h"

/* After this many interrupts in a jiffy, the inputs are polled once instead. */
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

/* An input that is not wired never stands in the way. */
unsigned int serial_modem_get(struct uart_port *port)
{
	struct serial_modem *modem = &to_serial_gpio(port)->modem;
	unsigned int mctrl = 0, bit, i;

	for (i = 0; i < SERIAL_GPIO_INPUTS; i++) {
		bit = serial_modem_inputs[i].bit;
		if (modem->inputs[i] ? gpiod_get_value(modem->inputs[i]) > 0 : bit != TIOCM_RNG)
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

static void serial_modem_update(struct serial_gpio *sg)
{
	struct uart_port *port = &sg->port;
	unsigned int mctrl = serial_modem_get(port), changed = mctrl ^ sg->modem.seen;

	sg->modem.seen = mctrl;
	/* As in a 16550, a ring counts when it ends. */
	if (changed & ~mctrl & TIOCM_RNG)
		port->icount.rng++;
	if (changed & TIOCM_DSR)
		port->icount.dsr++;
	if (changed & TIOCM_CAR)
		uart_handle_dcd_change(port, mctrl & TIOCM_CAR);
	/* The core reads CTS for itself too, and may have stopped for a pulse that went unseen. */
	if (changed & TIOCM_CTS || (port->hw_stopped && mctrl & TIOCM_CTS))
		uart_handle_cts_change(port, mctrl & TIOCM_CTS);
	if (changed)
		wake_up_interruptible(&port->state->port.delta_msr_wait);
}

static void serial_modem_mute(struct serial_modem *modem, bool mute)
{
	unsigned int i;

	for (i = 0; i < SERIAL_GPIO_INPUTS && mute != modem->muted; i++) {
		if (modem->irqs[i] && mute)
			disable_irq_nosync(modem->irqs[i]);
		else if (modem->irqs[i])
			enable_irq(modem->irqs[i]);
	}
	modem->muted = mute;
}

static void serial_modem_poll_later(struct serial_modem *modem)
{
	schedule_delayed_work(&modem->poll, msecs_to_jiffies(SERIAL_MODEM_POLL_MS));
}

static void serial_modem_listen(struct serial_gpio *sg)
{
	struct serial_modem *modem = &sg->modem;
	unsigned int i;

	serial_modem_mute(modem, false);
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
		serial_modem_listen(sg);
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
			serial_modem_mute(modem, true);
			serial_modem_poll_later(modem);
		}
		serial_modem_update(sg);
	}
	uart_port_unlock_irqrestore(&sg->port, flags);

	return IRQ_HANDLED;
}

/* As in other drivers, the inputs are followed only once something depends on them. */
void serial_modem_enable(struct uart_port *port)
{
	struct serial_gpio *sg = to_serial_gpio(port);

	if (sg->modem.enabled || !sg->modem.open)
		return;

	sg->modem.enabled = true;
	sg->modem.seen = serial_modem_get(port);
	serial_modem_listen(sg);
}

/* Returns 1 if one of @lines has changed since @before, or else 0 or an error. */
static int serial_modem_changed(struct tty_struct *tty, unsigned long lines,
				const struct serial_icounter_struct *before)
{
	struct serial_icounter_struct now;

	if (tty_io_error(tty) || tty->ops->get_icount(tty, &now))
		return -EIO;

	return (lines & TIOCM_CTS && now.cts != before->cts) ||
	       (lines & TIOCM_DSR && now.dsr != before->dsr) ||
	       (lines & TIOCM_CAR && now.dcd != before->dcd) ||
	       (lines & TIOCM_RNG && now.rng != before->rng);
}

/* TIOCMIWAIT. The core's own outlasts a hang-up, and keeps the port from being removed. */
int serial_modem_wait(struct tty_struct *tty, unsigned long lines)
{
	struct uart_state *state = tty->driver_data;
	struct serial_icounter_struct before;
	int ret;

	scoped_guard(mutex, &state->port.mutex) {
		if (!state->uart_port || tty->ops->get_icount(tty, &before))
			return -EIO;

		uart_port_lock_irq(state->uart_port);
		serial_modem_enable(state->uart_port);
		uart_port_unlock_irq(state->uart_port);
	}

	ret = wait_event_interruptible(state->port.delta_msr_wait,
				       serial_modem_changed(tty, lines, &before));

	return ret ?: min(serial_modem_changed(tty, lines, &before), 0);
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
	serial_modem_mute(&sg->modem, true);
	uart_port_unlock_irq(&sg->port);

	cancel_delayed_work_sync(&sg->modem.poll);
}

/* For a port that has been removed. The core leaves them asserted without HUPCL. */
void serial_modem_drop(struct serial_gpio *sg)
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

	modem->muted = true;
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
		if (irq > 0 &&
		    !devm_request_irq(dev, irq, serial_modem_interrupt, flags, dev_name(dev), sg))
			modem->irqs[i] = irq;
	}

	return 0;
}
