// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a CAN node does when a phase ends, or a bit is not as it should be:
 * arbitration, acknowledgment, error and overload frames, and fault confinement.
 */

#include "can-link.h"

#define CAN_FLAG_BITS		6
/* Between the ACK delimiter, or a delimiter's first bit, and the frame's last. */
#define CAN_TAIL_BITS		6
#define CAN_SUSPEND_BITS	8
#define CAN_IDLE_BITS		11
#define CAN_TOLERATED_BITS	8
#define CAN_RECOVERY_RUNS	128
#define CAN_OVERLOADS_IN_A_ROW	2
/* The image's bit that ends arbitration, in both formats. */
#define CAN_RTR_POSITION	(SIM_CAN_HEADER_END - 7)

#define CAN_PENALTY		8
#define CAN_WARNING_COUNT	96
#define CAN_PASSIVE_COUNT	128
#define CAN_BUS_OFF_COUNT	256
#define CAN_REC_MAX		255

enum can_state {
	CAN_ACTIVE,
	CAN_WARNING,
	CAN_PASSIVE,
	CAN_OFF,
};

s32 sim_can_state(const struct sim_can_link *link)
{
	s32 count = max(link->tec, link->rec);

	if (link->phase == SIM_CAN_BUS_OFF)
		return CAN_OFF;
	if (count >= CAN_PASSIVE_COUNT)
		return CAN_PASSIVE;

	return count >= CAN_WARNING_COUNT ? CAN_WARNING : CAN_ACTIVE;
}

bool sim_can_must_suspend(const struct sim_can_link *link)
{
	return link->transmitter && sim_can_state(link) == CAN_PASSIVE;
}

void sim_can_integrate(struct sim_can_link *link)
{
	link->sending = false;
	link->transmitter = false;
	sim_can_enter(link, SIM_CAN_INTEGRATING, true, CAN_IDLE_BITS);
}

static void can_refill(struct sim_can_link *link)
{
	if (link->stale)
		link->ops->refill(link);
}

static void can_go_idle(struct sim_can_link *link)
{
	link->phase = SIM_CAN_IDLE;
	link->idle_since = sim_can_boundary(link);
	link->sample = SIM_CAN_NEVER;
}

/* Comes after the choice of the next phase, which going bus-off overrides. */
static void can_charge(struct sim_can_link *link, s32 points)
{
	if (!link->transmitter) {
		link->rec = min(link->rec + points, CAN_REC_MAX);
		return;
	}

	link->tec += points;
	if (link->tec >= CAN_BUS_OFF_COUNT) {
		link->bus_offs++;
		link->recovery = 0;
		link->transmitter = false;
		sim_can_enter(link, SIM_CAN_BUS_OFF, true, CAN_IDLE_BITS);
	}
}

static void can_send_flag(struct sim_can_link *link, bool overload)
{
	link->overload = overload;
	link->excused = false;
	if (link->listen_only) {
		sim_can_integrate(link);
	} else if (overload || sim_can_state(link) != CAN_PASSIVE) {
		sim_can_enter(link, SIM_CAN_FLAG, false, CAN_FLAG_BITS);
		link->want = false;
	} else {
		sim_can_enter(link, SIM_CAN_PASSIVE_FLAG, true, CAN_FLAG_BITS);
	}
}

/* One attempt uses up one fault, unless it loses arbitration. */
static void can_end_attempt(struct sim_can_link *link)
{
	link->sending = false;
	if (link->spoilt != SIM_CAN_NO_ERROR && link->spoil[link->spoilt])
		link->spoil[link->spoilt]--;
}

/* The error that makes a node passive is still signalled with an active flag. */
static void can_signal(struct sim_can_link *link, enum sim_can_error kind, s32 points)
{
	link->errors[kind]++;
	if (link->sending) {
		if (kind != SIM_CAN_ACK_ERROR && link->spoilt == SIM_CAN_NO_ERROR)
			link->destroyed++;
		can_end_attempt(link);
	}

	can_send_flag(link, false);
	if (kind == SIM_CAN_ACK_ERROR && link->phase == SIM_CAN_PASSIVE_FLAG)
		link->excused = true;
	else if (!link->listen_only)
		can_charge(link, points);
	can_refill(link);
}

