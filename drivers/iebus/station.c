// SPDX-License-Identifier: GPL-2.0-only
/*
 * The rules of an IEBus slave: how it responds to each control code, and when it is locked
 * (section 2.4 of NEC's uPD72042 data sheet). A station is one of our addresses, with its state
 * as a slave. A master can lock a station against other masters, and can read the station's
 * offer, which is the data that waits there. The caller serialises all calls.
 */

#include <linux/errno.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "station.h"

/* The top four bits of an address are its group number. */
#define IEBUS_GROUP(address)	((address) >> 8)
/* The highest mode that we support, as the slave status reports it. */
#define IEBUS_HIGHEST_MODE	1

struct iebus_station *iebus_station_find(struct iebus_stations *all, u16 address)
{
	unsigned int i;

	for (i = 0; i < all->count; i++)
		if (all->each[i].address == address)
			return &all->each[i];

	return NULL;
}

static bool iebus_config_has_address(const struct iebus_config *config, u16 address)
{
	unsigned int i;

	for (i = 0; i < config->count; i++)
		if (config->addresses[i] == address)
			return true;

	return false;
}

/*
 * Add and remove stations to match @config. A station that remains keeps its lock and its offer,
 * but may move in the array, so pointers to stations must be looked up again.
 */
void iebus_stations_set(struct iebus_stations *all, const struct iebus_config *config)
{
	unsigned int i = 0;

	all->no_reception = config->no_reception;
	all->no_transmission = config->no_transmission;

	while (i < all->count) {
		if (iebus_config_has_address(config, all->each[i].address))
			i++;
		else
			all->each[i] = all->each[--all->count];
	}

	for (i = 0; i < config->count; i++)
		if (!iebus_station_find(all, config->addresses[i]))
			all->each[all->count++] =
				(struct iebus_station){ .address = config->addresses[i] };
}

/* Make every partly read offer start again from its first byte. */
void iebus_stations_rewind(struct iebus_stations *all)
{
	unsigned int i;

	for (i = 0; i < all->count; i++)
		all->each[i].offer_done = 0;
}

static bool iebus_station_locked_by_other(const struct iebus_station *station, u16 master)
{
	return station->locked && station->lock_master != master;
}

/* Return whether any station receives this general or group broadcast (section 2.2.4). */
bool iebus_stations_accept_broadcast(const struct iebus_stations *all,
				     const struct iebus_frame *frame)
{
	const struct iebus_station *station;

	if (all->no_reception)
		return false;

	for (station = all->each; station < all->each + all->count; station++)
		if ((frame->slave == IEBUS_GENERAL ||
		     IEBUS_GROUP(frame->slave) == IEBUS_GROUP(station->address)) &&
		    !iebus_station_locked_by_other(station, frame->master))
			return true;

	return false;
}

/*
 * Replace the station's offer, or withdraw it if @len is 0. Replacing fails with -EBUSY while
 * a master has read part of the old offer and may still read the rest.
 */
int iebus_station_offer(struct iebus_station *station, const u8 *data, size_t len, u64 now)
{
	if (len && station->offer_done && now - station->read_ns < IEBUS_RESUME_NS)
		return -EBUSY;

	memcpy(station->offer, data, len);
	station->offer_len = len;
	station->offer_done = 0;

	return 0;
}

/* Return whether the stations can accept a write. */
static bool iebus_stations_ready(const struct iebus_stations *all)
{
	return !all->full && !all->no_reception;
}

/* Return the slave status byte (table 2-5). */
static u8 iebus_station_status(const struct iebus_stations *all,
			       const struct iebus_station *station)
{
	u8 status = IEBUS_HIGHEST_MODE << IEBUS_STATUS_MODE_SHIFT;

	if (station->offer_len)
		status |= IEBUS_STATUS_HAS_DATA;
	if (!iebus_stations_ready(all))
		status |= IEBUS_STATUS_FULL;
	if (station->locked)
		status |= IEBUS_STATUS_LOCKED;
	if (!all->no_transmission)
		status |= IEBUS_STATUS_CAN_SEND;

	return status;
}

