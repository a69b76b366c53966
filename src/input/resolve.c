/* Decides which keys apply, fills in defaults and stores every value. */
#include <stdio.h>
#include <string.h>

#include "input/record.h"
#include "model/models.h"
#include "support/check.h"
#include "support/spelling.h"

static const char CONFINEMENT_FIXES[] = "give c, or scattering_length with omega_perp";
static const char FILLING_FIXES[] = "filling fixes the whole state, so keep one";
static const char TRAP_SHAPES[] = "the trap before the quench shapes the cloud only with number or "
                                  "mu; a force during the run goes under [potential]";

/* Keys that exclude each other. One given by --set displaces the file's other. */
static const struct {
    const char *one, *other, *cure;
    bool one_stays; /* too large a change to follow from setting the other */
} rivals[] = {
    {"units.atom", "units.mass", "either one gives the mass, so keep one", false},
    {"model.c", "model.scattering_length", CONFINEMENT_FIXES, false},
    {"model.c", "model.omega_perp", CONFINEMENT_FIXES, false},
    {"system.ring", "initial.region", "a ring is filled whole; cut parts out with remove", true},
    {"initial.density", "initial.mu", "either one fixes the state, so keep one", false},
    {"initial.rho", "initial.temperature", "rho fixes the whole state, so keep one", false},
    {"initial.rho", "initial.density", "rho fixes the whole state, so keep one", false},
    {"initial.rho", "initial.mu", "rho fixes the whole state, so keep one", false},
    {"initial.filling", "initial.rho", "either one fixes the whole state, so keep one", false},
    {"initial.filling", "initial.temperature", FILLING_FIXES, false},
    {"initial.filling", "initial.density", FILLING_FIXES, false},
    {"initial.filling", "initial.mu", FILLING_FIXES, false},
    {"initial.filling", "initial.number", FILLING_FIXES, false},
    {"initial.rho", "initial.number", "rho fixes the whole state, so keep one", false},
    {"initial.density", "initial.number", "either one fixes the state, so keep one", false},
    {"initial.mu", "initial.number", "either one fixes the state, so keep one", false},
    {"initial.density", "initial.potential", TRAP_SHAPES, false},
    {"initial.rho", "initial.potential", TRAP_SHAPES, false},
    {"initial.filling", "initial.potential", TRAP_SHAPES, false},
    {"initial.x", "initial.bare", "give physical or bare positions, not both", false},
    {"time.times", "time.end", "give times, or end with outputs", false},
    {"time.times", "time.outputs", "give times, or end with outputs", false},
};

/* With it go the file's keys that need it. */
static void displace(wpg_settings *settings, const char *name) {
    *wpg_entry_named(settings, name) = (wpg_entry){0};
    for (const wpg_key *key = wpg_keys(); key < wpg_keys() + wpg_key_count(); key++) {
        if (key->owner && strcmp(key->owner, name) == 0 &&
            wpg_entry_of(settings, key)->origin == WPG_FROM_FILE) {
            displace(settings, key->name);
        }
    }
}

/* A script that turns a Metropolis file into a local state has the trap in its mu already, since
 * local states once had no potential. */
static void drop_metropolis_potential(wpg_settings *settings) {
    if (wpg_entry_named(settings, "initial.particles")->origin == WPG_FROM_FILE &&
        wpg_entry_named(settings, "initial.potential")->origin == WPG_FROM_FILE &&
        wpg_entry_named(settings, "initial.mu")->origin == WPG_FROM_SET) {
        displace(settings, "initial.potential");
    }
}

wpg_status wpg_settle_rivals(wpg_settings *settings, wpg_error *error) {
    drop_metropolis_potential(settings);

    for (size_t i = 0; i < sizeof rivals / sizeof *rivals; i++) {
        const wpg_entry *one = wpg_entry_named(settings, rivals[i].one);
        const wpg_entry *other = wpg_entry_named(settings, rivals[i].other);
        if (one->origin == WPG_ABSENT || other->origin == WPG_ABSENT) {
            continue;
        }
        if (one->origin > other->origin) {
            displace(settings, rivals[i].other);
        } else if (other->origin > one->origin && !rivals[i].one_stays) {
            displace(settings, rivals[i].one);
        } else {
            return wpg_fail_input(error, rivals[i].other, "cannot be given with %s: %s",
                                  rivals[i].one, rivals[i].cure);
        }
    }
    return WPG_OK;
}

static bool has_rival(const wpg_settings *settings, const wpg_key *key) {
    for (size_t i = 0; i < sizeof rivals / sizeof *rivals; i++) {
        if (strcmp(rivals[i].one, key->name) == 0 && wpg_is_given(settings, rivals[i].other)) {
            return true;
        }
    }
    return false;
}

static int word_index(const wpg_settings *settings, const wpg_key *key) {
    int index = 0;
    memcpy(&index, (const char *)settings + key->offset, sizeof index);
    return index;
}

/* The key, `key` itself or one of its owners, whose condition is not met; NULL if `key` applies. */
static const wpg_key *unmet_condition(const wpg_settings *settings, const wpg_key *key) {
    if (!key->owner) {
        return NULL;
    }
    const wpg_key *owner = wpg_key_named(key->owner);
    const wpg_key *above = unmet_condition(settings, owner);
    if (above) {
        return above;
    }
    const bool met = wpg_entry_of(settings, owner)->origin != WPG_ABSENT &&
                     (!key->kinds || (key->kinds >> word_index(settings, owner) & 1));
    return met ? NULL : key;
}

