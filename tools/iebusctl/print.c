// SPDX-License-Identifier: GPL-2.0-only
/*
 * Prints records as text lines. The common paths avoid printf(), to keep up with a saturated bus.
 */

#include <string.h>

#include "iebusctl.h"

/* As in the kernel, a message is abandoned if its next frame does not come within this time. */
#define RESUME_NS		(500 * NS_PER_MS)
#define MAX_PARTIAL_MSGS	16

/* A message that spans several frames, and whose last frame has not been seen yet. */
struct partial_msg {
	__u64 header;
	__u64 last_ns;
	unsigned int total;
	unsigned int missing;
};

static void put_hex(unsigned int value, unsigned int digits)
{
	while (digits--)
		putchar_unlocked(HEX_DIGITS[value >> 4 * digits & 0xf]);
}

static void put_address(__u16 address)
{
	if (address == IEBUS_NO_ADDRESS)
		fputs(UNKNOWN_ADDRESS, stdout);
	else
		put_hex(address, 3);
	putchar_unlocked(' ');
}

/*
 * Returns false for a frame that has no control field. A unicast frame ends after the slave
 * address if that is not acknowledged.
 */
bool has_control(const struct iebus_msg *msg)
{
	return !(msg->flags & IEBUS_MSG_MONITORED) ||
	       msg->flags & (IEBUS_MSG_BROADCAST | IEBUS_MSG_ACK_SLAVE);
}

/* Prints a message in the format that "send" reads, without the newline. */
void print_line(const struct iebus_msg *msg)
{
	unsigned int i;

	fputs(msg->flags & IEBUS_MSG_BROADCAST ? "B " : "U ", stdout);
	put_address(msg->master);
	put_address(msg->slave);
	if (has_control(msg))
		put_hex(msg->control, 1);
	else
		fputs(ABSENT, stdout);
	putchar_unlocked(' ');

	for (i = 0; i < msg->len; i++)
		put_hex(msg->data[i], 2);
	if (!msg->len)
		fputs(ABSENT, stdout);
}

/*
 * Returns the total length of the message that @frame belongs to. A frame continues a partial
 * message if it has the same header, comes within RESUME_NS, and announces exactly the bytes that
 * are still missing.
 */
static unsigned int track_message(const struct iebus_msg *frame)
{
	static struct partial_msg table[MAX_PARTIAL_MSGS];
	__u64 header = (__u64)(frame->flags & IEBUS_MSG_BROADCAST) << 40 |
		       (__u64)frame->control << 32 | (__u32)frame->master << 16 | frame->slave;
	struct partial_msg *entry, *oldest = table;
	unsigned int total = frame->announced;

	for (entry = table; entry < table + MAX_PARTIAL_MSGS; entry++) {
		if (entry->missing && entry->header == header) {
			if (entry->missing == frame->announced &&
			    frame->timestamp_ns - entry->last_ns < RESUME_NS)
				total = entry->total;
			*entry = (struct partial_msg){ };
		}
		if (entry->last_ns < oldest->last_ns)
			oldest = entry;
	}

	if (frame->len < frame->announced)
		*oldest = (struct partial_msg){
			.header = header,
			.last_ns = frame->timestamp_ns,
			.total = total,
			.missing = frame->announced - frame->len,
		};

	return total;
}

static void put_acks(const struct iebus_msg *frame)
{
	static const __u32 header[] = {
		IEBUS_MSG_ACK_SLAVE, IEBUS_MSG_ACK_CONTROL, IEBUS_MSG_ACK_LENGTH
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(header); i++) {
		putchar_unlocked(frame->flags & header[i] ? 'A' : 'N');
		if (!(frame->flags & (header[i] | IEBUS_MSG_BROADCAST)))
			break;
	}

	if (frame->fields)
		putchar_unlocked('/');
	for (i = 0; i < frame->fields; i++)
		putchar_unlocked(frame->acks >> i & 1 ? 'A' : 'N');
}

/*
 * Prints the "# acks" comment of a monitored frame if @always is set, or if the frame is a
 * fragment of a longer message. Returns true for a fragment.
 */
bool print_comment(const struct iebus_msg *frame, bool always)
{
	unsigned int total = frame->announced ? track_message(frame) : 0;
	unsigned int before = total - frame->announced;
	bool part = frame->len && frame->len < total;

	if (!always && !part)
		return false;

	fputs(" # acks ", stdout);
	put_acks(frame);
	if (frame->announced)
		printf(", length %u", frame->announced);
	if (part)
		printf(", bytes %u-%u of %u", before + 1, before + frame->len, total);
	if (frame->flags & IEBUS_MSG_OWN)
		fputs(", ours", stdout);

	return part;
}
