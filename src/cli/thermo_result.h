/* What wpg_thermo finds out about one place of an input's initial state. */
#ifndef WPG_CLI_THERMO_RESULT_H
#define WPG_CLI_THERMO_RESULT_H

#include "wpg/system.h"
#include "wpg/transport.h"

/* Zeroed, it is empty. */
typedef struct {
    const wpg_settings *settings;
    wpg_system system; /* without forces; its sampler has a profile, and cannot draw */
    double x;          /* on a ring, within it */
    wpg_transport *transport;
    wpg_transport_summary summary;
    wpg_onsager onsager;
    wpg_charge_transport charges[WPG_MAX_CHARGES];
    double error;                      /* the largest of theirs */
    char notes[2048], warnings[16384]; /* one a line */
} wpg_thermo_result;

/* Borrows `settings`. Errors come located. Release the result even after a failure. */
wpg_status wpg_thermo_result_set(wpg_thermo_result *result, const wpg_settings *settings, double x,
                                 wpg_error *error);
void wpg_thermo_result_release(wpg_thermo_result *result);

/* To standard output; in thermo_print.c. */
void wpg_thermo_result_print_table(const wpg_thermo_result *result);
void wpg_thermo_result_print_json(const wpg_thermo_result *result);

#endif
