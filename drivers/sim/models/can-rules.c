// SPDX-License-Identifier: GPL-2.0-only
/*
 * The protocol rules of a simulated CAN node: what it does when a phase ends or a bit has
 * an unexpected level. They cover arbitration, acknowledgment, error and overload frames,
 * and fault confinement.
 */

#include "can-link.h"

#define CAN_FLAG_BITS		6
/*
 * The recessive bits between the ACK delimiter and the last bit of a frame. An error or
 * overload delimiter has as many between its first and last bits.
 */
#define CAN_TAIL_BITS		6
#define CAN_SUSPEND_BITS	8
#define CAN_IDLE_BITS		11
#define CAN_TOLERATED_BITS	8
#define CAN_RECOVERY_RUNS	128
#define CAN_OVERLOADS_IN_A_ROW	2
/* The position in the image of the RTR bit, which ends arbitration in both frame formats. */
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

/* Return the fault confinement state, as the value "state" shows it. */
s32 sim_can_state(const struct sim_can_link *link)
{
	s32 count = max(link->tec, link->rec);

	if (link->phase == SIM_CAN_BUS_OFF)
		return CAN_OFF;
	if (count >= CAN_PASSIVE_COUNT)
		return CAN_PASSIVE;

	return count >= CAN_WARNING_COUNT ? CAN_WARNING : CAN_ACTIVE;
}

/* An error-passive transmitter must wait eight more bits after the intermission. */
bool sim_can_must_suspend(const struct sim_can_link *link)
{
	return link->transmitter && sim_can_state(link) == CAN_PASSIVE;
}

/* Take no part in the traffic until the bus has been recessive for 11 bits. */
void sim_can_integrate(struct sim_can_link *link)
{
	link->sending = false;
	link->transmitter = false;
	sim_can_enter(link, SIM_CAN_INTEGRATING, true, CAN_IDLE_BITS);
}

static void can_refill(struct sim_can_link *link)
{
	if (link->needs_refill)
		link->ops->refill(link);
}

static void can_go_idle(struct sim_can_link *link)
{
	link->phase = SIM_CAN_IDLE;
	link->idle_since = sim_can_bit_start(link);
	link->sample = SIM_CAN_NEVER;
}

/*
 * Add @penalty to TEC or REC, according to the node's role. Call this after entering the
 * next phase, since going bus-off must override that phase.
 */
static void can_count_error(struct sim_can_link *link, s32 penalty)
{
	if (!link->transmitter) {
		link->rec = min(link->rec + penalty, CAN_REC_MAX);
		return;
	}

	link->tec += penalty;
	if (link->tec >= CAN_BUS_OFF_COUNT) {
		link->bus_offs++;
		link->recovery_runs = 0;
		link->transmitter = false;
		sim_can_enter(link, SIM_CAN_BUS_OFF, true, CAN_IDLE_BITS);
	}
}

/* Start an error flag or an overload flag. A listen-only node waits for an idle bus instead. */
static void can_send_flag(struct sim_can_link *link, bool overload)
{
	link->overload = overload;
	link->penalty_deferred = false;
	if (link->listen_only) {
		sim_can_integrate(link);
	} else if (overload || sim_can_state(link) != CAN_PASSIVE) {
		sim_can_enter(link, SIM_CAN_FLAG, false, CAN_FLAG_BITS);
		link->tx_next = false;
	} else {
		sim_can_enter(link, SIM_CAN_PASSIVE_FLAG, true, CAN_FLAG_BITS);
	}
}

/*
 * End a transmission, and count down the error that was injected into it. A transmission
 * that loses arbitration does not come here, so its error is injected into the next.
 */
static void can_end_attempt(struct sim_can_link *link)
{
	link->sending = false;
	if (link->injected != SIM_CAN_NO_ERROR && link->inject[link->injected])
		link->inject[link->injected]--;
}

/*
 * Count an error and start an error flag. The flag is chosen before TEC or REC rises, so
 * the error that makes a node error-passive is still signalled with an active flag.
 */
static void can_signal_error(struct sim_can_link *link, enum sim_can_error kind, s32 penalty)
{
	link->errors[kind]++;
	if (link->sending) {
		if (kind != SIM_CAN_ACK_ERROR && link->injected == SIM_CAN_NO_ERROR)
			link->destroyed++;
		can_end_attempt(link);
	}

	can_send_flag(link, false);
	if (kind == SIM_CAN_ACK_ERROR && link->phase == SIM_CAN_PASSIVE_FLAG)
		link->penalty_deferred = true;
	else if (!link->listen_only)
		can_count_error(link, penalty);
	can_refill(link);
}

/* Signal an error. It counts 8 for a transmitter or in a dominant flag, and 1 otherwise. */
void sim_can_error(struct sim_can_link *link, enum sim_can_error kind)
{
	bool severe = link->transmitter || link->phase == SIM_CAN_FLAG;

	can_signal_error(link, kind, severe ? CAN_PENALTY : 1);
}

static void can_answer_overload(struct sim_can_link *link)
{
	link->overloads_seen++;
	can_send_flag(link, true);
}

/*
 * Become a receiver after losing arbitration at bit @position of the image. The receiver
 * starts with the bits that were sent so far, and samples the lost bit again.
 */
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