static wpg_status refuse_misplaced(const wpg_settings *settings, const wpg_key *key,
                                   const wpg_key *unmet, wpg_error *error) {
    const wpg_key *owner = wpg_key_named(unmet->owner);
    const char *part = wpg_key_bins_part(owner);
    char needed[160];
    snprintf(needed, sizeof needed, "%.*s",
             (int)(strlen(owner->name) - (part ? strlen(part) + 1 : 0)), owner->name);
    const char *joint = " =";
    for (int i = 0; unmet->kinds >> i; i++) {
        if (unmet->kinds >> i & 1) {
            wpg_append_text(needed, sizeof needed, "%s \"%s\"", joint, owner->words[i]);
            joint = " or";
        }
    }
    if (wpg_entry_of(settings, owner)->origin == WPG_ABSENT) {
        return wpg_fail_input(error, key->name, "needs %s; add that, or remove this key", needed);
    }
    return wpg_fail_input(error, key->name, "does not apply to %s = \"%s\"; remove it, or set %s",
                          strchr(owner->name, '.') + 1, owner->words[word_index(settings, owner)],
                          needed);
}

wpg_status wpg_fail_missing(const char *name, const char *alternative, wpg_error *error) {
    const wpg_key *key = wpg_key_named(name);
    return wpg_fail_input(error, name, "missing; add it under [%.*s], for example %s = %s%s%s",
                          (int)wpg_key_table_length(key), name, strchr(name, '.') + 1, key->example,
                          alternative ? ", or " : "", alternative ? alternative : "");
}

static wpg_status store_default(wpg_settings *settings, const wpg_key *key, wpg_error *error) {
    char line[64];
    WPG_ASSERT(strlen(key->fallback) + sizeof "value = \n" <= sizeof line);
    const bool is_fermi = strcmp(key->name, "initial.statistics") == 0 &&
                          wpg_model_types[settings->kernel.kind]->is_quantum;
    snprintf(line, sizeof line, "value = %s\n", is_fermi ? "\"fermi\"" : key->fallback);
    wpg_toml_node tree = {0};
    wpg_toml_fault fault;
    const wpg_status status = wpg_toml_parse(line, &tree, &fault)
                                  ? wpg_value_store(settings, key, tree.items, error)
                                  : wpg_fail_memory(error);
    wpg_toml_node_clear(&tree);
    wpg_entry_of(settings, key)->origin = WPG_BY_DEFAULT;
    return status;
}

/* The three keys of a set of bins come together or not at all. */
static wpg_status check_absent_bins(const wpg_settings *settings, const wpg_key *key,
                                    wpg_error *error) {
    const char *part = wpg_key_bins_part(key);
    char group[64];
    snprintf(group, sizeof group, "%.*s", (int)(part - 1 - key->name), key->name);
    for (const wpg_key *other = wpg_keys(); other < wpg_keys() + wpg_key_count(); other++) {
        if (wpg_key_is_within(other->name, group) && wpg_entry_of(settings, other)->origin) {
            return wpg_fail_input(error, group,
                                  "%s is missing; give all three, as in { min = -10, max = 10, "
                                  "bins = 100 }",
                                  part);
        }
    }
    return WPG_OK;
}

static wpg_status resolve_key(wpg_settings *settings, const wpg_key *key, wpg_error *error) {
    wpg_entry *entry = wpg_entry_of(settings, key);
    if (key->type == WPG_KEY_FLAG && !key->fallback && entry->origin != WPG_ABSENT) {
        WPG_TRY(wpg_value_store(settings, key, entry->node, error));
        bool *flag = (bool *)((char *)settings + key->offset);
        if (!*flag) { /* which says no more than leaving it out, even where it does not apply */
            *entry = (wpg_entry){0};
        }
        *flag = false; /* until it is known to apply */
    }
    const wpg_key *unmet = unmet_condition(settings, key);
    if (unmet) {
        if (entry->origin == WPG_FROM_FILE &&
            wpg_entry_named(settings, unmet->owner)->origin == WPG_FROM_SET) {
            *entry = (wpg_entry){0};
        }
        return entry->origin == WPG_ABSENT ? WPG_OK : refuse_misplaced(settings, key, unmet, error);
    }
    if (entry->origin != WPG_ABSENT) {
        return wpg_value_store(settings, key, entry->node, error);
    }
    if (key->required && !has_rival(settings, key)) {
        return wpg_fail_missing(key->name, NULL, error);
    }
    if (key->fallback) {
        return store_default(settings, key, error);
    }
    return wpg_key_bins_part(key) ? check_absent_bins(settings, key, error) : WPG_OK;
}

/* Whether a stored value says no more than leaving the key out. */
static bool is_nothing(const wpg_settings *settings, const wpg_key *key) {
    if (key->type == WPG_KEY_LIST || key->type == WPG_KEY_INTERVALS) {
        return ((const wpg_numbers *)((const char *)settings + key->offset))->count == 0;
    }
    if (key->type == WPG_KEY_CHARGES) {
        return settings->measure.charges.count == 0;
    }
    return key->type == WPG_KEY_WORD && strcmp(key->words[word_index(settings, key)], "none") == 0;
}

wpg_status wpg_resolve_keys(wpg_settings *settings, wpg_error *error) {
    for (size_t i = 0; i < wpg_key_count(); i++) {
        WPG_TRY(resolve_key(settings, &wpg_keys()[i], error));
    }
    WPG_TRY(wpg_apply_rules(settings, error));
    for (size_t i = 0; i < wpg_key_count(); i++) {
        if (is_nothing(settings, &wpg_keys()[i])) {
            settings->record->entries[i] = (wpg_entry){0};
        }
    }
    return WPG_OK;
}
