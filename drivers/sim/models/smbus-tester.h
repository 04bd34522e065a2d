/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The commands of the simulated SMBus test chip.
 *
 * The low four bits of a command select a register, and the high four the protocol. The
 * high four have even parity, so that a single bit error never turns a command into one of
 * another protocol.
 */
#ifndef FEWWIRE_SIM_SMBUS_TESTER_H
#define FEWWIRE_SIM_SMBUS_TESTER_H

#define TESTER_ADDRESS		0x2a
#define TESTER_REGISTERS	16

enum tester_command {
	TESTER_BLOCK		= 0x00,
	TESTER_BYTE		= 0x30,
	TESTER_WORD		= 0x50,
	/* Replies with the word's complement. */
	TESTER_WORD_CALL	= 0x60,
	/* Replies with the block reversed, or with as much of that as fits. */
	TESTER_BLOCK_CALL	= 0x90,
	/* A block whose second half must be the complement of its first. */
	TESTER_CHECKED		= 0xa0,
	TESTER_SEND		= 0xc0,
};

#endif /* FEWWIRE_SIM_SMBUS_TESTER_H */
