/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A CAN 2.0B node, as a function of the bits that it samples. It knows no time.
 */
#ifndef CAN_GPIO_LINK_H
#define CAN_GPIO_LINK_H

#include <linux/can/netlink.h>
#include <linux/kfifo.h>

#include "codec.h"

/* Both are powers of two. */
#define CAN_LINK_REQUESTS	4
#define CAN_LINK_EVENTS		64

/* The recessive bits between an acknowledgment and the next frame. */
#define CAN_IDLE_BITS		11
#define CAN_FLAG_BITS		6
/* The end of a frame, or a delimiter but for its first bit. */
#define CAN_END_BITS		7
/* The shortest frame, up to its acknowledgment. */
#define CAN_SHORTEST_BITS	36
/* The end of a frame, and as much of the intermission as cannot hold a start bit. */
#define CAN_TAIL_BITS		(CAN_END_BITS + 2)
/* So many dominant bits after a flag are a grave error. No overlap of flags is as long. */
#define CAN_PENALTY_BITS	8
#define CAN_JAM_BITS		(CAN_FLAG_BITS + CAN_PENALTY_BITS)

/**
 * enum can_event_type - what a node has to tell
 * @CAN_EVENT_RECEIVED: the frame in the codec
 * @CAN_EVENT_MISSED: frames have gone by unread, or may have
 * @CAN_EVENT_SENT: the oldest request is done
 * @CAN_EVENT_DROPPED: it has had its one shot
 * @CAN_EVENT_OUTBID: arbitration was lost at the bit in the location
 * @CAN_EVENT_ERROR: an error on the bus, or an overload frame
 * @CAN_EVENT_LATE: a deadline was missed
 * @CAN_EVENT_STATE: nothing but the counts, or a change in the wiring
 */
enum can_event_type {
	CAN_EVENT_RECEIVED,
	CAN_EVENT_MISSED,
	CAN_EVENT_SENT,
	CAN_EVENT_DROPPED,
	CAN_EVENT_OUTBID,
	CAN_EVENT_ERROR,
	CAN_EVENT_LATE,
	CAN_EVENT_STATE,
};

/**
 * struct can_event - news from a node
 * @type: an &enum can_event_type
 * @error: CAN_ERR_PROT_*. It is none for a CRC or an acknowledgment error.
 * @location: CAN_ERR_PROT_LOC_*
 * @sending: it ended an attempt to send
 * @tec: the transmit error count after it
 * @rec: the receive error count after it
 * @time: of the frame's start bit
 * @codec: for %CAN_EVENT_RECEIVED
 * @frames: for %CAN_EVENT_MISSED, the most that there can have been
 * @late_ns: for %CAN_EVENT_LATE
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
 * enum can_field - what the next bit is
 * @CAN_FIELD_WAIT: not known, so the node waits for an idle bus
 * @CAN_FIELD_IDLE: the last of the intermission or a later one, so a start bit if dominant
 * @CAN_FIELD_FRAME: one that the codec takes
 * @CAN_FIELD_CRC_DELIMITER: that
 * @CAN_FIELD_ACK: the acknowledge slot
 * @CAN_FIELD_ACK_DELIMITER: that
 * @CAN_FIELD_TAIL: the end of a frame or a delimiter, or the intermission
 * @CAN_FIELD_FLAG: an active error flag or an overload flag
 * @CAN_FIELD_PASSIVE_FLAG: a passive error flag
 * @CAN_FIELD_ECHO: the flags of others, or the first bit of a delimiter
 * @CAN_FIELD_OFF: any, as the node is bus-off
 */
enum can_field {
	CAN_FIELD_WAIT,
	CAN_FIELD_IDLE,
	CAN_FIELD_FRAME,
	CAN_FIELD_CRC_DELIMITER,
	CAN_FIELD_ACK,
	CAN_FIELD_ACK_DELIMITER,
	CAN_FIELD_TAIL,
	CAN_FIELD_FLAG,
	CAN_FIELD_PASSIVE_FLAG,
	CAN_FIELD_ECHO,
	CAN_FIELD_OFF,
};

