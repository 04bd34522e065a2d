// SPDX-License-Identifier: GPL-2.0-only
/*
 * The names of AVC-LAN's units, logical devices and messages. Toyota publishes none;
 * Documentation/avclan.md says whose findings these are.
 *
 * avclan-names.sed copies the tables into the Wireshark dissector, so keep each row on one line.
 */

#include "avclan.h"

const struct avclan_unit avclan_units[] = {
	{ 0x110, "EMV display" },
	{ 0x120, "AVX" },
	{ 0x128, "1-DIN TV" },
	{ 0x140, "AVN" },
	{ 0x144, "G-BOOK" },
	{ 0x160, "head unit" },
	{ 0x178, "navigation" },
	{ 0x17c, "MONET" },
	{ 0x17d, "telephone" },
	{ 0x190, "audio unit" },
	{ 0x1a0, "DVD player" },
	{ 0x1c0, "rear controls" },
	{ 0x1c6, "gateway" },
	{ 0x1c8, "FM multiplex display" },
	{ 0x1cc, "steering wheel controls" },
	{ 0x1d6, "clock" },
	{ 0x1ec, "body computer" },
	{ 0x1f0, "radio tuner" },
	{ 0x1f1, "XM tuner" },
	{ 0x1f4, "rear seat audio" },
	{ 0x1f6, "rear seat entertainment" },
	{ 0x1ff, "group 1" },
	{ 0x230, "TV tuner" },
	{ 0x240, "CD changer 2" },
	{ 0x250, "DVD changer" },
	{ 0x280, "camera" },
	{ 0x360, "CD changer" },
	{ 0x3a0, "MD changer" },
	{ 0x440, "DSP amplifier" },
	{ 0x480, "amplifier" },
	{ 0x530, "toll collection" },
	{ 0x5c8, "Mayday" },
	{ 0xfff, "all units" },
	{ }
};

const struct avclan_device avclan_devices[] = {
	{ 0x01, "communication control", AVCLAN_CONTROL },
	{ 0x11, "communication", AVCLAN_COMMUNICATION },
	{ 0x12, "communication", AVCLAN_COMMUNICATION },
	{ 0x21, "switch", AVCLAN_ANY },
	{ 0x23, "switch with name", AVCLAN_ANY },
	{ 0x24, "switch converter", AVCLAN_ANY },
	{ 0x25, "command switch", AVCLAN_SWITCH },
	{ 0x28, "head unit beep", AVCLAN_ANY },
	{ 0x29, "speaker beep", AVCLAN_ANY },
	{ 0x31, "status", AVCLAN_ANY },
	{ 0x32, "information display", AVCLAN_ANY },
	{ 0x34, "front passenger monitor", AVCLAN_ANY },
	{ 0x43, "CD changer 2", AVCLAN_CD },
	{ 0x55, "Bluetooth telephone", AVCLAN_ANY },
	{ 0x56, "information drawing", AVCLAN_ANY },
	{ 0x58, "navigation", AVCLAN_ANY },
	{ 0x5c, "camera", AVCLAN_ANY },
	{ 0x5d, "climate drawing", AVCLAN_ANY },
	{ 0x5e, "audio drawing", AVCLAN_ANY },
	{ 0x5f, "trip drawing", AVCLAN_ANY },
	{ 0x60, "tuner", AVCLAN_ANY },
	{ 0x61, "tape deck", AVCLAN_ANY },
	{ 0x62, "CD player", AVCLAN_CD },
	{ 0x63, "CD changer", AVCLAN_CD },
	{ 0x74, "amplifier", AVCLAN_AMPLIFIER },
	{ 0x80, "GPS receiver", AVCLAN_ANY },
	{ 0x85, "voice control", AVCLAN_ANY },
	{ 0xe0, "climate control", AVCLAN_ANY },
	{ 0xe5, "trip information", AVCLAN_ANY },
	{ }
};

