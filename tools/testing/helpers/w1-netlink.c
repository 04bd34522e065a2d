// SPDX-License-Identifier: GPL-2.0-only
/*
 * w1-netlink FILE: has the w1 core reset its first wire and write the file's bytes to
 * it, and waits until that is done.
 */

#include <err.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include <linux/connector.h>
#include <linux/netlink.h>

/* The kernel exports no header for these; see its Documentation/w1/w1-netlink.rst. */
#define W1_MASTER_CMD	4
#define W1_CMD_WRITE	1
#define W1_CMD_RESET	5
#define W1_MAX_DATA	16000

struct w1_command {
	uint8_t cmd;
	uint8_t reserved;
	uint16_t len;
};

struct w1_request {
	uint8_t type;
	uint8_t status;
	uint16_t len;
	uint32_t master[2];
	struct w1_command reset;
	struct w1_command write;
	uint8_t data[W1_MAX_DATA];
};

int main(int argc, char **argv)
{
	static uint32_t buffer[CONNECTOR_MAX_MSG_SIZE / sizeof(uint32_t)];
	struct nlmsghdr *header = (struct nlmsghdr *)buffer;
	struct cn_msg *message = NLMSG_DATA(header);
	struct w1_request *request = (struct w1_request *)message->data;
	int fd = socket(AF_NETLINK, SOCK_DGRAM, NETLINK_CONNECTOR), replies;
	FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;

	if (fd < 0 || !file)
		errx(EXIT_FAILURE, "bad arguments, or no connector");

	request->type = W1_MASTER_CMD;
	request->master[0] = 1;
	request->reset.cmd = W1_CMD_RESET;
	request->write.cmd = W1_CMD_WRITE;
	request->write.len = fread(request->data, 1, sizeof(request->data), file);
	request->len = 2 * sizeof(struct w1_command) + request->write.len;
	message->id = (struct cb_id){ CN_W1_IDX, CN_W1_VAL };
	message->len = sizeof(*request) - sizeof(request->data) + request->write.len;
	header->nlmsg_type = NLMSG_DONE;
	header->nlmsg_len = NLMSG_LENGTH(sizeof(*message) + message->len);

	if (send(fd, buffer, header->nlmsg_len, 0) < 0)
		err(EXIT_FAILURE, "send");

	/* Each of the two commands sends a status reply. */
	for (replies = 0; replies < 2; replies++)
		if (recv(fd, buffer, sizeof(buffer), 0) < 0)
			err(EXIT_FAILURE, "recv");

	return EXIT_SUCCESS;
}
