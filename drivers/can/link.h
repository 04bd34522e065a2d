/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The data link layer of a CAN 2.0B node, called "the link": a state machine that takes each
 * sampled bit and decides the level of the next one. It reads no clock and touches no GPIO.
 *
 * A "request" is a frame that is queued for transmission, and a "flag" is an error flag or an
 * overload flag. SOF is the start of frame. In struct can_link, wire.c or netdev.c writes the
 * members marked "input", and the upper layers read those marked "output".
 */
#ifndef CAN_GPIO_LINK_H
#define CAN_GPIO_LINK_H

#include <linux/can/netlink.h>
#include <linux/kfifo.h>

#include "codec.h"

/* The sizes of the transmit queue and of the event queue. Both must be powers of two. */
#define CAN_LINK_REQUESTS	4
#define CAN_LINK_EVENTS		64

/* The recessive bits between the ACK slot and the next frame. */
#define CAN_IDLE_BITS		11
/* The length of an error flag or an overload flag. */
#define CAN_FLAG_BITS		6
/* The length of the end of frame, and of an error or overload delimiter after its first bit. */
#define CAN_END_BITS		7
/* The length of the shortest frame, up to and including its ACK slot. */
#define CAN_SHORTEST_BITS	36
/*
 * The length of the "tail": the end of frame and the first two bits of the intermission. The third
 * bit of the intermission may be a SOF.
 */
#define CAN_TAIL_BITS		(CAN_END_BITS + 2)
/* Each run of this many dominant bits after a flag raises an error counter by 8. */
#define CAN_EXCESS_BITS		8
/* The bus is jammed after this many dominant bits. Overlapping flags are never as long. */
#define CAN_JAM_BITS		(CAN_FLAG_BITS + CAN_EXCESS_BITS)

/**
 * enum can_event_type - what the link reports to the driver
 * @CAN_EVENT_RECEIVED: a frame was received, and is in the event's codec
 * @CAN_EVENT_MISSED: frames passed, or may have passed, without being read
 * @CAN_EVENT_SENT: the oldest transmit request was sent
 * @CAN_EVENT_DROPPED: the oldest transmit request failed in one-shot mode
 * @CAN_EVENT_ARB_LOST: arbitration was lost
 * @CAN_EVENT_ERROR: a bus error or an overload condition was detected
 * @CAN_EVENT_LATE: the driver missed a deadline
 * @CAN_EVENT_STATE: an error counter crossed a threshold, or the bus became stuck or free
 */
enum can_event_type {
	CAN_EVENT_RECEIVED,
	CAN_EVENT_MISSED,
	CAN_EVENT_SENT,
	CAN_EVENT_DROPPED,
	CAN_EVENT_ARB_LOST,
	CAN_EVENT_ERROR,
	CAN_EVENT_LATE,
	CAN_EVENT_STATE,
};

/**
 * struct can_event - an entry of the link's event queue
 * @type: an &enum can_event_type
 * @error: CAN_ERR_PROT_* bits. A CRC error and an ACK error have no bit of their own.
 * @location: a CAN_ERR_PROT_LOC_* value, or for %CAN_EVENT_ARB_LOST the number of the bit
 * @sending: the node was sending a frame, so the event ends an attempt
 * @tec: the transmit error counter after the event
 * @rec: the receive error counter after the event
 * @time: the time of the frame's SOF
 * @codec: for %CAN_EVENT_RECEIVED, the frame
 * @frames: for %CAN_EVENT_MISSED, an upper bound on the number of frames
 * @late_ns: for %CAN_EVENT_LATE, how late the driver was
 */
struct can_event {
	u8 type;
	u8 error;
	u8 location;
	bool sending;
	u16 tec;
	u16 rec;
	s64 time;
	union {
		struct can_codec codec;
		u32 frames;
		u32 late_ns;
	};
};

/**
 * enum can_field - the link's state, which is the field that the next bit belongs to
 * @CAN_FIELD_INTEGRATING: unknown, so the node waits for an idle bus (bus integration)
 * @CAN_FIELD_IDLE: the last bit of the intermission, or bus idle. A dominant bit is a SOF.
 * @CAN_FIELD_FRAME: from the SOF to the end of the CRC sequence, which the codec decodes
 * @CAN_FIELD_CRC_DELIMITER: the CRC delimiter
 * @CAN_FIELD_ACK_SLOT: the ACK slot
 * @CAN_FIELD_ACK_DELIMITER: the ACK delimiter
 * @CAN_FIELD_TAIL: the end of frame, or the rest of an error or overload delimiter, and then the
 *	first two bits of the intermission
 * @CAN_FIELD_FLAG: our active error flag or overload flag
 * @CAN_FIELD_PASSIVE_FLAG: our passive error flag
 * @CAN_FIELD_AFTER_FLAG: other nodes' flags that follow ours, or the first bit of the delimiter
 * @CAN_FIELD_BUS_OFF: any field, because the node is bus-off
 */
enum can_field {
	CAN_FIELD_INTEGRATING,
	CAN_FIELD_IDLE,
	CAN_FIELD_FRAME,
	CAN_FIELD_CRC_DELIMITER,
	CAN_FIELD_ACK_SLOT,
	CAN_FIELD_ACK_DELIMITER,
	CAN_FIELD_TAIL,
	CAN_FIELD_FLAG,
	CAN_FIELD_PASSIVE_FLAG,
	CAN_FIELD_AFTER_FLAG,
	CAN_FIELD_BUS_OFF,
};