/*
 * Copy the next frame's worth of the offer into @reply. Returns the number of bytes left in the
 * offer, or -ENODATA. A partly read offer restarts from its first byte if another master reads
 * it, or if IEBUS_RESUME_NS has passed since the last read.
 */
static int iebus_station_read(struct iebus_station *station, const struct iebus_frame *frame,
			      u8 *reply)
{
	unsigned int left;

	if (station->reader != frame->master ||
	    frame->timestamp_ns - station->read_ns >= IEBUS_RESUME_NS)
		station->offer_done = 0;
	station->reader = frame->master;
	station->read_ns = frame->timestamp_ns;

	left = station->offer_len - station->offer_done;
	memcpy(reply, station->offer + station->offer_done, min(left, IEBUS_MAX_FIELDS));

	return left ?: -ENODATA;
}

/*
 * Decide how @station responds to the control code of @frame (section 2.3 (8)). Returns an error
 * to refuse the code, or 0 to accept a write. For a read it returns the length to announce, and
 * puts this frame's bytes into @reply.
 */
int iebus_station_handle_control(const struct iebus_stations *all, struct iebus_station *station,
				 const struct iebus_frame *frame, u8 reply[IEBUS_MAX_FIELDS])
{
	bool locked_out = iebus_station_locked_by_other(station, frame->master);

	if (!iebus_control_defined(frame->control))
		return -EINVAL;
	if (frame->control & IEBUS_WRITE) {
		if (locked_out)
			return -EACCES;
		return iebus_stations_ready(all) ? 0 : -ENOBUFS;
	}
	if (all->refuse_reads)
		return -ETIME;

	switch (frame->control) {
	case IEBUS_READ_LOCK_LOW:
		reply[0] = station->lock_master & 0xff;
		return station->locked ? 1 : -ENOENT;
	case IEBUS_READ_LOCK_HIGH:
		reply[0] = station->lock_master >> 8;
		return station->locked ? 1 : -ENOENT;
	case IEBUS_READ_STATUS:
		reply[0] = iebus_station_status(all, station);
		return 1;
	case IEBUS_READ_STATUS_UNLOCK:
		reply[0] = iebus_station_status(all, station);
		return locked_out ? -EACCES : 1;
	default:
		if (locked_out || all->no_transmission)
			return -EACCES;
		return iebus_station_read(station, frame, reply);
	}
}

/*
 * Update the lock (section 2.4 (4)) and the offer at the end of a frame whose data-length field
 * was acknowledged. Returns whether the master has now read the whole offer.
 */
bool iebus_station_frame_done(struct iebus_station *station, const struct iebus_frame *frame)
{
	bool whole = frame->len == frame->announced;

	switch (frame->control) {
	case IEBUS_READ_STATUS_UNLOCK:
		if (whole)
			station->locked = false;
		break;
	case IEBUS_READ_DATA_LOCK:
	case IEBUS_WRITE_COMMAND_LOCK:
	case IEBUS_WRITE_DATA_LOCK:
		/*
		 * A frame that runs out of data fields sets the lock, and one that completes its
		 * message ends the lock. A frame that an error cuts short changes nothing.
		 */
		if (!whole && frame->flags & IEBUS_FRAME_BROKEN)
			break;
		station->locked = !whole;
		station->lock_master = frame->master;
		break;
	}

	if (frame->control != IEBUS_READ_DATA && frame->control != IEBUS_READ_DATA_LOCK)
		return false;

	/* After an error we cannot tell how many bytes the master has, so the offer restarts. */
	if (whole || frame->flags & IEBUS_FRAME_BROKEN)
		station->offer_done = 0;
	else
		station->offer_done += frame->len;
	if (whole)
		station->offer_len = 0;

	return whole;
}
