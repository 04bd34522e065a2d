/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef IEBUS_STATION_H
#define IEBUS_STATION_H

#include <linux/iebus.h>

/**
 * struct iebus_station - one of our addresses, as a slave
 * @address: the address
 * @locked: whether a master has locked it
 * @lock_master: which
 * @offer_len: the bytes in @offer, or 0
 * @offer_done: those that @reader has had
 * @reader: the master that read last
 * @read_ns: when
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
 * struct iebus_stations - all of them
 * @count: how many
 * @full: there is no room for another frame
 * @refuse_reads: the controller cannot promise to send a byte unbroken
 * @no_reception: as in &struct iebus_config
 * @no_transmission: likewise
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
