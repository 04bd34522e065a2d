// SPDX-License-Identifier: GPL-2.0-only
/*
 * player [UID] <CALLS >OUTCOMES
 *
 * Makes the system calls that tools/testing/lib/fewwire/fuzz.py has generated, and reports their
 * results. The calls' memory is at a fixed address, so the host can compute the pointers. The first
 * file that the calls open gets descriptor 3.
 */

#include <err.h>
#include <errno.h>
#include <grp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/*
 * Three regions of MEMORY_SIZE start here: the call's data, an inaccessible one and a read-only
 * one.
 */
#define MEMORY		((char *)0x10000000)
#define MEMORY_SIZE	0x10000

/* In the input, each call is followed by @len bytes, which are copied to MEMORY. */
struct call {
	uint64_t args[5];
	uint32_t op;
	uint32_t len;
	/* Signals interrupt the call at this interval. 0 means never. */
	uint64_t timeout_us;
};

/* If @changed is set, the outcome is followed by the call's @len bytes of MEMORY. */
struct outcome {
	int32_t result;
	uint32_t us;
	uint32_t changed;
};

static const long numbers[] = {
	SYS_openat, SYS_close, SYS_read, SYS_write, SYS_lseek, SYS_ioctl, SYS_socket, SYS_bind,
	SYS_setsockopt, SYS_ppoll,
};

static void interrupt(int signal)
{
	(void)signal;
}

static void set_timeout(uint64_t us)
{
	struct timeval time = { .tv_sec = us / 1000000, .tv_usec = us % 1000000 };

	setitimer(ITIMER_REAL, &(struct itimerval){ .it_interval = time, .it_value = time }, NULL);
}

static uint64_t now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);

	return now.tv_sec * 1000000ULL + now.tv_nsec / 1000;
}

static void play(const struct call *call)
{
	static char before[MEMORY_SIZE];
	const uint64_t *args = call->args;
	struct outcome outcome;
	uint64_t start;
	long ret;

	if (call->op >= sizeof(numbers) / sizeof(*numbers) || call->len > MEMORY_SIZE ||
	    fread(before, 1, call->len, stdin) != call->len)
		errx(2, "the calls are malformed");
	memcpy(MEMORY, before, call->len);

	set_timeout(call->timeout_us);
	start = now_us();
	ret = syscall(numbers[call->op], (long)args[0], (long)args[1], (long)args[2], (long)args[3],
		      (long)args[4]);
	outcome.result = ret == -1 ? -errno : ret;
	outcome.us = now_us() - start;
	set_timeout(0);

	outcome.changed = !!memcmp(before, MEMORY, call->len);
	fwrite(&outcome, sizeof(outcome), 1, stdout);
	if (outcome.changed)
		fwrite(MEMORY, 1, call->len, stdout);
}

int main(int argc, char **argv)
{
	struct call call;

	closefrom(3);
	if (argc > 1 && (setgroups(0, NULL) || setgid(atoi(argv[1])) || setuid(atoi(argv[1]))))
		err(2, "%s", argv[1]);

	if (mmap(MEMORY, 3 * MEMORY_SIZE, PROT_NONE,
		 MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) != MEMORY ||
	    mprotect(MEMORY, MEMORY_SIZE, PROT_READ | PROT_WRITE) ||
	    mprotect(MEMORY + 2 * MEMORY_SIZE, MEMORY_SIZE, PROT_READ))
		err(2, "memory");
	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = interrupt }, NULL);

	while (fread(&call, sizeof(call), 1, stdin))
		play(&call);
	if (fflush(stdout) || ferror(stdout))
		err(2, "standard output");

	return 0;
}
