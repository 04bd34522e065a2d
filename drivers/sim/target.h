/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The interface of chips that exchange whole bytes with one of the board's simulated hardware
 * controllers, with no nets in between. A byte takes as long as it would on a wire, but no
 * edges are simulated, which saves CPU time.
 *
 * The state of such a chip begins with one of the structures below, and a second compatible
 * string in its node says which one. The board's lock protects these structures.
 */
#ifndef FEWWIRE_SIM_TARGET_H
#define FEWWIRE_SIM_TARGET_H

#include <linux/kfifo.h>

#include "model.h"

#define SIM_I2C_TARGET		"fewwire,sim-i2c-target"
#define SIM_UART_TARGET		"fewwire,sim-uart-target"

struct device;

struct sim_device *sim_target_get(struct device *host, unsigned int index, const char *kind);

/**
 * struct sim_i2c_target - a chip on an I2C bus
 * @address: its 7-bit address
 * @start: called when the chip has been addressed
 * @write: receives a byte, and returns true to acknowledge it
 * @read: returns the next byte
 */
struct sim_i2c_target {
	s32 address;
	void (*start)(struct sim_i2c_target *target, s64 now);
	bool (*write)(struct sim_i2c_target *target, s64 now, u8 byte);
	u8 (*read)(struct sim_i2c_target *target, s64 now);
};

/**
 * struct sim_uart_frame - a character or a break on a serial line
 * @levels: the line's level in each bit time, with the start bit in bit 0
 * @count: the number of bit times in @levels; the line is at mark after them
 * @bit_ns: the length of a bit time
 * @past: the frame's time has already elapsed, so it is delivered without delay. This is used
 *	for a break, which is queued when it ends.
 */
struct sim_uart_frame {
	u16 levels;
	u8 count;
	u32 bit_ns;
	bool past;
};

#define SIM_UART_FIFO		16
#define SIM_UART_8N1_BITS	10
/* Set in the result of sim_uart_decode() if the stop bit is valid. */
#define SIM_UART_STOP		BIT(8)

/**
 * struct sim_uart_line - one direction of a serial connection
 * @waiting: the frames to send; the first is being transmitted
 * @end: fires at the end of the first frame
 */
struct sim_uart_line {
	DECLARE_KFIFO(waiting, struct sim_uart_frame, SIM_UART_FIFO);
	struct sim_event end;
};

/**
 * struct sim_uart_target - a chip on a serial port
 * @receive: called at the end of each frame from the host
 * @in: the line from the host
 * @out: the line to the host
 * @arrived: the host's receive FIFO
 */
struct sim_uart_target {
	void (*receive)(struct sim_uart_target *target, s64 now,
			const struct sim_uart_frame *frame);
	struct sim_uart_line in;
	struct sim_uart_line out;
	DECLARE_KFIFO(arrived, struct sim_uart_frame, SIM_UART_FIFO);
};

unsigned int sim_uart_decode(const struct sim_uart_frame *frame, u32 bit_ns);
void sim_uart_queue(struct sim_uart_line *line, s64 now, const struct sim_uart_frame *frame);
void sim_uart_target_init(struct sim_uart_target *target, struct sim_device *dev);
void sim_uart_target_power_on(struct sim_uart_target *target);

#endif /* FEWWIRE_SIM_TARGET_H */
