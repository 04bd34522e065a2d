/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The tables of device models, one for each source file. Each table ends in an empty entry.
 */
#ifndef FEWWIRE_SIM_MODELS_H
#define FEWWIRE_SIM_MODELS_H

#include "../model.h"

extern const struct sim_model *const sim_models[];

extern const struct sim_model sim_11xx_models[];
extern const struct sim_model sim_24c02_models[];
extern const struct sim_model sim_93xx_models[];
extern const struct sim_model sim_arp_crowd_models[];
extern const struct sim_model sim_arp_models[];
extern const struct sim_model sim_battery_models[];
extern const struct sim_model sim_can_models[];
extern const struct sim_model sim_chain_models[];
extern const struct sim_model sim_crowd_models[];
extern const struct sim_model sim_ds1990_models[];
extern const struct sim_model sim_ds2405_models[];
extern const struct sim_model sim_ds2406_models[];
extern const struct sim_model sim_ds2408_models[];
extern const struct sim_model sim_ds2413_models[];
extern const struct sim_model sim_ds2423_models[];
extern const struct sim_model sim_ds2430a_models[];
extern const struct sim_model sim_ds2438_models[];
extern const struct sim_model sim_ds243x_models[];
extern const struct sim_model sim_ds2450_models[];
extern const struct sim_model sim_ds2480_models[];
extern const struct sim_model sim_ds2482_models[];
extern const struct sim_model sim_ds2502_models[];
extern const struct sim_model sim_ds28e04_models[];
extern const struct sim_model sim_ds28e05_models[];
extern const struct sim_model sim_ds28e17_models[];
extern const struct sim_model sim_ds28ea00_models[];
extern const struct sim_model sim_iebus_peer_models[];
extern const struct sim_model sim_iebus_transceiver_models[];
extern const struct sim_model sim_max31850_models[];
extern const struct sim_model sim_pmos_models[];
extern const struct sim_model sim_resistor_models[];
extern const struct sim_model sim_sht21_models[];
extern const struct sim_model sim_smbus_master_models[];
extern const struct sim_model sim_smbus_tester_models[];
extern const struct sim_model sim_smbus_wire_models[];
extern const struct sim_model sim_serial_models[];
extern const struct sim_model sim_spi_probe_models[];
extern const struct sim_model sim_therm_crowd_models[];
extern const struct sim_model sim_therm_models[];
extern const struct sim_model sim_w25x_models[];
extern const struct sim_model sim_upd72042_models[];

#endif /* FEWWIRE_SIM_MODELS_H */
