// SPDX-License-Identifier: GPL-2.0-only
/*
 * Mode fault handling for spi-timed-gpio.
 *
 * A mode fault means that another host has asserted this controller's own select input in
 * order to claim the bus. The controller then stops driving the clock and MOSI. It drives
 * them again when a message finds the input inactive.
 */

#include <linux/devm-helpers.h>
#include <linux/fewwire-compat.h>
#include <linux/interrupt.h>
#include <linux/spi/spi.h>

#include "shift.h"

/*
 * Release the clock and MOSI for the other host. The caller must have deselected the device,
 * which would otherwise see the clock float.
 */
static void spi_mode_fault_release(struct spi_timed *bus)
{
	spi_timed_release_lines(bus);
	bus->fault.released = true;
}

static bool spi_mode_fault_is_active(const struct spi_timed *bus)
{
	return gpiod_get_value_cansleep(bus->fault.line);
}

/*
 * Return whether a mode fault has occurred. The input is read as well as the flag, because the
 * interrupt may not have been handled yet.
 */
static bool spi_mode_fault_detected(const struct spi_timed *bus)
{
	return atomic_read(&bus->fault.pending) || spi_mode_fault_is_active(bus);
}

/*
 * Take the bus back before a message to @spi, if a mode fault has released it. The caller
 * holds the message lock.
 *
 * Return 0 once the clock is driven, or the GPIO chip's error. Return -EAGAIN if the other
 * host still claims the bus, or if a mode fault has occurred while @spi was kept selected:
 * the message would then continue a frame that has been cut short.
 */
int spi_mode_fault_begin(struct spi_timed *bus, struct spi_device *spi)
{
	struct spi_mode_fault *fault = &bus->fault;
	bool pending, interrupted;
	int ret;

	if (!fault->line)
		return 0;

	pending = atomic_xchg(&fault->pending, 0);
	interrupted = (pending && bus->kept_selected == spi) || fault->interrupted == spi;
	fault->interrupted = NULL;
	if (interrupted || spi_mode_fault_is_active(bus)) {
		spi_timed_deselect(fault->host);
		spi_mode_fault_release(bus);
		return -EAGAIN;
	}
	if (!fault->released)
		return 0;

	ret = spi_timed_reclaim_clock(bus);
	if (!ret)
		fault->released = false;

	return ret;
}

/* Call before and after a transfer to @spi. Return 0, or -EAGAIN after releasing the bus. */
int spi_mode_fault_check(struct spi_timed *bus, struct spi_device *spi)
{
	if (!bus->fault.line || !spi_mode_fault_detected(bus))
		return 0;

	spi_timed_force_deselect(spi);
	spi_mode_fault_release(bus);

	return -EAGAIN;
}

/* Release the bus after a mode fault that occurs while no message is running. */
static void spi_mode_fault_work(struct work_struct *work)
{
	struct spi_timed *bus = container_of(work, struct spi_timed, fault.work);

	guard(mutex)(fewwire_spi_message_lock(bus->fault.host));

	if (!spi_mode_fault_detected(bus))
		return;

	if (bus->kept_selected)
		bus->fault.interrupted = bus->kept_selected;
	spi_timed_deselect(bus->fault.host);
	spi_mode_fault_release(bus);
}

static irqreturn_t spi_mode_fault_interrupt(int irq, void *data)
{
	struct spi_mode_fault *fault = data;

	atomic_set(&fault->pending, 1);
	queue_work(system_freezable_wq, &fault->work);

	return IRQ_HANDLED;
}

/* Request the optional mode fault input. The other lines must have been requested already. */
int devm_spi_mode_fault_init(struct device *dev, struct spi_controller *host)
{
	struct spi_timed *bus = spi_controller_get_devdata(host);
	struct spi_mode_fault *fault = &bus->fault;
	struct bitbang_pin pin;
	unsigned long trigger;
	int ret;

	ret = devm_bitbang_pin_get(bus->bb, &pin, "mode-fault", GPIOD_IN);
	if (ret || !pin.desc)
		return ret;

	fault->host = host;
	fault->line = pin.desc;
	ret = devm_work_autocancel(dev, &fault->work, spi_mode_fault_work);
	if (ret)
		return ret;

	trigger = gpiod_is_active_low(pin.desc) ? IRQF_TRIGGER_FALLING : IRQF_TRIGGER_RISING;
	ret = gpiod_to_irq(pin.desc);
	if (ret >= 0)
		ret = devm_request_any_context_irq(dev, ret, spi_mode_fault_interrupt, trigger,
						   dev_name(dev), fault);
	if (ret < 0)
		return dev_err_probe(dev, ret, "mode-fault-gpios cannot interrupt\n");

	/* The input may be active already, in which case no edge will interrupt. */
	spi_mode_fault_work(&fault->work);

	return 0;
}
