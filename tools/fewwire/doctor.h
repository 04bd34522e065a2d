/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of the "doctor" verb.
 */
#ifndef DOCTOR_H
#define DOCTOR_H

#include "overlays.h"

/*
 * doctor-findings.c: each report_*() prints one finding, between findings_begin() and
 * findings_end(). @id identifies the kind of finding in JSON. A return value of false means a
 * fault, here and for the check functions below.
 */
void findings_begin(bool json);
void findings_end(bool ok);
PRINTF(2, 3) bool report_ok(const char *subject, const char *format, ...);
PRINTF(3, 4) void report_note(const char *id, const char *subject, const char *format, ...);
PRINTF(4, 5) bool report_fault(const char *id, const char *subject, const char *remedy,
			       const char *format, ...);
bool report_explanation(const char *id, const char *subject, const char *explanation);

/* doctor-install.c */
bool module_is_installed(const char *release, const char *module);
bool check_installation(void);

/*
 * doctor-overlay.c: if @type is not NULL, only the overlays for that type of bus are checked.
 * @bus_is_running is true if at least one bus of that type, or of any type for NULL, is running.
 */
bool check_overlays(const struct bus_type *type, bool bus_is_running);

/* doctor-bus.c */
bool check_bus(const struct active_bus *bus);

#endif /* DOCTOR_H */