void sim_can_error(struct sim_can_link *link, enum sim_can_error kind)
{
	can_signal(link, kind, link->transmitter || link->phase == SIM_CAN_FLAG ? CAN_PENALTY : 1);
}

static void can_answer_overload(struct sim_can_link *link)
{
	link->overloads_seen++;
	can_send_flag(link, true);
}

/* The receiver takes over the bits so far, and samples the lost one again. */
static void can_lose_arbitration(struct sim_can_link *link, u32 position)
{
	u32 recessive = link->run - link->left;

	link->arbitration_losses++;
	link->sending = false;
	link->transmitter = false;
	link->run_level = recessive > 0;
	link->run = recessive ?: link->previous_run;
	link->sample -= link->bit;
	sim_can_receive_from(link, link->image.header >> (SIM_CAN_HEADER_END - position),
			     position - link->image.start);
}

static void can_overwritten(struct sim_can_link *link)
{
	bool stuff_bit = link->previous_run >= SIM_CAN_STUFF_RUN && link->left == link->run;
	u32 position = link->position - link->left;

	if (stuff_bit)
		position++;

	/* The bits that make a stuff error on purpose have no place in the image. */
	if (!link->expect || position > CAN_RTR_POSITION || link->run > SIM_CAN_STUFF_RUN)
		sim_can_error(link, SIM_CAN_BIT_ERROR);
	else if (stuff_bit)
		can_signal(link, SIM_CAN_STUFF_ERROR, 0);
	else
		can_lose_arbitration(link, position);
}

static void can_begin_ack_slot(struct sim_can_link *link)
{
	sim_can_enter(link, SIM_CAN_ACK_SLOT, false, 1);
	link->want = link->sending || !link->crc_good || !link->ack || link->listen_only;
}

/* A spoilt frame goes on without an acknowledgment, to leave the flag to its receivers. */
static void can_end_ack_slot(struct sim_can_link *link)
{
	link->acknowledged = !link->level;
	if (link->level && !link->want) {
		sim_can_error(link, SIM_CAN_BIT_ERROR);
		return;
	}
	if (link->level && link->sending && link->spoilt == SIM_CAN_NO_ERROR) {
		sim_can_error(link, SIM_CAN_ACK_ERROR);
		return;
	}

	if (!link->sending && link->crc_good && link->rec && !link->listen_only)
		link->rec = min(link->rec, CAN_PASSIVE_COUNT) - 1;
	sim_can_enter(link, SIM_CAN_ACK_DELIMITER, true, 1);
}

static void can_end_ack_delimiter(struct sim_can_link *link)
{
	if (link->sending && link->spoilt != SIM_CAN_NO_ERROR && link->acknowledged)
		sim_violation(link->pin.dev, SIM_CAN_NS(link->sample - link->bit),
			      "spoilt frame acknowledged", link->spoilt);

	if (link->sending || link->crc_good)
		sim_can_enter(link, SIM_CAN_END_OF_FRAME, true, CAN_TAIL_BITS);
	else
		sim_can_error(link, SIM_CAN_CRC_ERROR);
}

static void can_end_frame(struct sim_can_link *link)
{
	if (link->sending) {
		can_end_attempt(link);
		if (link->spoilt == SIM_CAN_NO_ERROR) {
			if (link->tec > 0)
				link->tec--;
			link->ops->sent(link);
		}
	}
	can_refill(link);

	if (link->overloads && !link->transmitter && !link->listen_only &&
	    link->overload_streak < CAN_OVERLOADS_IN_A_ROW) {
		link->overloads--;
		link->overload_streak++;
		can_send_flag(link, true);
	} else {
		sim_can_enter(link, SIM_CAN_INTERMISSION, true, 2);
	}
}

/* Once the count can rise no further, a line that is stuck costs nothing. */
static void can_bear_dominant_bits(struct sim_can_link *link, u32 bits)
{
	sim_can_enter(link, SIM_CAN_OTHER_FLAGS, false, bits);
	can_charge(link, CAN_PENALTY);
	if (link->rec == CAN_REC_MAX && !link->transmitter)
		link->sample = SIM_CAN_NEVER;
}

