// SPDX-License-Identifier: GPL-2.0-only
/*
 * The uPD72042's serial interface to the host, and its RESET pin.
 *
 * A timing violation corrupts the current byte. A byte being written is lost, and the
 * remaining bits of a byte being read are ones.
 */

#include "upd72042.h"

#define SIM_UPD_SCK_WIDTH_NS	400
#define SIM_UPD_SI_SETUP_NS	100
#define SIM_UPD_SI_HOLD_NS	400
#define SIM_UPD_FRAME_SETUP_NS	50
#define SIM_UPD_FRAME_HOLD_NS	400
#define SIM_UPD_RESET_NS	6000

/* Report a violation of @rule and return true if less than @min has passed since @since. */
static bool sim_upd_too_short(struct sim_upd *chip, s64 now, s64 since, s64 min, const char *rule)
{
	if (now - since >= min)
		return false;

	sim_violation(chip->dev, now, rule, now - since);

	return true;
}

void sim_upd_serial_output(struct sim_event *event, s64 now)
{
	struct sim_upd *chip = event->dev->state;

	sim_drive(chip->two_wire ? &chip->serial.si : &chip->serial.so, chip->serial.next);
}

static u8 sim_upd_bit_mask(const struct sim_upd *chip)
{
	return chip->msb_first ? 0x80 >> chip->serial.bits : 1 << chip->serial.bits;
}

static void sim_upd_sck_fall(struct sim_upd *chip, s64 now)
{
	struct sim_upd_serial *serial = &chip->serial;
	enum sim_drive drive;

	serial->sck_fell = now;
	if (sim_upd_too_short(chip, now, serial->sck_rose, SIM_UPD_SCK_WIDTH_NS,
			      "SCK high is under 400 ns") ||
	    sim_upd_too_short(chip, now, serial->restarted_at, SIM_UPD_FRAME_SETUP_NS,
			      "CS or C/D set-up is under 50 ns"))
		serial->corrupt = true;
	if (!serial->reading)
		return;

	if (!serial->bits)
		serial->byte = sim_upd_read(chip, now, SIM_UPD_CONTROL_REGISTER(serial->control));

	drive = serial->corrupt || serial->byte & sim_upd_bit_mask(chip) ? SIM_HIGH : SIM_LOW;
	if (drive != serial->next) {
		serial->next = drive;
		sim_schedule(&serial->output, now + chip->output_ns);
	}
}

static void sim_upd_sck_rise(struct sim_upd *chip, s64 now)
{
	struct sim_upd_serial *serial = &chip->serial;
	bool lost;

	serial->sck_rose = now;
	if (sim_upd_too_short(chip, now, serial->sck_fell, SIM_UPD_SCK_WIDTH_NS,
			      "SCK low is under 400 ns"))
		serial->corrupt = true;

	if (!serial->reading) {
		if (sim_upd_too_short(chip, now, serial->si_changed, SIM_UPD_SI_SETUP_NS,
				      "SI set-up is under 100 ns"))
			serial->corrupt = true;
		serial->sampled = now;
		serial->byte &= ~sim_upd_bit_mask(chip);
		if (sim_level(&serial->si))
			serial->byte |= sim_upd_bit_mask(chip);
	}
	if (++serial->bits < 8)
		return;

	lost = serial->corrupt;
	serial->corrupt = false;
	serial->bits = 0;
	if (serial->reading || lost)
		return;

	if (sim_level(&serial->cd))
		serial->control = serial->byte;
	else
		sim_upd_write(chip, now, SIM_UPD_CONTROL_REGISTER(serial->control), serial->byte);
}

static void sim_upd_sck_edge(struct sim_pin *pin, s64 now, bool level)
{
	if (level)
		sim_upd_sck_rise(pin->dev->state, now);
	else
		sim_upd_sck_fall(pin->dev->state, now);
}

static void sim_upd_si_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_upd *chip = pin->dev->state;
	struct sim_upd_serial *serial = &chip->serial;

	serial->si_changed = now;
	if (sim_upd_too_short(chip, now, serial->sampled, SIM_UPD_SI_HOLD_NS,
			      "SI hold is under 400 ns") && serial->bits)
		serial->corrupt = true;
}

/* Reset the bit counter, and enter the mode that CS, C/D and RESET select. */
void sim_upd_serial_restart(struct sim_upd *chip, s64 now)
{
	struct sim_upd_serial *serial = &chip->serial;

	serial->selected = !sim_level(&serial->cs) && sim_level(&serial->reset);
	serial->reading = !sim_level(&serial->cd) && SIM_UPD_CONTROL_READS(serial->control);
	serial->restarted_at = now;
	serial->corrupt = false;
	serial->bits = 0;
	serial->next = serial->selected && !chip->two_wire ? SIM_HIGH : SIM_RELEASE;

	sim_cancel(&serial->output);
	sim_drive(&serial->so, serial->next);
	sim_drive(&serial->si, SIM_RELEASE);
	sim_listen(&serial->sck, serial->selected);
	sim_listen(&serial->cd, serial->selected);
	sim_listen(&serial->si, serial->selected && !serial->reading);
}

static void sim_upd_cs_cd_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_upd *chip = pin->dev->state;

	if (chip->serial.selected)
		sim_upd_too_short(chip, now, chip->serial.sck_rose, SIM_UPD_FRAME_HOLD_NS,
				  "CS or C/D hold is under 400 ns");
	sim_upd_serial_restart(chip, now);
}

static void sim_upd_reset_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_upd *chip = pin->dev->state;

	if (level) {
		sim_upd_too_short(chip, now, chip->serial.reset_fell, SIM_UPD_RESET_NS,
				  "RESET low is under 6000 ns");
	} else {
		chip->serial.reset_fell = now;
		chip->resets++;
		sim_upd_hard_reset(chip);
	}
	sim_upd_serial_restart(chip, now);
}

int sim_upd_serial_pins(struct sim_upd *chip)
{
	struct sim_upd_serial *serial = &chip->serial;
	int ret;

	ret = sim_pin_init(&serial->sck, chip->dev, sim_upd_sck_edge);
	if (ret)
		return ret;

	ret = sim_pin_init(&serial->si, chip->dev, sim_upd_si_edge);
	if (ret)
		return ret;

	ret = sim_pin_init(&serial->so, chip->dev, NULL);
	if (ret)
		return ret;

	ret = sim_pin_init(&serial->cs, chip->dev, sim_upd_cs_cd_edge);
	if (ret)
		return ret;

	ret = sim_pin_init(&serial->cd, chip->dev, sim_upd_cs_cd_edge);
	if (ret)
		return ret;

	return sim_pin_init(&serial->reset, chip->dev, sim_upd_reset_edge);
}
