// SPDX-License-Identifier: GPL-2.0-only
/*
 * Makes the SMBus calls through i2c-dev that i2c-tools cannot make.
 *
 * smbus-io BUS CALL...
 *	makes each call and prints a line for it: "ok" and any bytes read, or the
 *	error's name. A call is ADDRESS:FLAGS:PROTOCOL:COMMAND:HEX in hexadecimal.
 *	FLAGS may have r to read, p for PEC and t for ten bits. PROTOCOL is the
 *	kernel's number. HEX is the bytes of the kernel's union, a block's count first.
 *
 * smbus-io BUS stress ROUNDS
 *	makes checked transfers with PEC to the tester at 0x2a, and prints how many
 *	writes succeeded, how many calls failed, and how many replies were wrong.
 */

#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/i2c-dev.h>
#include <linux/i2c.h>

#include "measure.h"

#define TESTER		0x2a
#define CHECKED_WRITE	0xa1
#define COMPLEMENT	0x60

/* Makes one SMBus call. Returns 0, or 1 with errno set. */
static int call(int fd, unsigned int address, const char *flags, unsigned int protocol,
		unsigned int command, union i2c_smbus_data *data)
{
	struct i2c_smbus_ioctl_data request = {
		.read_write = !!strchr(flags, 'r'),
		.command = command,
		.size = protocol,
		.data = data,
	};

	return ioctl(fd, I2C_TENBIT, !!strchr(flags, 't')) ||
	       ioctl(fd, I2C_SLAVE_FORCE, address) || ioctl(fd, I2C_PEC, !!strchr(flags, 'p')) ||
	       ioctl(fd, I2C_SMBUS, &request);
}

static void once(int fd, char *text)
{
	unsigned int address = strtoul(strsep(&text, ":"), NULL, 16), protocol, command, len, i;
	const char *flags = strsep(&text, ":");
	union i2c_smbus_data data = { };
	int used = 0;

	if (!text || sscanf(text, "%x:%x:%n", &protocol, &command, &used) != 2 || !used)
		errx(EXIT_FAILURE, "not a call");
	from_hex(data.block, sizeof(data.block), text + used);

	if (call(fd, address, flags, protocol, command, &data)) {
		puts(strerrorname_np(errno));
		return;
	}

	if (protocol == I2C_SMBUS_PROC_CALL || protocol == I2C_SMBUS_WORD_DATA)
		len = 2;
	else if (protocol > I2C_SMBUS_PROC_CALL)
		len = data.block[0] + 1U;
	else
		len = protocol == I2C_SMBUS_QUICK ? 0 : 1;
	if (!strchr(flags, 'r') && protocol != I2C_SMBUS_PROC_CALL &&
	    protocol != I2C_SMBUS_BLOCK_PROC_CALL)
		len = 0;

	printf("ok%s", len ? " " : "");
	for (i = 0; i < len; i++)
		printf("%02x", data.block[i]);
	putchar('\n');
}

static void stress(int fd, int rounds)
{
	int writes = 0, failed = 0, wrong = 0;
	union i2c_smbus_data data;
	uint16_t word;

	while (rounds--) {
		word = random();
		data.word = word;
		if (rounds % 2) {
			if (call(fd, TESTER, "p", I2C_SMBUS_PROC_CALL, COMPLEMENT, &data))
				failed++;
			else
				wrong += (data.word ^ word) != UINT16_MAX;
		} else {
			memcpy(data.block, (uint8_t[]){ 2, word, ~word }, 3);
			if (call(fd, TESTER, "p", I2C_SMBUS_BLOCK_DATA, CHECKED_WRITE, &data))
				failed++;
			else
				writes++;
		}
		usleep(random() % 500);
	}
	printf("%d %d %d\n", writes, failed, wrong);
}

int main(int argc, char **argv)
{
	char path[32];
	int fd, i;

	if (argc < 3)
		errx(EXIT_FAILURE, "usage: smbus-io BUS CALL...");
	snprintf(path, sizeof(path), "/dev/i2c-%s", argv[1]);
	fd = open(path, O_RDWR);
	if (fd < 0)
		err(EXIT_FAILURE, "%s", path);

	if (argc == 4 && !strcmp(argv[2], "stress"))
		stress(fd, atoi(argv[3]));
	else
		for (i = 2; i < argc; i++)
			once(fd, argv[i]);

	return 0;
}
