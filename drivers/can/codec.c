// SPDX-License-Identifier: GPL-2.0-only
/*
 * Encodes and decodes CAN frames: their fields, bit stuffing and CRC.
 */

#include <linux/bitfield.h>
#include <linux/can/error.h>
#include <linux/minmax.h>

#include "codec.h"

#define CAN_CRC_POLYNOMIAL	0x4599

/*
 * The fields of a complete header, as struct can_codec holds it. RTR and the DLC have the same
 * place in standard and extended frames. EXT_MARK is the SRR and IDE bits.
 */
#define CAN_HEADER_DLC		GENMASK_ULL(3, 0)
#define CAN_HEADER_RTR		BIT_ULL(6)
#define CAN_HEADER_ID		GENMASK_ULL(17, 7)
#define CAN_HEADER_EXT_LOW	GENMASK_ULL(24, 7)
#define CAN_HEADER_EXT_MARK	GENMASK_ULL(26, 25)
#define CAN_HEADER_EXT_HIGH	GENMASK_ULL(37, 27)
#define CAN_EXT_LOW_BITS	18

static u16 can_crc_step(u16 crc, bool bit)
{
	bool feedback = (crc >> (CAN_CRC_BITS - 1)) ^ bit;

	return (crc << 1 ^ (feedback ? CAN_CRC_POLYNOMIAL : 0)) & GENMASK(CAN_CRC_BITS - 1, 0);
}

static unsigned int can_header_data_len(u64 header)
{
	if (header & CAN_HEADER_RTR)
		return 0;

	return min_t(unsigned int, FIELD_GET(CAN_HEADER_DLC, header), CAN_MAX_DLEN);
}

/* Append the low @count bits of @value, most significant first, and return the updated @crc. */
static u16 can_bits_append(struct can_bits *bits, u16 crc, u64 value, unsigned int count)
{
	while (count--) {
		__assign_bit(bits->len++, bits->map, value >> count & 1);
		crc = can_crc_step(crc, value >> count & 1);
	}

	return crc;
}

/* Encode @frame into @bits, without stuff bits. can_codec_next_tx_bit() inserts those. */
void can_codec_encode(const struct can_frame *frame, u8 dlc, struct can_bits *bits)
{
	u64 header = dlc | (frame->can_id & CAN_RTR_FLAG ? CAN_HEADER_RTR : 0);
	bool extended = frame->can_id & CAN_EFF_FLAG;
	unsigned int i;
	u16 crc;

	if (extended)
		header |= FIELD_PREP(CAN_HEADER_EXT_HIGH, frame->can_id >> CAN_EXT_LOW_BITS) |
			  CAN_HEADER_EXT_MARK | FIELD_PREP(CAN_HEADER_EXT_LOW, frame->can_id);
	else
		header |= FIELD_PREP(CAN_HEADER_ID, frame->can_id);

	bits->len = 0;
	crc = can_bits_append(bits, 0, header, extended ? CAN_AT_EXT_DATA : CAN_AT_DATA);
	for (i = 0; i < can_header_data_len(header); i++)
		crc = can_bits_append(bits, crc, frame->data[i], BITS_PER_BYTE);
	can_bits_append(bits, 0, crc, CAN_CRC_BITS);
}

/* Store a bit that is not a stuff bit. The bits of the CRC sequence only update the CRC. */
static void can_codec_store(struct can_codec *codec, bool bit)
{
	unsigned int pos = codec->pos++;

	codec->crc = can_crc_step(codec->crc, bit);
	if (pos >= codec->data_at) {
		if (pos + CAN_CRC_BITS < codec->len)
			codec->data = codec->data << 1 | bit;
		return;
	}

	codec->header = codec->header << 1 | bit;
	if (pos == CAN_AT_IDE && bit)
		codec->data_at = CAN_AT_EXT_DATA;
	if (codec->pos == codec->data_at)
		codec->len = codec->pos + BITS_PER_BYTE * can_header_data_len(codec->header) +
			     CAN_CRC_BITS;
}

