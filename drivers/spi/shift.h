/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The state that the files of spi-timed-gpio share.
 */
#ifndef FEWWIRE_SPI_SHIFT_H
#define FEWWIRE_SPI_SHIFT_H

#include <linux/atomic.h>
#include <linux/bitbang-clock.h>
#include <linux/fewwire-cutoff.h>
#include <linux/workqueue.h>

struct spi_controller;
struct spi_device;
struct spi_transfer;

/**
 * struct spi_mode_fault - the input with which another host claims the bus
 * @line: the mode fault input, or NULL if there is none
 * @host: this controller. Its message lock, the mutex that the SPI core holds during a
 *	message, protects @released and @interrupted.
 * @pending: set by the interrupt handler, and cleared when the next message begins
 * @work: releases the bus after a mode fault that occurs between messages
 * @released: the clock and MOSI have been turned into inputs
 * @interrupted: the device that was kept selected between two messages when a mode fault
 *	deselected it, or NULL. This pointer is only compared, never dereferenced.
 */
struct spi_mode_fault {
	struct gpio_desc *line;
	struct spi_controller *host;
	atomic_t pending;
	struct work_struct work;
	bool released;
	const struct spi_device *interrupted;
};

/**
 * struct spi_timed - an SPI host controller on GPIO lines
 * @bb: the bitbang engine
 * @sck: the clock line
 * @mosi: data out, and in three-wire mode also data in. Optional.
 * @miso: data in. Optional.
 * @fastest_read_ns: the shortest time of a GPIO read that has been measured on the clock line
 * @speed_hz: the rate that the last transfer asked for, or 0 before the first
 * @sck_idle: the clock's present idle level (CPOL)
 * @sck_needs_restart: after a failure or a mode fault, the clock may not have been at
 *	@sck_idle for half a period, so the next message must set that level and wait
 * @mosi_driven: MOSI is an output
 * @mosi_level: the level of MOSI while it is an output
 * @last_was_read: the previous transfer of this message had nothing to send
 * @cutoff: aborts a long message on a fatal signal, an unbind or a shutdown
 * @selects: the chip select lines. An entry is NULL for a chip select without a GPIO.
 * @kept_selected: the device whose chip select stays active after its message, because
 *	the last transfer has cs_change set, or NULL
 * @fault: the state of the input with which another host claims the bus
 */
struct spi_timed {
	struct bitbang *bb;
	struct bitbang_clock sck;
	struct bitbang_pin mosi;
	struct bitbang_pin miso;
	u32 fastest_read_ns;
	u32 speed_hz;
	bool sck_idle;
	bool sck_needs_restart;
	bool mosi_driven;
	bool mosi_level;
	bool last_was_read;
	struct fewwire_cutoff cutoff;
	struct gpio_desc **selects;
	struct spi_device *kept_selected;
	struct spi_mode_fault fault;
};

/* chip-select.c */
void spi_timed_set_cs(struct spi_device *spi, bool level);
void spi_timed_deselect(struct spi_controller *host);
void spi_timed_force_deselect(struct spi_device *spi);
void spi_timed_prepare_cs(struct spi_device *spi, bool keep);

/* mode-fault.c */
int devm_spi_mode_fault_init(struct device *dev, struct spi_controller *host);
int spi_mode_fault_begin(struct spi_timed *bus, struct spi_device *spi);
int spi_mode_fault_check(struct spi_timed *bus, struct spi_device *spi);

/* shift.c */
void spi_timed_release_lines(struct spi_timed *bus);
int spi_timed_reclaim_clock(struct spi_timed *bus);
int spi_timed_begin(struct spi_timed *bus, u32 mode, u32 speed_hz);
int spi_timed_shift(struct spi_timed *bus, u32 mode, struct spi_transfer *xfer);

#endif /* FEWWIRE_SPI_SHIFT_H */
