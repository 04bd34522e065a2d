// SPDX-License-Identifier: GPL-2.0-only
/*
 * The fields and the CRC of a CAN frame: packing for the transmitter and unpacking for the
 * receiver. Bit stuffing is in can-link.c.
 */

#include <linux/bitfield.h>
#include <linux/string.h>

#include "can-link.h"

/* x^15 + x^14 + x^10 + x^8 + x^7 + x^4 + x^3 + 1 */
#define CAN_POLYNOMIAL		0xc599
#define CAN_CRC_MASK		GENMASK(SIM_CAN_CRC_BITS - 1, 0)

#define CAN_HEADER_DLC		GENMASK_ULL(3, 0)
#define CAN_HEADER_RTR		BIT_ULL(6)
#define CAN_STANDARD_ID		GENMASK_ULL(17, 7)
#define CAN_EXTENDED_LOW	GENMASK_ULL(24, 7)
#define CAN_EXTENDED_IDE	BIT_ULL(25)
#define CAN_EXTENDED_SRR	BIT_ULL(26)
#define CAN_EXTENDED_BASE	GENMASK_ULL(37, 27)

void sim_can_crc_init(struct sim_can_link *link)
{
	u32 byte, crc, i;

	for (byte = 0; byte < ARRAY_SIZE(link->crc_table); byte++) {
		crc = byte << (SIM_CAN_CRC_BITS - BITS_PER_BYTE);
		for (i = 0; i < BITS_PER_BYTE; i++) {
			crc <<= 1;
			if (crc > CAN_CRC_MASK)
				crc ^= CAN_POLYNOMIAL;
		}
		link->crc_table[byte] = crc;
	}
}

static u32 can_crc(const struct sim_can_link *link, u32 crc, u8 byte)
{
	return (crc << BITS_PER_BYTE & CAN_CRC_MASK) ^
	       link->crc_table[crc >> (SIM_CAN_CRC_BITS - BITS_PER_BYTE) ^ byte];
}

/*
 * Return the CRC of a header. The CRC register starts at 0, so the leading zeros that pad
 * the header to whole bytes do not change it.
 */
static u32 can_header_crc(const struct sim_can_link *link, u64 header)
{
	u32 crc = 0;
	int shift;

	for (shift = SIM_CAN_HEADER_END - BITS_PER_BYTE; shift >= 0; shift -= BITS_PER_BYTE)
		crc = can_crc(link, crc, header >> shift);

	return crc;
}

static u64 can_pack_header(const struct sim_can_frame *frame)
{
	u32 id = be32_to_cpu(frame->id);
	u64 header = FIELD_PREP(CAN_HEADER_DLC, frame->dlc);

	if (id & SIM_CAN_REMOTE)
		header |= CAN_HEADER_RTR;
	if (!(id & SIM_CAN_EXTENDED))
		return header | FIELD_PREP(CAN_STANDARD_ID, id);

	return header | FIELD_PREP(CAN_EXTENDED_BASE, id >> SIM_CAN_EXTENSION_BITS) |
	       CAN_EXTENDED_SRR | CAN_EXTENDED_IDE | FIELD_PREP(CAN_EXTENDED_LOW, id);
}

/* Unpack a header. A receiver accepts SRR and the reserved bits at either level. */
static void can_unpack_header(struct sim_can_frame *frame, u64 header)
{
	u32 id = FIELD_GET(CAN_STANDARD_ID, header);

	if (header & CAN_EXTENDED_IDE)
		id = FIELD_GET(CAN_EXTENDED_BASE, header) << SIM_CAN_EXTENSION_BITS |
		     FIELD_GET(CAN_EXTENDED_LOW, header) | SIM_CAN_EXTENDED;
	if (header & CAN_HEADER_RTR)
		id |= SIM_CAN_REMOTE;

	*frame = (struct sim_can_frame){
		.id = cpu_to_be32(id),
		.dlc = FIELD_GET(CAN_HEADER_DLC, header),
	};
}

