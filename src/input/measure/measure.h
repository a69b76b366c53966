/* The parts of [measure] that need more than a row in the table of keys. */
#ifndef WPG_INPUT_MEASURE_MEASURE_H
#define WPG_INPUT_MEASURE_MEASURE_H

#include "input/record.h"
#include "measure/charge.h"
#include "wpg/system.h"

#define WPG_CHARGES_KEY "measure.charges"

/* charges.c: files one charge under its name, in place of any that had that name. The error has no
 * key. */
wpg_status wpg_charges_define(wpg_settings *settings, const char *name, wpg_entry entry,
                              wpg_error *error);

/* Checks and compiles those that were filed. */
wpg_status wpg_charges_store(wpg_settings *settings, const wpg_key *key, wpg_error *error);

/* The number of the charge that `name` stands for in measure.correlations; -1 if there is none. */
int wpg_charges_find(const wpg_named_charges *charges, const char *name);

/* An item of measure.correlations: a power, or a name in quotes. */
wpg_dataset_name wpg_charge_as_toml(const wpg_measure_spec *measure, int charge);

void wpg_charges_release(wpg_named_charges *charges);

/* rules.c */
wpg_status wpg_apply_measure_rules(wpg_settings *settings, wpg_error *error);

/* transfer_range.c: gives an input with cuts its measure.transfer, as if the user had. */
void wpg_choose_transfer_range(wpg_settings *settings, const wpg_system *system);

#endif
