/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An ISO-TP (ISO 15765-2) peer on a simulated CAN node. It sends each message back, or
 * answers as an engine's ECU would. Times are in the link's ticks.
 */
#ifndef FEWWIRE_SIM_CAN_ISOTP_H
#define FEWWIRE_SIM_CAN_ISOTP_H

#include "can-link.h"

#define SIM_ISOTP_MAX		4095
/* The values of @enabled are 0 for off, 1 to echo messages, and this one to act as an ECU. */
#define SIM_ISOTP_ECU		2

enum sim_isotp_state {
	SIM_ISOTP_IDLE,
	SIM_ISOTP_SEND_FLOW,
	SIM_ISOTP_WAIT_DATA,
	SIM_ISOTP_SEND_FIRST,
	SIM_ISOTP_WAIT_FLOW,
	SIM_ISOTP_SEND_DATA,
};

struct sim_isotp {
	struct sim_can_link *link;
	u8 *message;

	enum sim_isotp_state state;
	/* When the state was entered, and when the last consecutive frame ended (0 if none has). */
	s64 since;
	s64 last_data;
	/* STmin of the current message, its bytes so far, and its next sequence number. */
	s64 separation;
	u32 done;
	u8 number;
	/* The frames left in this block, or 0 if the block size is unlimited. */
	u8 block_left;
	s32 waits_left;

	/* Settings and counters for simctl. */
	s32 enabled;
	s32 block_size;
	s32 st_min;
	s32 waits;
	s32 length;
	s32 received;
	s32 sent;
	s32 aborts;
};

u32 sim_obd_answer(u8 *message, u32 length);
void sim_isotp_receive(struct sim_isotp *tp, const struct sim_can_frame *frame, s64 time);
bool sim_isotp_load(struct sim_isotp *tp);
void sim_isotp_sent(struct sim_isotp *tp, s64 time);
void sim_isotp_check_timeout(struct sim_isotp *tp, s64 time);

#endif /* FEWWIRE_SIM_CAN_ISOTP_H */
