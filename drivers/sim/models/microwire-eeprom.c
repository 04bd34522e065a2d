// SPDX-License-Identifier: GPL-2.0-only
/*
 * Simulated 93xx Microwire EEPROMs.
 *
 * They behave like ST's M93Cx6, which executes a write only after the exact number of
 * clocks. Their timing is that of Microchip's slower 93LCS56/66, except for one part that
 * has the timing of Fairchild's FM93C56L.
 */

#include <linux/bits.h>
#include <linux/container_of.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "models.h"
#include "spi-port.h"

#define M93_BYTES_MAX		2048
#define M93_CYCLE_US		5000
#define M93_STATUS_DELAY_NS	500
#define FM93_STATUS_DELAY_NS	1000
#define M93_OUTPUT_DELAY_NS	400
/* How often a selected chip checks whether the value "stuck-busy" has been cleared. */
#define M93_STUCK_POLL_NS	(100 * NSEC_PER_USEC)

/*
 * The head of an instruction: the start bit, the opcode, and two address bits that extend
 * opcode 0.
 */
#define M93_HEAD_CLOCKS		5

/*
 * The first four are opcode 0, in the order of the two bits that extend it. Opcodes 1 to 3
 * follow.
 */
enum m93_instruction {
	M93_EWDS,
	M93_WRAL,
	M93_ERAL,
	M93_EWEN,
	M93_WRITE,
	M93_READ,
	M93_ERASE,
	M93_INSTRUCTIONS
};

enum m93_phase {
	M93_START,
	M93_HEAD,
	M93_ADDRESS,
	/* Receiving the data of a write, if there is any, and then waiting for CS to fall. */
	M93_PROGRAM,
	M93_SEND,
	M93_DONE,
};

struct m93_part {
	unsigned int bytes;
	/* In the x16 organisation. The 93C56 and 93C76 have one more address bit than they need. */
	unsigned int address_bits;
	const struct sim_spi_timing *timing;
	s32 status_delay_ns;
};

struct m93_chip {
	struct sim_spi_port port;
	struct sim_event status;
	struct sim_device *dev;

	enum m93_phase phase;
	enum m93_instruction instruction;
	/*
	 * The number of rising clock edges from the start bit on, and the number that ends
	 * the phase.
	 */
	u32 clocks;
	u32 phase_end;
	unsigned int word_bytes;
	unsigned int address_bits;
	unsigned int offset;
	/* What is left of the word being sent, from bit 15 down. */
	u16 out;
	bool first_word;
	/* A start bit during a write cycle has been reported in this frame. */
	bool busy_reported;

	/* From a write cycle until the next start bit, DO shows ready or busy while CS is high. */
	bool shows_status;
	bool in_cycle;
	s64 cycle_end;

	/* Settings and counters for simctl; see Documentation/models/spi.md. */
	s32 org;
	s32 sequential;
	s32 status_delay_ns;
	s32 cycle_us[M93_INSTRUCTIONS];
	s32 stuck_busy;
	s32 worn;
	s32 write_enabled;
	s32 executed[M93_INSTRUCTIONS];
	s32 refused;
	s32 aborts;

	u8 memory[M93_BYTES_MAX];
};

static const struct sim_spi_timing m93_timing = {
	.half_period = 250,
	.cs_setup = 50,
	.cs_inactive = 250,
	.data_setup = 100,
	.data_hold = 100,
	.output_delay = M93_OUTPUT_DELAY_NS,
	.output_disable = 100,
};

/*
 * The FM93C56L's timing at 2.7 V. Its clock needs only 1 us high or low, but may not exceed
 * 250 kHz, so the half period here is 2 us.
 */
static const struct sim_spi_timing fm93_timing = {
	.half_period = 2000,
	.cs_setup = 200,
	.cs_inactive = 1000,
	.data_setup = 400,
	.data_hold = 400,
	.output_delay = 2000,
	.output_disable = 400,
};

/* End the write cycle if its time is up, and return whether it is still running. */
static bool m93_busy(struct m93_chip *chip, s64 now)
{
	if (now >= chip->cycle_end && !chip->stuck_busy)
		chip->in_cycle = false;

	return chip->in_cycle;
}

/* Drive DO low for busy or high for ready. While busy, schedule the next update. */
static void m93_show_status(struct sim_event *event, s64 now)
{
	struct m93_chip *chip = container_of(event, struct m93_chip, status);
	bool busy = m93_busy(chip, now);

	sim_spi_output(&chip->port, now, busy ? SIM_LOW : SIM_HIGH, 0);
	if (busy)
		sim_schedule(event, now < chip->cycle_end ? chip->cycle_end :
							    now + M93_STUCK_POLL_NS);
}

static void m93_enter(struct m93_chip *chip, enum m93_phase phase, unsigned int clocks)
{
	chip->phase = phase;
	chip->phase_end = chip->clocks + clocks;
}

static void m93_wait_for_start(struct m93_chip *chip)
{
	chip->clocks = 0;
	m93_enter(chip, M93_START, 1);
}