/* Handle a sample that differs from the bit that the node is sending. */
static void can_tx_mismatch(struct sim_can_link *link)
{
	bool stuff_bit = link->previous_run >= SIM_CAN_STUFF_RUN && link->left == link->run;
	u32 position = link->position - link->left;

	if (stuff_bit)
		position++;

	/*
	 * Arbitration is lost only on a recessive bit of the arbitration field. A run of
	 * six is an injected stuff error, and its bits have no valid position in the image.
	 */
	if (!link->expect || position > CAN_RTR_POSITION || link->run > SIM_CAN_STUFF_RUN)
		sim_can_error(link, SIM_CAN_BIT_ERROR);
	else if (stuff_bit)
		can_signal_error(link, SIM_CAN_STUFF_ERROR, 0);
	else
		can_lose_arbitration(link, position);
}

static void can_begin_ack_slot(struct sim_can_link *link)
{
	sim_can_enter(link, SIM_CAN_ACK_SLOT, false, 1);
	link->tx_next = link->sending || !link->crc_good || !link->ack || link->listen_only;
}

/*
 * Evaluate the ACK slot. A frame with an injected error continues without an
 * acknowledgment, so that the error flag has to come from its receivers.
 */
static void can_end_ack_slot(struct sim_can_link *link)
{
	link->acknowledged = !link->level;
	if (link->level && !link->tx_next) {
		sim_can_error(link, SIM_CAN_BIT_ERROR);
		return;
	}
	if (link->level && link->sending && link->injected == SIM_CAN_NO_ERROR) {
		sim_can_error(link, SIM_CAN_ACK_ERROR);
		return;
	}

	if (!link->sending && link->crc_good && link->rec && !link->listen_only)
		link->rec = min(link->rec, CAN_PASSIVE_COUNT) - 1;
	sim_can_enter(link, SIM_CAN_ACK_DELIMITER, true, 1);
}

static void can_end_ack_delimiter(struct sim_can_link *link)
{
	if (link->sending && link->injected != SIM_CAN_NO_ERROR && link->acknowledged)
		sim_violation(link->pin.dev, SIM_CAN_NS(link->sample - link->bit),
			      "spoilt frame acknowledged", link->injected);

	if (link->sending || link->crc_good)
		sim_can_enter(link, SIM_CAN_END_OF_FRAME, true, CAN_TAIL_BITS);
	else
		sim_can_error(link, SIM_CAN_CRC_ERROR);
}

/* The last bit of a frame or delimiter has passed. Send an overload flag if one is requested. */
static void can_end_frame(struct sim_can_link *link)
{
	if (link->sending) {
		can_end_attempt(link);
		if (link->injected == SIM_CAN_NO_ERROR) {
			if (link->tec > 0)
				link->tec--;
			link->ops->sent(link);
		}
	}
	can_refill(link);

	if (link->overloads && !link->transmitter && !link->listen_only &&
	    link->overloads_in_a_row < CAN_OVERLOADS_IN_A_ROW) {
		link->overloads--;
		link->overloads_in_a_row++;
		can_send_flag(link, true);
	} else {
		sim_can_enter(link, SIM_CAN_INTERMISSION, true, 2);
	}
}

/*
 * Count dominant bits after a flag as an error, and tolerate @bits more. Once REC is at its
 * maximum, sampling stops until the next edge, so that a stuck bus costs no CPU time.
 */
static void can_count_dominant_bits(struct sim_can_link *link, u32 bits)
{
	sim_can_enter(link, SIM_CAN_OTHER_FLAGS, false, bits);
	can_count_error(link, CAN_PENALTY);
	if (link->rec == CAN_REC_MAX && !link->transmitter)
		link->sample = SIM_CAN_NEVER;
}

/* Count 11 recessive bits in bus-off. The node recovers after 128 such sequences. */
static void can_recover(struct sim_can_link *link)
{
	link->left = CAN_IDLE_BITS;
	if (++link->recovery_runs < CAN_RECOVERY_RUNS)
		return;

	link->tec = 0;
	link->rec = 0;
	can_go_idle(link);
}

/* Enter the next phase, after all the samples of this phase had the expected level. */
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
		can_count_dominant_bits(link, CAN_TOLERATED_BITS - 1);
		break;
	case SIM_CAN_OTHER_FLAGS:
		can_count_dominant_bits(link, CAN_TOLERATED_BITS);
		break;
	case SIM_CAN_BUS_OFF:
		can_recover(link);
		break;
	default:
		can_go_idle(link);
	}
}

/* A passive flag ends after six equal bits of either level, so a change restarts the count. */
static void can_restart_passive_flag(struct sim_can_link *link)
{
	sim_can_enter(link, SIM_CAN_PASSIVE_FLAG, link->level, CAN_FLAG_BITS - 1);
	if (link->penalty_deferred) {
		link->penalty_deferred = false;
		can_count_error(link, CAN_PENALTY);
	}
}

/* Handle a sample that did not have the level that the phase expects. */
void sim_can_unexpected_bit(struct sim_can_link *link)
{
	switch (link->phase) {
	case SIM_CAN_START:
		can_go_idle(link);
		break;
	case SIM_CAN_SENDING:
		can_tx_mismatch(link);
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