static void can_recover(struct sim_can_link *link)
{
	link->left = CAN_IDLE_BITS;
	if (++link->recovery < CAN_RECOVERY_RUNS)
		return;

	link->tec = 0;
	link->rec = 0;
	can_go_idle(link);
}

/* All of the phase's samples were as expected. */
void sim_can_phase_done(struct sim_can_link *link)
{
	switch (link->phase) {
	case SIM_CAN_LAST_STUFF_BIT:
		sim_can_enter(link, SIM_CAN_CRC_DELIMITER, true, 1);
		break;
	case SIM_CAN_CRC_DELIMITER:
		can_begin_ack_slot(link);
		break;
	case SIM_CAN_ACK_SLOT:
		can_end_ack_slot(link);
		break;
	case SIM_CAN_ACK_DELIMITER:
		can_end_ack_delimiter(link);
		break;
	case SIM_CAN_END_OF_FRAME:
		if (!link->sending)
			link->ops->received(link);
		fallthrough;
	case SIM_CAN_DELIMITER:
		sim_can_enter(link, SIM_CAN_LAST_BIT, true, 1);
		break;
	case SIM_CAN_LAST_BIT:
		can_end_frame(link);
		break;
	case SIM_CAN_INTERMISSION:
		sim_can_enter(link, SIM_CAN_THIRD_BIT, true, 1);
		break;
	case SIM_CAN_THIRD_BIT:
		if (sim_can_must_suspend(link))
			sim_can_enter(link, SIM_CAN_SUSPENDED, true, CAN_SUSPEND_BITS);
		else
			can_go_idle(link);
		break;
	case SIM_CAN_FLAG:
	case SIM_CAN_PASSIVE_FLAG:
		if (link->transmitter || link->overload)
			sim_can_enter(link, SIM_CAN_OTHER_FLAGS, false, CAN_TOLERATED_BITS);
		else
			sim_can_enter(link, SIM_CAN_BIT_AFTER_FLAG, false, 1);
		break;
	case SIM_CAN_BIT_AFTER_FLAG:
		can_bear_dominant_bits(link, CAN_TOLERATED_BITS - 1);
		break;
	case SIM_CAN_OTHER_FLAGS:
		can_bear_dominant_bits(link, CAN_TOLERATED_BITS);
		break;
	case SIM_CAN_BUS_OFF:
		can_recover(link);
		break;
	default:
		can_go_idle(link);
	}
}

/* A passive flag ends after six equal bits of either level. */
static void can_restart_passive_flag(struct sim_can_link *link)
{
	sim_can_enter(link, SIM_CAN_PASSIVE_FLAG, link->level, CAN_FLAG_BITS - 1);
	if (link->excused) {
		link->excused = false;
		can_charge(link, CAN_PENALTY);
	}
}

/* The sample just taken was not at the level that the phase expects. */
void sim_can_surprise(struct sim_can_link *link)
{
	switch (link->phase) {
	case SIM_CAN_START:
		can_go_idle(link);
		break;
	case SIM_CAN_SENDING:
		can_overwritten(link);
		break;
	case SIM_CAN_LAST_STUFF_BIT:
		sim_can_error(link, SIM_CAN_STUFF_ERROR);
		break;
	case SIM_CAN_ACK_SLOT:
		can_end_ack_slot(link);
		break;
	case SIM_CAN_LAST_BIT:
	case SIM_CAN_INTERMISSION:
		if (link->sending)
			sim_can_error(link, SIM_CAN_FORM_ERROR);
		else
			can_answer_overload(link);
		break;
	case SIM_CAN_FLAG:
		sim_can_error(link, SIM_CAN_BIT_ERROR);
		break;
	case SIM_CAN_PASSIVE_FLAG:
		can_restart_passive_flag(link);
		break;
	case SIM_CAN_BIT_AFTER_FLAG:
	case SIM_CAN_OTHER_FLAGS:
		sim_can_enter(link, SIM_CAN_DELIMITER, true, CAN_TAIL_BITS);
		break;
	case SIM_CAN_INTEGRATING:
	case SIM_CAN_BUS_OFF:
		/* The count starts again from the rising edge. */
		link->left = CAN_IDLE_BITS;
		link->sample = SIM_CAN_NEVER;
		break;
	default:
		sim_can_error(link, SIM_CAN_FORM_ERROR);
	}
}