/* The first matching row is used. */
const struct avclan_message avclan_messages[] = {
	/* Discovery and presence checks. */
	{ 0x00, "device list request", AVCLAN_COMMUNICATION, AVCLAN_CONTROL, AVCLAN_RAW },
	{ 0x10, "device list", AVCLAN_CONTROL, AVCLAN_COMMUNICATION, AVCLAN_DEVICES },
	{ 0x13, "device announcement", AVCLAN_CONTROL, AVCLAN_COMMUNICATION, AVCLAN_DEVICES },
	{ 0x12, "devices listened to", AVCLAN_CONTROL, AVCLAN_COMMUNICATION, AVCLAN_RAW },
	{ 0x01, "restart", AVCLAN_COMMUNICATION, AVCLAN_CONTROL, AVCLAN_RAW },
	{ 0x20, "ping", AVCLAN_COMMUNICATION, AVCLAN_CONTROL, AVCLAN_RAW },
	{ 0x30, "ping answer", AVCLAN_CONTROL, AVCLAN_COMMUNICATION, AVCLAN_RAW },
	{ 0x0a, "LAN check scan", AVCLAN_ANY, AVCLAN_CONTROL, AVCLAN_RAW },
	{ 0x1a, "LAN check scan answer", AVCLAN_CONTROL, AVCLAN_ANY, AVCLAN_RAW },
	{ 0x0c, "LAN check", AVCLAN_ANY, AVCLAN_CONTROL, AVCLAN_RAW },
	{ 0x1c, "LAN check answer", AVCLAN_CONTROL, AVCLAN_ANY, AVCLAN_RAW },
	{ 0x08, "LAN check end", AVCLAN_ANY, AVCLAN_CONTROL, AVCLAN_RAW },
	{ 0x18, "LAN check end answer", AVCLAN_CONTROL, AVCLAN_ANY, AVCLAN_RAW },

	/* Selection of the audio source by the head unit. */
	{ 0x42, "enable", AVCLAN_COMMUNICATION, AVCLAN_ANY, AVCLAN_RAW },
	{ 0x52, "enabled", AVCLAN_ANY, AVCLAN_COMMUNICATION, AVCLAN_RAW },
	{ 0x43, "disable", AVCLAN_COMMUNICATION, AVCLAN_ANY, AVCLAN_RAW },
	{ 0x53, "disabled", AVCLAN_ANY, AVCLAN_COMMUNICATION, AVCLAN_RAW },
	{ 0x45, "device in use", AVCLAN_COMMUNICATION, AVCLAN_CONTROL, AVCLAN_DEVICE },
	{ 0x46, "general query", AVCLAN_COMMUNICATION, AVCLAN_CONTROL, AVCLAN_RAW },

	/* Buttons. */
	{ 0x90, "next disc", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0x91, "previous disc", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0x94, "next track", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0x95, "previous track", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0x98, "fast forward", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0x99, "rewind", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0xa0, "repeat on", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0xa1, "repeat off", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0xa3, "disc repeat on", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0xa4, "disc repeat off", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0xa6, "scan on", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0xa7, "scan off", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0xa9, "disc scan on", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0xaa, "disc scan off", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0xb0, "random on", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0xb1, "random off", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0xb3, "disc random on", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0xb4, "disc random off", AVCLAN_SWITCH, AVCLAN_CD, AVCLAN_RAW },
	{ 0x9c, "volume knob clockwise", AVCLAN_SWITCH, AVCLAN_AMPLIFIER, AVCLAN_RAW },
	{ 0x9d, "volume knob anticlockwise", AVCLAN_SWITCH, AVCLAN_AMPLIFIER, AVCLAN_RAW },

	/* Reports, which a device sends on request and when its state changes. */
	{ 0xe0, "initial report request", AVCLAN_ANY, AVCLAN_ANY, AVCLAN_RAW },
	{ 0xf0, "initial report", AVCLAN_ANY, AVCLAN_ANY, AVCLAN_RAW },
	{ 0xe2, "status request", AVCLAN_ANY, AVCLAN_ANY, AVCLAN_RAW },
	{ 0xf1, "status report", AVCLAN_CD, AVCLAN_ANY, AVCLAN_POSITION },
	{ 0xf1, "status report", AVCLAN_ANY, AVCLAN_ANY, AVCLAN_RAW },
	{ 0xf2, "status answer", AVCLAN_CD, AVCLAN_ANY, AVCLAN_POSITION },
	{ 0xf2, "status answer", AVCLAN_ANY, AVCLAN_ANY, AVCLAN_RAW },
	{ 0xe4, "loader request", AVCLAN_ANY, AVCLAN_CD, AVCLAN_RAW },
	{ 0xf3, "loader report", AVCLAN_CD, AVCLAN_ANY, AVCLAN_RAW },
	{ 0xf4, "loader answer", AVCLAN_CD, AVCLAN_ANY, AVCLAN_RAW },
	{ 0xf9, "table of contents", AVCLAN_CD, AVCLAN_ANY, AVCLAN_RAW },
	{ 0xed, "track name request", AVCLAN_ANY, AVCLAN_CD, AVCLAN_RAW },
	{ 0xfd, "track name", AVCLAN_CD, AVCLAN_ANY, AVCLAN_RAW },
	{ 0x50, "disc inserted", AVCLAN_CD, AVCLAN_ANY, AVCLAN_RAW },
	{ 0x51, "disc removed", AVCLAN_CD, AVCLAN_ANY, AVCLAN_RAW },
	{ }
};
