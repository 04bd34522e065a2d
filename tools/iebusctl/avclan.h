/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Tables of AVC-LAN names. Each table ends with a row whose name is NULL.
 */
#ifndef AVCLAN_H
#define AVCLAN_H

/* A message's code means different things to different kinds of logical device. */
enum avclan_kind {
	/* In a message, matches every device. In a device, means that it has no special kind. */
	AVCLAN_ANY,
	AVCLAN_CONTROL,
	AVCLAN_COMMUNICATION,
	AVCLAN_SWITCH,
	AVCLAN_CD,
	AVCLAN_AMPLIFIER,
};

/* How to decode the bytes that follow a message's code. */
enum avclan_parameters {
	AVCLAN_RAW,
	AVCLAN_DEVICE,
	AVCLAN_DEVICES,
	AVCLAN_POSITION,
};

struct avclan_unit {
	unsigned int address;
	const char *name;
};

struct avclan_device {
	unsigned int id;
	const char *name;
	enum avclan_kind kind;
};

struct avclan_message {
	unsigned int code;
	const char *name;
	enum avclan_kind from;
	enum avclan_kind to;
	enum avclan_parameters parameters;
};

extern const struct avclan_unit avclan_units[];
extern const struct avclan_device avclan_devices[];
extern const struct avclan_message avclan_messages[];

#endif /* AVCLAN_H */