/**
 * struct can_link - a node
 * @mode: set by the user: CAN_CTRLMODE_*
 * @time: set by the user: when the bit began
 * @hold: set by the user: not to send a start bit
 * @late: set by the user: the bit is long past, so a start bit cannot serve as ours
 * @restart: set by the user: it may leave bus-off
 * @out: whether it sends the next bit dominant
 * @field: what that bit is
 * @count: the bits of the field so far
 * @level: whether the last bit was dominant
 * @run: how many bits have been at that level
 * @codec: the frame
 * @started: its time
 * @unverified: set by the user: its first bit may not have been the start bit
 * @fd: the frame that is going by is a CAN FD one
 * @missing: a frame may be going by unread
 * @lull: how many bits before the present run may all have been recessive
 * @joined: the bus has been seen idle
 * @sending: the frame is the oldest request
 * @transmitter: it was, and the bus has not been idle since
 * @receiving: the frame is to be delivered, if it ends well
 * @overload: the flag is an overload flag
 * @unanswered: the flag is a passive one for an acknowledgment error, not yet counted
 * @troubled: the last frame did not end well
 * @sound: set at each acknowledgment of a frame with a right CRC, for the user to clear
 * @alone: set at each error that shows nobody to be there, for the user to clear
 * @stuck: the line has been dominant for long enough to run any count to its end
 * @tec: the transmit error count
 * @rec: the receive error count
 * @recovery: how many more times the bus must be seen idle before bus-off can end
 * @head: counts the requests that have been made. The user may raise it at any time.
 * @tail: counts those that are done
 * @requests: frames to send
 * @overruns: counts the frames for which @events had no room
 * @news: set at each addition to @events or @overruns, for the user to clear
 * @events: for the user to take at any time
 */
struct can_link {
	u32 mode;
	s64 time;
	bool hold;
	bool late;
	bool restart;

	bool out;
	enum can_field field;
	unsigned int count;
	bool level;
	unsigned int run;
	struct can_codec codec;
	s64 started;

	bool unverified;
	bool fd;
	bool missing;
	unsigned int lull;

	bool joined;
	bool sending;
	bool transmitter;
	bool receiving;
	bool overload;
	bool unanswered;
	bool troubled;
	bool sound;
	bool alone;
	bool stuck;

	u16 tec;
	u16 rec;
	unsigned int recovery;

	unsigned int head;
	unsigned int tail;
	struct can_bits requests[CAN_LINK_REQUESTS];
	unsigned int overruns;
	bool news;
	DECLARE_KFIFO(events, struct can_event, CAN_LINK_EVENTS);
};

static inline bool can_link_has_request(const struct can_link *link)
{
	/* Pairs with the release in can_link_request(). */
	return smp_load_acquire(&link->head) != link->tail;
}

/* Whether a falling edge now would begin a frame. */
static inline bool can_link_awaits_start(const struct can_link *link)
{
	return link->field == CAN_FIELD_IDLE ||
	       (link->field == CAN_FIELD_FRAME && !link->codec.pos);
}

/* link.c */
void can_link_init(struct can_link *link, u32 mode);
void can_link_request(struct can_link *link, const struct can_frame *frame, u8 dlc);
void can_link_bit(struct can_link *link, bool dominant);
bool can_link_withdraw(struct can_link *link);
void can_link_lose(struct can_link *link, u32 late_ns);

/* tally.c */
bool can_link_has_room(struct can_link *link);
void can_link_post(struct can_link *link, struct can_event *event);
void can_link_tell(struct can_link *link, enum can_event_type type);
void can_link_deliver(struct can_link *link);
void can_link_end_attempt(struct can_link *link);
void can_link_report(struct can_link *link, u8 error, u8 location);
bool can_link_passive(const struct can_link *link);
void can_link_set_counts(struct can_link *link, unsigned int tec, unsigned int rec);
void can_link_blame(struct can_link *link, unsigned int points);
void can_link_credit(struct can_link *link);
void can_link_account(struct can_link *link);
void can_link_skip(struct can_link *link, unsigned int bits);

#endif /* CAN_GPIO_LINK_H */
