/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The DS2484's port parameters, which adjust its timing.
 */
#ifndef ONEWIRE_DS2484_PORT_H
#define ONEWIRE_DS2484_PORT_H

#include <linux/onewire.h>

/* The parameter codes of Adjust 1-Wire Port, including the bit that selects overdrive. */
enum ds2484_parameter {
	DS2484_TRSTL,
	DS2484_TRSTL_OD,
	DS2484_TMSP,
	DS2484_TMSP_OD,
	DS2484_TW0L,
	DS2484_TW0L_OD,
	DS2484_TREC0,
	DS2484_RWPU = 8,
	DS2484_PARAMETERS
};

/* Every parameter's value at power-on. */
#define DS2484_DEFAULT_VALUE	6

int ds2484_port_for(const struct onewire_op *op, u8 port[DS2484_PARAMETERS]);

#endif /* ONEWIRE_DS2484_PORT_H */
