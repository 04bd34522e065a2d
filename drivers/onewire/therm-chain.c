// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS28EA00's sequence detection, which finds the order of the chips along the
 * cable.
 *
 * Each chip's DONE pin is wired to the next chip's EN pin. In the chain state ON, only
 * the chip whose EN is low answers Conditional Read ROM. Setting that chip to the state
 * DONE enables the next one.
 *
 * The Chain command is sent to the chips one by one. With Skip ROM every other chip on
 * the wire would receive it too, and an unknown command can ruin a DS18B20 clone.
 */

#include <linux/cleanup.h>
#include <linux/sched/signal.h>

#include "therm.h"

#define DS28EA00_CONDITIONAL_READ_ROM	0x0f
#define DS28EA00_CHAIN			0x99
#define DS28EA00_CHAIN_OFF		0x3c
#define DS28EA00_CHAIN_ON		0x5a
#define DS28EA00_CHAIN_DONE		0x96
#define DS28EA00_CONFIRMATION		0xaa
#define DS28EA00_NO_RESPONSE		0xff
/*
 * Time for the chip's 40 kilohm pull-up to charge the cable to the next chip: five time
 * constants at 10 nF.
 */
#define DS28EA00_CHARGE_US		2000
#define DS28EA00_TRIES			4

static int ds28ea00_set_state(struct ds18x20 *t, u8 state)
{
	u8 tx[] = { DS28EA00_CHAIN, state, ~state }, answer;
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.pullup_us = state == DS28EA00_CHAIN_ON ? DS28EA00_CHARGE_US : 0,
		.rx = &answer,
		.rx_len = 1,
		.flags = ONEWIRE_REPEATABLE,
	};
	int ret;

	ret = onewire_transfer_locked(t->odev, &msg);
	if (ret || answer == DS28EA00_CONFIRMATION)
		return ret;

	return answer == DS28EA00_NO_RESPONSE ? -ENXIO : -EBADMSG;
}

/*
 * Set the chain state of every DS28EA00, and return the first error. Continues after an
 * error, so that as few chips as possible are left in the wrong state.
 */
static int ds28ea00_set_all(struct ds18x20_wire *wire, u8 state)
{
	struct ds18x20 *t;
	int ret = 0, err;

	list_for_each_entry(t, &wire->sensors, node) {
		if (t->odev->family != DS28EA00_FAMILY)
			continue;

		err = ds28ea00_set_state(t, state);
		if (!ret)
			ret = err;
	}

	return ret;
}

/*
 * Return the chip that answers Conditional Read ROM. Fails with -ENOTCONN if none does,
 * and with -EBADMSG if the ROM is unknown, as when several chips answer at once.
 */
static struct ds18x20 *ds28ea00_find_enabled(struct ds18x20_wire *wire)
{
	u8 command = DS28EA00_CONDITIONAL_READ_ROM;
	__le64 rom;
	struct onewire_op ops[] = {
		{ .type = ONEWIRE_OP_RESET },
		{ .type = ONEWIRE_OP_WRITE, .bits = BITS_PER_BYTE, .tx = &command },
		{ .type = ONEWIRE_OP_READ, .bits = BITS_PER_TYPE(rom), .rx = (u8 *)&rom },
	};
	struct ds18x20 *t;
	unsigned int i;
	int ret;

	for (i = 0; i < ARRAY_SIZE(ops); i++) {
		ret = onewire_run_op_locked(wire->controller, &ops[i]);
		if (ret)
			return ERR_PTR(ret);
	}

	list_for_each_entry(t, &wire->sensors, node)
		if (t->odev->family == DS28EA00_FAMILY && t->odev->rom == le64_to_cpu(rom))
			return t;

	return ERR_PTR(le64_to_cpu(rom) == U64_MAX ? -ENOTCONN : -EBADMSG);
}

/* Enable the chips in turn until @target answers, and return its position or an error. */
static int ds28ea00_walk_chain(struct ds18x20 *target)
{
	struct ds18x20 *t;
	int position, ret;

	for (position = 0; position < ONEWIRE_MAX_DEVICES; position++) {
		if (fatal_signal_pending(current))
			return -EINTR;

		t = ds28ea00_find_enabled(target->wire);
		if (IS_ERR(t))
			return PTR_ERR(t);
		if (t == target)
			return position;

		ret = ds28ea00_set_state(t, DS28EA00_CHAIN_DONE);
		if (ret)
			return ret;
	}

	return -EBADMSG;
}

/* Return the number of chips before @t in the chain, or an error. */
int ds28ea00_chain_position(struct ds18x20 *t)
{
	struct ds18x20_wire *wire = t->wire;
	unsigned int tries = 0;
	int ret, err;

	guard(mutex)(&wire->lock);

	do {
		onewire_bus_lock(wire->controller);
		ret = ds28ea00_set_all(wire, DS28EA00_CHAIN_ON);
		if (!ret)
			ret = ds28ea00_walk_chain(t);
		err = ds28ea00_set_all(wire, DS28EA00_CHAIN_OFF);
		onewire_bus_unlock(wire->controller);
		if (ret >= 0 && err)
			ret = err;
	} while (ret < 0 && ret != -EINTR && ++tries < DS28EA00_TRIES);

	return ret;
}
