// SPDX-License-Identifier: GPL-2.0-only
/*
 * Connects the board's simulated hardware controllers to chips that exchange whole bytes.
 */

#include <linux/device.h>
#include <linux/export.h>
#include <linux/platform_device.h>
#include <linux/property.h>

#include "board.h"
#include "target.h"

/*
 * Return the board that contains @chip, or an error pointer. A device link makes sure that
 * @host is unbound before the board.
 */
static struct sim_board *sim_target_board(struct device *host, struct fwnode_handle *chip)
{
	struct fwnode_handle *node = fwnode_get_next_parent(fwnode_get_parent(chip));
	struct device *dev = bus_find_device_by_fwnode(&platform_bus_type, node);
	struct sim_board *board = NULL;

	if (dev && !device_link_add(host, dev, DL_FLAG_AUTOREMOVE_CONSUMER))
		board = ERR_PTR(-ENOMEM);
	else if (dev)
		board = dev_get_drvdata(dev);
	put_device(dev);
	fwnode_handle_put(node);

	return board ?: ERR_PTR(-EPROBE_DEFER);
}

/**
 * sim_target_get() - look up a controller's chip, during the controller's probe
 * @host: the controller
 * @index: the index into the controller's "chips" property
 * @kind: the compatible that the chip must have
 *
 * Return: the chip, or an error pointer, which is -ENOENT past the end of the property.
 */
struct sim_device *sim_target_get(struct device *host, unsigned int index, const char *kind)
{
	struct fwnode_handle *node = fwnode_find_reference(dev_fwnode(host), "chips", index);
	struct sim_device *dev = NULL;
	struct sim_board *board;

	if (IS_ERR(node))
		return ERR_CAST(node);

	if (fwnode_property_match_string(node, "compatible", kind) >= 0) {
		board = sim_target_board(host, node);
		if (IS_ERR(board))
			dev = ERR_CAST(board);
		else
			dev = sim_device_find(board, fwnode_get_name(node));
	}
	fwnode_handle_put(node);

	return dev ?: ERR_PTR(-EINVAL);
}
EXPORT_SYMBOL_GPL(sim_target_get);

/**
 * sim_uart_decode() - receive a frame as eight data bits and a stop bit
 * @frame: the frame, whose rate and format may differ from the receiver's
 * @bit_ns: the receiver's bit time
 *
 * Return: the byte, with SIM_UART_STOP if the stop bit was at mark.
 */
unsigned int sim_uart_decode(const struct sim_uart_frame *frame, u32 bit_ns)
{
	unsigned int bit, place, levels = 0;

	for (bit = 1; bit < SIM_UART_8N1_BITS; bit++) {
		place = (bit * bit_ns + bit_ns / 2) / frame->bit_ns;
		if (place >= frame->count || frame->levels & BIT(place))
			levels |= BIT(bit - 1);
	}

	return levels;
}
EXPORT_SYMBOL_GPL(sim_uart_decode);

/* Schedule the end of the first waiting frame, if there is one. */
static void sim_uart_start(struct sim_uart_line *line, s64 now)
{
	struct sim_uart_frame frame;

	if (kfifo_peek(&line->waiting, &frame))
		sim_schedule(&line->end, frame.past ? now : now + (s64)frame.count * frame.bit_ns);
}

/**
 * sim_uart_queue() - append a frame to a line's transmit queue
 * @line: the line
 * @now: the time
 * @frame: the frame, which is dropped if SIM_UART_FIFO frames are already queued
 */
void sim_uart_queue(struct sim_uart_line *line, s64 now, const struct sim_uart_frame *frame)
{
	if (kfifo_put(&line->waiting, *frame) && kfifo_len(&line->waiting) == 1)
		sim_uart_start(line, now);
}
EXPORT_SYMBOL_GPL(sim_uart_queue);

static void sim_uart_in_end(struct sim_event *event, s64 now)
{
	struct sim_uart_target *target = container_of(event, struct sim_uart_target, in.end);
	struct sim_uart_frame frame;

	if (kfifo_get(&target->in.waiting, &frame))
		target->receive(target, now, &frame);
	sim_uart_start(&target->in, now);
}

static void sim_uart_out_end(struct sim_event *event, s64 now)
{
	struct sim_uart_target *target = container_of(event, struct sim_uart_target, out.end);
	struct sim_uart_frame frame;

	if (kfifo_get(&target->out.waiting, &frame))
		kfifo_put(&target->arrived, frame);
	sim_uart_start(&target->out, now);
}

void sim_uart_target_power_on(struct sim_uart_target *target)
{
	kfifo_reset(&target->in.waiting);
	kfifo_reset(&target->out.waiting);
}

void sim_uart_target_init(struct sim_uart_target *target, struct sim_device *dev)
{
	INIT_KFIFO(target->in.waiting);
	INIT_KFIFO(target->out.waiting);
	INIT_KFIFO(target->arrived);
	sim_event_init(&target->in.end, dev, sim_uart_in_end);
	sim_event_init(&target->out.end, dev, sim_uart_out_end);
}
