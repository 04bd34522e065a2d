/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The link layer of the GPIO controller, which converts between frames and bits. gpio.c embeds
 * a struct iebus_link, and serialises the calls on it.
 */
#ifndef IEBUS_LINK_H
#define IEBUS_LINK_H

#include "station.h"

/* A frame flag for gpio.c only: with this frame, a master has read the whole of our offer. */
#define IEBUS_FRAME_OFFER_TAKEN	BIT(31)

/* The fields that follow the start bit, in their order on the bus (figure 2-1). */
enum iebus_field {
	IEBUS_FIELD_BROADCAST,
	IEBUS_FIELD_MASTER,
	IEBUS_FIELD_SLAVE,
	IEBUS_FIELD_CONTROL,
	IEBUS_FIELD_LENGTH,
	IEBUS_FIELD_DATA,
};

/**
 * enum iebus_link_result - the state of the frame after a bit
 * @IEBUS_LINK_CONTINUE: more bits follow
 * @IEBUS_LINK_END: the frame has ended
 * @IEBUS_LINK_SKIP: the frame may continue on the bus, but the link ignores the rest
 */
enum iebus_link_result {
	IEBUS_LINK_CONTINUE,
	IEBUS_LINK_END,
	IEBUS_LINK_SKIP,
};

struct iebus_link;

/**
 * struct iebus_link_ops - the link's callbacks to gpio.c
 * @tx_done: an attempt to send the request has ended, and the request holds the result. The
 *	callback sets the link's request to NULL, or after -EUSERS (arbitration lost) may leave it
 *	for a retry.
 * @rx_done: a frame that the link was following has ended. The error is 0, -ETIME if we were
 *	late, -EILSEQ for a parity error, -EBADMSG for an invalid pulse, -EPIPE if the frame was
 *	cut short, or -EIO if our own pulse did not appear on the input. It is also called in the
 *	middle of a frame, with a NULL frame, to count a parity error in a byte that will be sent
 *	again.
 */
struct iebus_link_ops {
	void (*tx_done)(struct iebus_link *link, int error);
	void (*rx_done)(struct iebus_link *link, const struct iebus_frame *frame, int error);
};

/**
 * struct iebus_link - decodes frames bit by bit, and chooses the bits that we send
 * @ops: set by gpio.c: its callbacks
 * @max_fields: set by wire.c: the most data fields in a frame
 * @monitor: set by gpio.c: also follow the frames for other units
 * @request: set by gpio.c: a frame to send as master, or NULL
 * @stations: set by gpio.c: our addresses, each with its state as a slave
 * @master: we are master of the current frame, or are still arbitrating for it
 * @station: our station that is the slave of the current frame, or NULL
 * @frame: the current frame, as read from the bus so far
 * @field: the current field
 * @bits_left: the field's remaining bits, including its parity and acknowledge bits
 * @rx_value: the field's value, as read from the bus so far
 * @sending: we send the field's value and parity
 * @tx_value: the value that we send
 * @parity_ok: the field's parity bit has arrived, and is correct
 * @send_ack: we acknowledge the field
 * @reply_len: the length that @station announces in a read
 * @reply: the bytes that @station sends in this frame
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

/* Arbitration takes place in the broadcast bit and the master address (section 2.2.1). */
static inline bool iebus_link_arbitrating(const struct iebus_link *link)
{
	return link->field <= IEBUS_FIELD_MASTER;
}

#endif /* IEBUS_LINK_H */