/**
 * struct can_link - the data link layer of a node
 * @mode: input: CAN_CTRLMODE_* flags
 * @time: input: when the bit that is passed to can_link_bit() began
 * @inhibit_sof: input: do not send a SOF in the next bit
 * @replaying: input: the bit is being passed in long after it was on the bus, so it is too late to
 *	adopt it as our own SOF
 * @restart: input: the node may leave bus-off once it has recovered
 * @tx_dominant: output: send the next bit dominant
 * @field: the field of the next bit
 * @count: the number of bits of that field so far
 * @last_dominant: the last bit was dominant
 * @run: the number of consecutive bits at that level. wire.c resets it for an edge that falls
 *	between two sample points during bus integration.
 * @codec: decodes the frame on the bus, whoever sends it
 * @sof_time: the time of that frame's SOF
 * @sof_uncertain: input: the first bit that was read may not have been the frame's SOF
 * @fd: the frame that is passing is a CAN FD frame, which does not count as missed
 * @missed_pending: a frame may be passing unread. That frame counts as missed if it ends without an
 *	error. wire.c also sets this member, when it cannot locate a SOF.
 * @maybe_idle_bits: during bus integration, how many bits before the current @run were recessive or
 *	were not sampled. They help to tell when an unread frame has ended.
 * @integrated: the bus has been seen idle at least once
 * @sending: the frame on the bus is our oldest transmit request
 * @transmitter: the node is the transmitter for fault confinement. Unlike @sending, this stays set
 *	through the error and overload frames that follow our frame.
 * @rx_pending: the frame has a correct CRC, and is to be passed to the driver if it ends without an
 *	error
 * @overload: our flag is an overload flag
 * @ack_error_pending: our flag is a passive error flag for an ACK error, which is counted only if a
 *	dominant bit comes during the flag
 * @unclean_end: the last frame was followed by an error or overload flag, or the node has had to
 *	wait for bus idle since that frame began
 * @frame_valid: output: a frame with a correct CRC has passed its ACK slot. The caller clears it.
 * @no_other_node: output: no node answered our frame with an ACK or a flag. The caller clears it.
 * @stuck: output: the bus has been dominant long enough to take any error counter to its limit
 * @tec: the transmit error counter
 * @rec: the receive error counter
 * @recovery: how many more sequences of 11 recessive bits are needed before bus-off can end
 * @head: the number of transmit requests made. can_link_request() raises it without a lock.
 * @tail: the number of transmit requests completed
 * @requests: the ring of encoded frames to send
 * @overruns: the number of received or missed frames for which @events had no room
 * @events_pending: output: @events or @overruns has changed. The caller clears it.
 * @events: the event queue, which one reader may drain without a lock
 */
struct can_link {
	u32 mode;
	s64 time;
	bool inhibit_sof;
	bool replaying;
	bool restart;

	bool tx_dominant;
	enum can_field field;
	unsigned int count;
	bool last_dominant;
	unsigned int run;
	struct can_codec codec;
	s64 sof_time;

	bool sof_uncertain;
	bool fd;
	bool missed_pending;
	unsigned int maybe_idle_bits;

	bool integrated;
	bool sending;
	bool transmitter;
	bool rx_pending;
	bool overload;
	bool ack_error_pending;
	bool unclean_end;
	bool frame_valid;
	bool no_other_node;
	bool stuck;

	u16 tec;
	u16 rec;
	unsigned int recovery;

	unsigned int head;
	unsigned int tail;
	struct can_bits requests[CAN_LINK_REQUESTS];
	unsigned int overruns;
	bool events_pending;
	DECLARE_KFIFO(events, struct can_event, CAN_LINK_EVENTS);
};

static inline bool can_link_has_request(const struct can_link *link)
{
	/* Pairs with the release in can_link_request(). */
	return smp_load_acquire(&link->head) != link->tail;
}

/* Return whether a recessive-to-dominant edge would be a start of frame. */
static inline bool can_link_expects_sof(const struct can_link *link)
{
	return link->field == CAN_FIELD_IDLE ||
	       (link->field == CAN_FIELD_FRAME && !link->codec.pos);
}

/* link.c */
void can_link_init(struct can_link *link, u32 mode);
void can_link_request(struct can_link *link, const struct can_frame *frame, u8 dlc);
void can_link_bit(struct can_link *link, bool dominant);
bool can_link_cancel_sof_or_ack(struct can_link *link);
void can_link_lose_sync(struct can_link *link, u32 late_ns);

/* events.c */
bool can_link_has_event_room(struct can_link *link);
void can_link_queue_event(struct can_link *link, struct can_event *event);
void can_link_notify(struct can_link *link, enum can_event_type type);
void can_link_queue_rx_frame(struct can_link *link);
void can_link_abandon_frame(struct can_link *link);
void can_link_queue_error(struct can_link *link, u8 error, u8 location);
void can_link_count_missed_frame(struct can_link *link);
void can_link_skip_bits(struct can_link *link, unsigned int bits);

/* fault.c */
bool can_link_is_passive(const struct can_link *link);
void can_link_set_counters(struct can_link *link, unsigned int tec, unsigned int rec);
void can_link_count_error(struct can_link *link, unsigned int points);
void can_link_count_success(struct can_link *link);

#endif /* CAN_GPIO_LINK_H */