static void m93_start_bit(struct m93_chip *chip, s64 now)
{
	if (m93_busy(chip, now)) {
		if (!chip->busy_reported)
			sim_violation(chip->dev, now, "start bit while busy",
				      chip->cycle_end - now);
		chip->busy_reported = true;
		m93_wait_for_start(chip);
		return;
	}

	if (chip->shows_status) {
		chip->shows_status = false;
		sim_cancel(&chip->status);
		sim_spi_output(&chip->port, now, SIM_RELEASE, chip->port.timing.output_delay);
	}
	m93_enter(chip, M93_HEAD, M93_HEAD_CLOCKS - 1);
}

static void m93_address_done(struct m93_chip *chip, s64 now)
{
	u32 address = chip->port.in & (BIT(chip->address_bits) - 1);

	chip->offset = address * chip->word_bytes & (chip->dev->memory_size - 1);

	switch (chip->instruction) {
	case M93_READ:
		chip->executed[M93_READ]++;
		chip->first_word = true;
		sim_spi_send(&chip->port, now, 0);
		m93_enter(chip, M93_SEND, 1);
		break;
	case M93_EWEN:
	case M93_EWDS:
		chip->executed[chip->instruction]++;
		chip->write_enabled = chip->instruction == M93_EWEN;
		m93_enter(chip, M93_DONE, 0);
		break;
	case M93_WRITE:
	case M93_WRAL:
		m93_enter(chip, M93_PROGRAM, chip->word_bytes * BITS_PER_BYTE);
		break;
	default:
		m93_enter(chip, M93_PROGRAM, 0);
	}
}

/* Start to send the next word of a READ, or release DO if sequential reads are off. */
static void m93_next_word(struct m93_chip *chip, s64 now)
{
	const u8 *word = chip->memory + chip->offset;

	if (chip->first_word) {
		chip->first_word = false;
		sim_listen(&chip->port.mosi, false);
	} else if (!chip->sequential) {
		sim_spi_output(&chip->port, now, SIM_RELEASE, chip->port.timing.output_delay);
		m93_enter(chip, M93_DONE, 0);
		return;
	}

	chip->out = word[0] << 8 | word[chip->word_bytes - 1];
	chip->offset = (chip->offset + chip->word_bytes) & (chip->dev->memory_size - 1);
	m93_enter(chip, M93_SEND, chip->word_bytes * BITS_PER_BYTE);
	sim_spi_send(&chip->port, now, chip->out >> 15);
}

/* Handle the last clock of a phase. This is out of line to keep the other edges fast. */
static noinline void m93_end_phase(struct m93_chip *chip, s64 now)
{
	unsigned int head = chip->port.in & 0xf;

	switch (chip->phase) {
	case M93_START:
		if (head & 1)
			m93_start_bit(chip, now);
		else
			m93_wait_for_start(chip);
		break;
	case M93_HEAD:
		chip->instruction = head >> 2 ? M93_WRITE + (head >> 2) - 1 : head;
		m93_enter(chip, M93_ADDRESS, chip->address_bits - 2);
		break;
	case M93_ADDRESS:
		m93_address_done(chip, now);
		break;
	case M93_SEND:
		m93_next_word(chip, now);
		break;
	default:
		break;
	}
}

static void m93_clock(struct sim_pin *pin, s64 now, bool level)
{
	struct m93_chip *chip = container_of(pin, struct m93_chip, port.sck);

	if (!sim_spi_clock(&chip->port, now) || !level)
		return;

	if (chip->phase < M93_SEND)
		sim_spi_sample(&chip->port, now);

	if (++chip->clocks == chip->phase_end) {
		m93_end_phase(chip, now);
	} else if (chip->phase == M93_SEND) {
		chip->out <<= 1;
		sim_spi_send(&chip->port, now, chip->out >> 15);
	}
}

static void m93_store(struct m93_chip *chip)
{
	bool erase = chip->instruction == M93_ERASE || chip->instruction == M93_ERAL;
	bool all = chip->instruction == M93_WRAL || chip->instruction == M93_ERAL;
	unsigned int offset = all ? 0 : chip->offset;
	unsigned int end = all ? chip->dev->memory_size : offset + chip->word_bytes;
	u16 word = erase ? 0xffff : chip->port.in;

	for (; offset < end; offset += chip->word_bytes) {
		chip->memory[offset] = word >> 8;
		chip->memory[offset + chip->word_bytes - 1] = word;
	}
}

/* When CS falls, start the cycle of a write or erase that had the exact number of clocks. */
static void m93_end_frame(struct m93_chip *chip, s64 now)
{
	if (chip->phase != M93_PROGRAM &&
	    (chip->phase != M93_ADDRESS || chip->instruction == M93_READ))
		return;

	if (chip->phase != M93_PROGRAM || chip->clocks != chip->phase_end) {
		sim_violation(chip->dev, now, "wrong number of clocks", chip->clocks);
		chip->aborts++;
	} else if (!chip->write_enabled) {
		chip->refused++;
	} else {
		if (!chip->worn)
			m93_store(chip);
		chip->executed[chip->instruction]++;
		chip->cycle_end = now + (s64)chip->cycle_us[chip->instruction] * NSEC_PER_USEC;
		chip->in_cycle = true;
		chip->shows_status = true;
	}
}

