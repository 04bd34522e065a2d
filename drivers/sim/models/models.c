// SPDX-License-Identifier: GPL-2.0-only
/*
 * The list of all device models, in which the board looks up a compatible string.
 */

#include "models.h"

const struct sim_model *const sim_models[] = {
	sim_11xx_models,
	sim_24c02_models,
	sim_93xx_models,
	sim_arp_crowd_models,
	sim_arp_models,
	sim_battery_models,
	sim_can_models,
	sim_chain_models,
	sim_crowd_models,
	sim_ds1990_models,
	sim_ds2405_models,
	sim_ds2406_models,
	sim_ds2408_models,
	sim_ds2413_models,
	sim_ds2423_models,
	sim_ds2430a_models,
	sim_ds2438_models,
	sim_ds243x_models,
	sim_ds2450_models,
	sim_ds2480_models,
	sim_ds2482_models,
	sim_ds2502_models,
	sim_ds28e04_models,
	sim_ds28e05_models,
	sim_ds28e17_models,
	sim_ds28ea00_models,
	sim_iebus_peer_models,
	sim_iebus_transceiver_models,
	sim_max31850_models,
	sim_pmos_models,
	sim_resistor_models,
	sim_sht21_models,
	sim_smbus_master_models,
	sim_smbus_tester_models,
	sim_smbus_wire_models,
	sim_serial_models,
	sim_spi_probe_models,
	sim_therm_crowd_models,
	sim_therm_models,
	sim_w25x_models,
	sim_upd72042_models,
	NULL
};
