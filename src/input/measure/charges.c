/* The table measure.charges: names, and their formulas. */
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "input/measure/measure.h"
#include "input/model/species.h"
#include "support/spelling.h"

/* Shell patterns of names whose datasets could be taken for others. */
static const struct {
    const char *pattern, *reason;
} reserved[] = {
    {"particle", "particle_current is built in"},
    {"momentum", "momentum_density is built in"},
    {"energy", "energy_density is built in"},
    {"species", "species_density is kept for mixtures"},
    {"[ECS]_*", "E_, C_ and S_ begin the names of correlations"},
    {"err", "_err ends the names of error bars"},
    {"*_err", "_err ends the names of error bars"},
};

static wpg_status check_name(const char *name, wpg_error *error) {
    const size_t length = wpg_name_length(name);
    if (length == 0 || name[length] || length > WPG_LONGEST_CHARGE_NAME || *name == '_') {
        return wpg_fail(error, WPG_BAD_INPUT,
                        "a charge's name has up to %d letters, digits and _, and starts with a "
                        "letter",
                        WPG_LONGEST_CHARGE_NAME);
    }
    for (size_t i = 0; i < sizeof reserved / sizeof *reserved; i++) {
        if (fnmatch(reserved[i].pattern, name, 0) == 0) {
            return wpg_fail(error, WPG_BAD_INPUT, "%s; give this charge another name",
                            reserved[i].reason);
        }
    }
    return WPG_OK;
}

/* They are kept in order of their names, so that their order in the input has no bearing on the
 * layout of a file. */
wpg_status wpg_charges_define(wpg_settings *settings, const char *name, wpg_entry entry,
                              wpg_error *error) {
    wpg_named_charges *charges = &settings->measure.charges;
    wpg_charge_entry *entries = settings->record->charges;
    WPG_TRY(check_name(name, error));
    size_t place = 0;
    while (place < charges->count && strcmp(charges->items[place].name, name) < 0) {
        place++;
    }
    if (wpg_charges_find(charges, name) < 0) {
        if (charges->count == WPG_MAX_CHARGES) {
            return wpg_fail(error, WPG_BAD_INPUT, "the limit is %d charges; give fewer",
                            WPG_MAX_CHARGES);
        }
        const size_t later = charges->count++ - place;
        memmove(charges->items + place + 1, charges->items + place, later * sizeof *charges->items);
        memmove(entries + place + 1, entries + place, later * sizeof *entries);
    }
    snprintf(charges->items[place].name, sizeof charges->items->name, "%s", name);
    snprintf(entries[place].key, sizeof entries->key, WPG_CHARGES_KEY ".%s", name);
    entries[place].entry = entry;
    return WPG_OK;
}

wpg_status wpg_charges_store(wpg_settings *settings, const wpg_key *key, wpg_error *error) {
    for (size_t k = 0; k < settings->measure.charges.count; k++) {
        wpg_named_charge *charge = &settings->measure.charges.items[k];
        const wpg_charge_entry *given = &settings->record->charges[k];
        const wpg_key own = {.name = given->key,
                             .offset = (size_t)((char *)&charge->source - (char *)settings),
                             .type = WPG_KEY_FORMULA,
                             .words = key->words,
                             .species = key->species};
        WPG_TRY(wpg_value_store(settings, &own, given->entry.node, error));
        const char *const variables[] = {"theta", wpg_numbered_species(settings) > 0 ? "s" : NULL,
                                         NULL};
        charge->formula = wpg_formula_new(&charge->source, variables, error);
        if (!charge->formula) {
            return error->status;
        }
    }
    return WPG_OK;
}

int wpg_charges_find(const wpg_named_charges *charges, const char *name) {
    for (size_t k = 0; k < charges->count; k++) {
        if (strcmp(charges->items[k].name, name) == 0) {
            return WPG_FIRST_NAMED + (int)k;
        }
    }
    return -1;
}

wpg_dataset_name wpg_charge_as_toml(const wpg_measure_spec *measure, int charge) {
    wpg_dataset_name item;
    if (charge < WPG_FIRST_NAMED) {
        snprintf(item.text, sizeof item.text, "%d", charge);
    } else {
        snprintf(item.text, sizeof item.text, "\"%s\"",
                 measure->charges.items[charge - WPG_FIRST_NAMED].name);
    }
    return item;
}

void wpg_charges_release(wpg_named_charges *charges) {
    for (size_t k = 0; k < charges->count; k++) {
        free((void *)charges->items[k].source.text);
        wpg_formula_free(charges->items[k].formula);
    }
    *charges = (wpg_named_charges){0};
}
