/* Laboratory units. Lengths are in micrometres and times in milliseconds, and the atom has the mass
 * 1, so no number is rescaled on input: only hbar is no longer 1. */
#ifndef WPG_INPUT_UNITS_UNITS_H
#define WPG_INPUT_UNITS_UNITS_H

#include "input/toml.h"
#include "wpg/system.h"

static inline bool wpg_has_units(const wpg_settings *settings) {
    return settings->kernel.nanokelvin > 0;
}

/* names.c: reads [units], if it is there, and adds the names of the units to the constants. */
wpg_status wpg_units_define(wpg_settings *settings, wpg_error *error);

/* Adds what there is to say about units to an error: of an unknown name, a missing energy, or
 * a gas whose length was given in metres. */
void wpg_units_advise(const wpg_settings *settings, wpg_error *error);

/* dimension.c: the power of mass in a number, or in a formula that compiles; NaN for zero, which
 * fits any. Refuses a formula whose parts do not fit each other. `variables` may be NULL. */
wpg_status wpg_mass_power(const wpg_settings *settings, const char *key, const wpg_toml_node *node,
                          const char *const *variables, double *power, wpg_error *error);

/* With [units], refuses a value that is an energy where it should not be, or the reverse. */
wpg_status wpg_units_check(const wpg_settings *settings, const char *key, bool is_energy,
                           const wpg_toml_node *node, const char *const *variables,
                           wpg_error *error);

/* confinement.c: sets c, and c(t), from model.scattering_length and model.omega_perp. The output
 * times are known. */
wpg_status wpg_confinement_apply(wpg_settings *settings, wpg_error *error);

static inline bool wpg_takes_default_bins(const wpg_settings *settings) {
    return wpg_has_units(settings) && settings->measure.x.count == 0 &&
           settings->measure.theta.count == 0;
}

/* default_bins.c: gives such an input bins in x and theta, as if the user had. */
void wpg_choose_default_bins(wpg_settings *settings, const wpg_system *system);

#endif
