/* The [units] table, and the names that it lends to formulas. */
#include <stdio.h>
#include <string.h>

#include "formula/formula_text.h"
#include "input/record.h"
#include "input/units/atoms.h"
#include "input/units/units.h"
#include "support/spelling.h"

/* In SI units (CODATA 2018). */
#define HBAR 1.0545718176461565e-34
#define BOLTZMANN 1.380649e-23
#define ATOMIC_MASS 1.66053906660e-27
#define BOHR_RADIUS 5.29177210903e-11

/* What holds a mass is given for an atom of one atomic mass unit. */
static const struct {
    const char *name;
    double value;
    bool has_mass;
} units[] = {{"hbar", 1e9 * HBAR / ATOMIC_MASS, true},
             {"nK", 1e-3 * BOLTZMANN / ATOMIC_MASS, true},
             {"uK", BOLTZMANN / ATOMIC_MASS, true},
             {"m", 0, true}, /* the atom's own, which is 1 */
             {"a0", 1e6 * BOHR_RADIUS, false},
             {"nm", 1e-3, false},
             {"um", 1, false},
             {"mm", 1e3, false},
             {"us", 1e-3, false},
             {"ms", 1, false},
             {"sec", 1e3, false},
             {"Hz", 1e-3, false},
             {"kHz", 1, false}};
enum { HBAR_ROW, NANOKELVIN_ROW, UNIT_COUNT = sizeof units / sizeof *units };

/* Far below any quasiparticle's, and far above any atom's in kilograms or grams. */
static const double LEAST_MASS = 1e-12;

/* In um. No cloud is so short, but one whose ends were given in metres is. */
static const double LEAST_LENGTH = 0.01;

static double value_of(size_t row, double mass) {
    return !units[row].has_mass ? units[row].value : units[row].value ? units[row].value / mass : 1;
}

static bool is_given(const wpg_settings *settings) {
    const wpg_record *record = settings->record;
    bool given = wpg_is_given(settings, "units.atom") || wpg_is_given(settings, "units.mass");
    for (size_t i = 0; i < record->table_count; i++) {
        given = given || strcmp(record->tables[i].name, "units") == 0;
    }
    return given;
}

static wpg_status refuse_clashes(const wpg_constants *constants, wpg_error *error) {
    for (size_t row = 0; row < UNIT_COUNT; row++) {
        const char *name = units[row].name;
        if (wpg_constants_find(constants, name, strlen(name)) < constants->count) {
            char key[32];
            snprintf(key, sizeof key, "constants.%s", name);
            return wpg_fail_input(error, key,
                                  "with [units], %s is built in; remove this definition, or choose "
                                  "another name",
                                  name);
        }
    }
    return WPG_OK;
}

static wpg_status read_mass(wpg_settings *settings, wpg_error *error) {
    const bool named = wpg_is_given(settings, "units.atom");
    if (!named && !wpg_is_given(settings, "units.mass")) {
        return wpg_fail_missing("units.atom", "give mass, in atomic mass units", error);
    }
    const wpg_key *key = wpg_key_named(named ? "units.atom" : "units.mass");
    const wpg_toml_node *node = wpg_entry_of(settings, key)->node;
    if (!named && node->text) {
        WPG_TRY(wpg_constants_resolve_for(settings, node->text, error));
    }
    WPG_TRY(wpg_value_store(settings, key, node, error));
    if (named) {
        settings->units.mass = wpg_atom_masses[settings->units.atom];
    }
    if (settings->units.mass < LEAST_MASS) {
        return wpg_fail_input(error, key->name,
                              "%g is too small; give it in atomic mass units, as 86.909 for Rb87",
                              settings->units.mass);
    }
    return WPG_OK;
}

wpg_status wpg_units_define(wpg_settings *settings, wpg_error *error) {
    if (!is_given(settings)) {
        return WPG_OK;
    }
    WPG_TRY(refuse_clashes(&settings->constants, error));
    WPG_TRY(read_mass(settings, error));
    const double mass = settings->units.mass;
    for (size_t row = 0; row < UNIT_COUNT; row++) {
        WPG_TRY(wpg_constants_add_unit(settings, units[row].name, value_of(row, mass),
                                       units[row].has_mass, error));
    }
    settings->kernel.hbar = value_of(HBAR_ROW, mass);
    settings->kernel.nanokelvin = value_of(NANOKELVIN_ROW, mass);
    return WPG_OK;
}

static bool misses_a_unit(const char *message) {
    for (size_t row = 0; row < UNIT_COUNT; row++) {
        char complaint[32];
        snprintf(complaint, sizeof complaint, "unknown name '%s'", units[row].name);
        if (strstr(message, complaint)) {
            return true;
        }
    }
    return false;
}

void wpg_units_advise(const wpg_settings *settings, wpg_error *error) {
    char *message = error->message;
    const size_t size = sizeof error->message;
    const wpg_key *key = wpg_key_named(error->key);
    const double length = settings->initial.local.region[1] - settings->initial.local.region[0];
    if (!is_given(settings) && misses_a_unit(message)) {
        wpg_append_text(message, size,
                        ". For laboratory units add [units], with for example atom = \"Rb87\"");
    } else if (wpg_has_units(settings) && strstr(message, "unknown name '")) {
        for (size_t row = 0; row < UNIT_COUNT; row++) {
            wpg_append_text(message, size, "%s %s", row ? "," : ". [units] adds", units[row].name);
        }
        wpg_append_text(message, size, "; nK and uK are energies, and need no Boltzmann constant");
    } else if (wpg_has_units(settings) && strstr(message, "is not ASCII")) {
        wpg_append_text(message, size, ", u for micro, as in um and uK, and hbar");
    } else if (wpg_has_units(settings) && length > 0 && length < LEAST_LENGTH) {
        wpg_append_text(message, size, ". The gas is only %g um long; a bare length is in um",
                        length);
    } else if (wpg_has_units(settings) && key && key->is_energy &&
               !wpg_is_given(settings, key->name)) {
        wpg_append_text(message, size, ". With [units] an energy needs its unit, as in \"150*nK\"");
    }
}
