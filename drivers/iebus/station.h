/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The slave side of the GPIO controller. A station is one of the controller's own addresses,
 * with the state that the protocol gives each slave: a lock, by which a master reserves the
 * address until its message is complete, and an offer, which is data for a master to read.
 */
#ifndef IEBUS_STATION_H
#define IEBUS_STATION_H

#include <linux/iebus.h>

/**
 * struct iebus_station - one of our addresses, as a slave
 * @address: the address
 * @locked: a master has locked this address
 * @lock_master: the address of that master
 * @offer_len: the number of bytes in @offer, or 0 if there is no offer
 * @offer_done: the number of those bytes that @reader has read
 * @reader: the master of the latest data read
 * @read_ns: the timestamp of that read
 * @offer: the data for a master to read
 */
struct iebus_station {
	u16 address;
	bool locked;
	u16 lock_master;
	u16 offer_len;
	u16 offer_done;
	u16 reader;
	u64 read_ns;
	u8 offer[IEBUS_MAX_LEN];
};

/**
 * struct iebus_stations - all of a controller's stations, and the settings that they share
 * @count: the number of stations in @each
 * @full: the FIFO of received frames in gpio.c has no room for another
 * @refuse_reads: the interrupts-off budget is too small to send a whole field as a slave
 * @no_reception: the user has turned reception off: refuse writes, and ignore broadcasts
 * @no_transmission: the user has turned transmission off: refuse data reads
 * @each: the stations
 */
struct iebus_stations {
	unsigned int count;
	bool full;
	bool refuse_reads;
	bool no_reception;
	bool no_transmission;
	struct iebus_station each[IEBUS_MAX_OWN];
};

void iebus_stations_set(struct iebus_stations *all, const struct iebus_config *config);
void iebus_stations_rewind(struct iebus_stations *all);
struct iebus_station *iebus_station_find(struct iebus_stations *all, u16 address);
bool iebus_stations_accept_broadcast(const struct iebus_stations *all,
				     const struct iebus_frame *frame);
int iebus_station_offer(struct iebus_station *station, const u8 *data, size_t len, u64 now);
int iebus_station_handle_control(const struct iebus_stations *all, struct iebus_station *station,
				 const struct iebus_frame *frame, u8 reply[IEBUS_MAX_FIELDS]);
bool iebus_station_frame_done(struct iebus_station *station, const struct iebus_frame *frame);

#endif /* IEBUS_STATION_H */