/*
 * Decode the next bit from the wire. If a stuff bit follows the last bit of the CRC sequence,
 * CAN_CODEC_DONE is returned only for that stuff bit. The caller checks the CRC.
 */
enum can_codec_result can_codec_add_bit(struct can_codec *codec, bool bit)
{
	if (!can_codec_stuff_bit_due(codec))
		can_codec_store(codec, bit);
	else if (bit == codec->last)
		return CAN_CODEC_STUFF_ERROR;

	codec->run = bit == codec->last ? codec->run + 1 : 1;
	codec->last = bit;

	if (codec->pos == codec->len && !can_codec_stuff_bit_due(codec))
		return CAN_CODEC_DONE;

	return CAN_CODEC_MORE;
}

/* Fill in @frame's identifier and data from a completely decoded frame, and return its DLC. */
u8 can_codec_unpack(const struct can_codec *codec, struct can_frame *frame)
{
	unsigned int i = can_header_data_len(codec->header);
	u64 header = codec->header, data = codec->data;

	if (codec->data_at == CAN_AT_EXT_DATA)
		frame->can_id = FIELD_GET(CAN_HEADER_EXT_HIGH, header) << CAN_EXT_LOW_BITS |
				FIELD_GET(CAN_HEADER_EXT_LOW, header) | CAN_EFF_FLAG;
	else
		frame->can_id = FIELD_GET(CAN_HEADER_ID, header);
	if (header & CAN_HEADER_RTR)
		frame->can_id |= CAN_RTR_FLAG;

	for (; i--; data >>= BITS_PER_BYTE)
		frame->data[i] = data;

	return FIELD_GET(CAN_HEADER_DLC, header);
}

/* Return whether the next bit is in the arbitration field. A stuff bit after RTR is not. */
bool can_codec_in_arbitration(const struct can_codec *codec)
{
	if (codec->data_at == CAN_AT_EXT_DATA)
		return codec->pos <= CAN_AT_EXT_RTR;

	return codec->pos <= (can_codec_stuff_bit_due(codec) ? CAN_AT_RTR : CAN_AT_IDE);
}

/* Return the field of the next bit, as a CAN_ERR_PROT_LOC_* value for an error frame. */
u8 can_codec_location(const struct can_codec *codec)
{
	/* Each entry has the position of a field's last bit. */
	static const struct {
		u8 last;
		u8 location;
	} fields[] = {
		{ 0, CAN_ERR_PROT_LOC_SOF },
		{ 8, CAN_ERR_PROT_LOC_ID28_21 },
		{ 11, CAN_ERR_PROT_LOC_ID20_18 },
		{ CAN_AT_RTR, CAN_ERR_PROT_LOC_SRTR },
		{ CAN_AT_IDE, CAN_ERR_PROT_LOC_IDE },
		{ 18, CAN_ERR_PROT_LOC_ID17_13 },
		{ 26, CAN_ERR_PROT_LOC_ID12_05 },
		{ 31, CAN_ERR_PROT_LOC_ID04_00 },
		{ CAN_AT_EXT_RTR, CAN_ERR_PROT_LOC_RTR },
		{ CAN_AT_EXT_FDF, CAN_ERR_PROT_LOC_RES1 },
		{ 34, CAN_ERR_PROT_LOC_RES0 },
		{ CAN_AT_EXT_DATA - 1, CAN_ERR_PROT_LOC_DLC },
	};
	unsigned int pos = codec->pos, i = 0;

	if (pos >= codec->data_at)
		return pos + CAN_CRC_BITS < codec->len ? CAN_ERR_PROT_LOC_DATA :
							 CAN_ERR_PROT_LOC_CRC_SEQ;

	/* The table describes an extended frame, so move a standard frame's r0 and DLC to match. */
	if (pos > CAN_AT_IDE)
		pos += CAN_AT_EXT_DATA - codec->data_at;
	while (pos > fields[i].last)
		i++;

	return fields[i].location;
}