/* Load @frame as the next frame to transmit. It starts no earlier than @due. */
void sim_can_load(struct sim_can_link *link, const struct sim_can_frame *frame, s64 due)
{
	bool extended = be32_to_cpu(frame->id) & SIM_CAN_EXTENDED;
	struct sim_can_image *image = &link->image;
	u32 i, crc, length = sim_can_length(frame);
	u8 *data = image->bytes + SIM_CAN_HEADER_BYTES;
	__be64 header;

	image->header = can_pack_header(frame);
	header = cpu_to_be64(image->header << (64 - SIM_CAN_HEADER_END));
	memcpy(image->bytes, &header, sizeof(header));
	memcpy(data, frame->data, sizeof(frame->data));

	crc = can_header_crc(link, image->header);
	for (i = 0; i < length; i++)
		crc = can_crc(link, crc, data[i]);
	/*
	 * The 15-bit CRC leaves one bit of its two bytes unused. Keep a copy of the last
	 * CRC bit there, so that sim_can_choose_fault() can undo an injected CRC error.
	 */
	data[length] = crc >> (SIM_CAN_CRC_BITS - BITS_PER_BYTE);
	data[length + 1] = crc << 1 | (crc & 1);

	image->start = SIM_CAN_HEADER_END -
		       (extended ? SIM_CAN_EXTENDED_BITS : SIM_CAN_STANDARD_BITS);
	image->end = SIM_CAN_HEADER_END + length * BITS_PER_BYTE + SIM_CAN_CRC_BITS;
	link->loaded = true;
	link->due = due;
}

/*
 * Choose the error to inject into the next transmission, if any. The last CRC bit of the
 * image is inverted for a CRC error, and restored otherwise.
 */
void sim_can_choose_fault(struct sim_can_link *link)
{
	u8 *last = &link->image.bytes[link->image.end / BITS_PER_BYTE];
	enum sim_can_error kind = SIM_CAN_STUFF_ERROR;
	u8 last_crc_bit;

	while (kind < SIM_CAN_NO_ERROR && !link->inject[kind])
		kind++;

	link->injected = kind;
	last_crc_bit = *last & 1;
	if (kind == SIM_CAN_CRC_ERROR)
		last_crc_bit ^= 1;
	*last = (*last & ~BIT(1)) | last_crc_bit << 1;
}

/* Start to receive a frame whose first @bits bits have passed and are in @header. */
void sim_can_receive_from(struct sim_can_link *link, u64 header, u32 bits)
{
	bool base = bits < SIM_CAN_BITS_TO_IDE;

	link->phase = SIM_CAN_RECEIVING;
	link->tx_next = true;
	link->shift = header;
	link->field = base ? SIM_CAN_FIELD_BASE : SIM_CAN_FIELD_CONTROL;
	link->left = (base ? SIM_CAN_BITS_TO_IDE : SIM_CAN_EXTENDED_BITS) - bits;
}

static void can_store_data(struct sim_can_link *link)
{
	__be64 data = cpu_to_be64(link->shift << (64 - link->length * BITS_PER_BYTE));
	u32 i, crc = link->crc;

	memcpy(link->frame.data, &data, sizeof(data));
	for (i = 0; i < link->length; i++)
		crc = can_crc(link, crc, link->frame.data[i]);
	link->crc = crc;
	link->length = 0;
}

/* Decode the field that has just been received, and set up the next field or phase. */
void sim_can_field_done(struct sim_can_link *link)
{
	switch (link->field) {
	case SIM_CAN_FIELD_BASE:
		link->field = SIM_CAN_FIELD_CONTROL;
		link->left = (link->shift & 1 ? SIM_CAN_EXTENDED_BITS : SIM_CAN_STANDARD_BITS) -
			     SIM_CAN_BITS_TO_IDE;
		return;
	case SIM_CAN_FIELD_CONTROL:
		can_unpack_header(&link->frame, link->shift);
		link->crc = can_header_crc(link, link->shift);
		link->length = sim_can_length(&link->frame);
		break;
	case SIM_CAN_FIELD_DATA:
		can_store_data(link);
		break;
	case SIM_CAN_FIELD_CRC:
		link->crc_good = link->crc == (link->shift & CAN_CRC_MASK);
		if (link->run == SIM_CAN_STUFF_RUN)
			sim_can_enter(link, SIM_CAN_LAST_STUFF_BIT, !link->run_level, 1);
		else
			sim_can_enter(link, SIM_CAN_CRC_DELIMITER, true, 1);
		return;
	}

	if (link->length) {
		link->field = SIM_CAN_FIELD_DATA;
		link->left = link->length * BITS_PER_BYTE;
	} else {
		link->field = SIM_CAN_FIELD_CRC;
		link->left = SIM_CAN_CRC_BITS;
	}
}