static void m93_select(struct sim_pin *pin, s64 now, bool level)
{
	struct m93_chip *chip = container_of(pin, struct m93_chip, port.cs);
	const struct m93_part *part = chip->dev->model->data;

	if (!level) {
		sim_cancel(&chip->status);
		if (sim_spi_deselect(&chip->port, now)) {
			sim_spi_check_idle_level(&chip->port, now, false);
			m93_end_frame(chip, now);
		}
	} else if (sim_spi_select(&chip->port, now)) {
		chip->word_bytes = chip->org == 8 ? 1 : 2;
		chip->address_bits = chip->org == 8 ? part->address_bits + 1 : part->address_bits;
		chip->busy_reported = false;
		m93_wait_for_start(chip);
		if (chip->shows_status)
			sim_schedule(&chip->status, now + chip->status_delay_ns);
	}
}

static void m93_observe(struct sim_device *dev, s64 now)
{
	m93_busy(dev->state, now);
}

static void m93_power_on(struct sim_device *dev, s64 now)
{
	struct m93_chip *chip = dev->state;

	sim_spi_power_on(&chip->port);
	chip->write_enabled = 0;
	chip->in_cycle = false;
	chip->shows_status = false;
}

static int m93_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	const struct m93_part *part = dev->model->data;
	struct m93_chip *chip = dev->state;
	int i, ret;

	ret = sim_spi_init(&chip->port, dev, m93_select, m93_clock);
	if (ret)
		return ret;

	sim_event_init(&chip->status, dev, m93_show_status);
	chip->dev = dev;
	chip->port.timing = *part->timing;
	chip->org = 16;
	chip->sequential = 1;
	chip->status_delay_ns = part->status_delay_ns;
	for (i = 0; i < M93_INSTRUCTIONS; i++)
		chip->cycle_us[i] = M93_CYCLE_US;

	dev->memory = memset(chip->memory, 0xff, part->bytes);
	dev->memory_size = part->bytes;

	return 0;
}

#define M93_VALUE(name, member, min, max)	SIM_VALUE(name, struct m93_chip, member, min, max)
#define M93_COUNTER(name, member)		SIM_COUNTER(name, struct m93_chip, member)

static const struct sim_value m93_values[] = {
	M93_VALUE("org", org, 8, 16),
	M93_VALUE("sequential", sequential, 0, 1),
	M93_VALUE("output-delay-ns", port.timing.output_delay, 0, NSEC_PER_MSEC),
	M93_VALUE("status-delay-ns", status_delay_ns, 0, NSEC_PER_MSEC),
	M93_VALUE("write-us", cycle_us[M93_WRITE], 0, USEC_PER_SEC),
	M93_VALUE("erase-us", cycle_us[M93_ERASE], 0, USEC_PER_SEC),
	M93_VALUE("write-all-us", cycle_us[M93_WRAL], 0, USEC_PER_SEC),
	M93_VALUE("erase-all-us", cycle_us[M93_ERAL], 0, USEC_PER_SEC),
	M93_VALUE("stuck-busy", stuck_busy, 0, 1),
	M93_VALUE("worn", worn, 0, 1),
	M93_VALUE("write-enabled", write_enabled, 0, 1),
	M93_COUNTER("reads", executed[M93_READ]),
	M93_COUNTER("writes", executed[M93_WRITE]),
	M93_COUNTER("erases", executed[M93_ERASE]),
	M93_COUNTER("write-alls", executed[M93_WRAL]),
	M93_COUNTER("erase-alls", executed[M93_ERAL]),
	M93_COUNTER("enables", executed[M93_EWEN]),
	M93_COUNTER("disables", executed[M93_EWDS]),
	M93_COUNTER("refused", refused),
	M93_COUNTER("aborts", aborts),
	{ }
};

#define M93_MODEL(name, _bytes, _address_bits, _timing, _delay_ns) {	\
	.compatible = "fewwire,sim-" name,				\
	.size = sizeof(struct m93_chip),				\
	.data = &(const struct m93_part){				\
		.bytes = _bytes,					\
		.address_bits = _address_bits,				\
		.timing = _timing,					\
		.status_delay_ns = _delay_ns,				\
	},								\
	.values = m93_values,						\
	.setup = m93_setup,						\
	.power_on = m93_power_on,					\
	.observe = m93_observe,						\
}

const struct sim_model sim_93xx_models[] = {
	M93_MODEL("93c46", 128, 6, &m93_timing, M93_STATUS_DELAY_NS),
	M93_MODEL("93c56", 256, 8, &m93_timing, M93_STATUS_DELAY_NS),
	M93_MODEL("93c66", 512, 8, &m93_timing, M93_STATUS_DELAY_NS),
	M93_MODEL("93c76", 1024, 10, &m93_timing, M93_STATUS_DELAY_NS),
	M93_MODEL("93c86", 2048, 10, &m93_timing, M93_STATUS_DELAY_NS),
	M93_MODEL("fm93c56l", 256, 8, &fm93_timing, FM93_STATUS_DELAY_NS),
	{ }
};
