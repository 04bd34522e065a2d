/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef IEBUS_LINK_H
#define IEBUS_LINK_H

#include "station.h"

/* A frame's flag, between the link and its owner: it ended an offer. */
#define IEBUS_FRAME_TAKEN	BIT(31)

enum iebus_field {
	IEBUS_FIELD_BROADCAST,
	IEBUS_FIELD_MASTER,
	IEBUS_FIELD_SLAVE,
	IEBUS_FIELD_CONTROL,
	IEBUS_FIELD_LENGTH,
	IEBUS_FIELD_DATA,
};

/* What a bit leaves of the frame. */
enum iebus_link_result {
	IEBUS_LINK_CONTINUE,
	IEBUS_LINK_END,
	/* It goes on without us. */
	IEBUS_LINK_SKIP,
};

struct iebus_link;

/**
 * struct iebus_link_ops - what a link tells its owner
 * @tx_done: the request has had its turn, and holds what came of it. The owner
 *	clears it, or leaves it for another try after -EUSERS.
 * @rx_done: a frame has ended that was for us or is to be monitored, or has broken
 *	off with -ETIME, -EILSEQ for its parity, -EBADMSG for its pulses, or -EPIPE.
 *	For a bad byte that is sent again, there is an error and no frame.
 */
struct iebus_link_ops {
	void (*tx_done)(struct iebus_link *link, int error);
	void (*rx_done)(struct iebus_link *link, const struct iebus_frame *frame, int error);
};

/**
 * struct iebus_link - follows frames bit by bit, and says what to send
 * @ops: set by the owner
 * @max_fields: set by the owner: data fields in a frame
 * @monitor: set by the owner: follow frames for others too
 * @request: set by the owner: a frame to be master of, or NULL
 * @stations: set by the owner: our addresses
 * @master: whether we are master of this frame, so far
 * @station: the station that takes part in it, or NULL
 * @frame: what the bus has carried
 * @field: the field under way
 * @left: its bits that are yet to come
 * @value: those that have come, up to its parity bit
 * @sends: whether we send them
 * @out: what we send as its value
 * @good: its parity is right
 * @acks: we acknowledge it
 * @reply_len: the length that @station announces
 * @reply: its bytes
 */
struct iebus_link {
	const struct iebus_link_ops *ops;
	unsigned int max_fields;
	bool monitor;
	struct iebus_frame *request;
	struct iebus_stations stations;

	bool master;
	struct iebus_station *station;
	struct iebus_frame frame;
	enum iebus_field field;
	unsigned int bits_left;
	u16 rx_value;
	bool sending;
	u16 tx_value;
	bool parity_ok;
	bool send_ack;
	u16 reply_len;
	u8 reply[IEBUS_MAX_FIELDS];
};

void iebus_link_begin(struct iebus_link *link, u64 now, bool master);
bool iebus_link_output(const struct iebus_link *link);
enum iebus_link_result iebus_link_input(struct iebus_link *link, bool bit);
void iebus_link_abort(struct iebus_link *link, int error, bool pulse_begun);
bool iebus_link_slave_mid_field(const struct iebus_link *link);

static inline bool iebus_link_arbitrating(const struct iebus_link *link)
{
	return link->field <= IEBUS_FIELD_MASTER;
}

#endif /* IEBUS_LINK_H */
