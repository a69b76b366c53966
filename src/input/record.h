/* What was given for each key and where, and the stages that turn it into settings. Stages fail
 * with a key, which wpg_settings_locate turns into a place. */
#ifndef WPG_INPUT_RECORD_H
#define WPG_INPUT_RECORD_H

#include <locale.h>

#include "input/keys.h"
#include "input/toml.h"
#include "support/check.h"

enum {
    WPG_MAX_CONSTANTS = 1000, /* a choice; it bounds the recursion among them */
    WPG_MAX_TABLES = 16,      /* whose lines are kept for messages; more than there are */
    WPG_NUMBER_SIZE = 32      /* %.17g takes at most 24 characters */
};

/* In rising order of precedence. */
typedef enum { WPG_ABSENT, WPG_BY_DEFAULT, WPG_FROM_FILE, WPG_FROM_SET } wpg_value_origin;

typedef struct {
    wpg_value_origin origin;
    int line;
    const wpg_toml_node *node; /* valid while parsing */
    /* The formula of a number that its value alone would not stand for: a ramp, or what holds a
     * mass. Owned; NULL for any other. */
    char *text;
} wpg_entry;

typedef struct {
    wpg_entry entry;
    bool in_file;
    bool used; /* by a key that is not neutral, directly or through other constants */
    enum { WPG_UNRESOLVED, WPG_RESOLVING, WPG_RESOLVED } progress;
    double mass_power; /* with [units] */
} wpg_constant_entry;

typedef struct {
    wpg_entry entry;
    char key[sizeof "measure.charges." + WPG_LONGEST_CHARGE_NAME];
} wpg_charge_entry;

typedef struct wpg_settings_record {
    char file[512];
    locale_t c_locale;
    bool for_hydro;                            /* the rules that serve only packets do not apply */
    wpg_entry *entries;                        /* parallel to wpg_keys() */
    wpg_constant_entry *constants;             /* parallel to the settings' constants */
    wpg_charge_entry charges[WPG_MAX_CHARGES]; /* parallel to those of the measure */
    size_t table_count;
    struct {
        char name[16];
        int line;
    } tables[WPG_MAX_TABLES];
} wpg_record;

static inline wpg_entry *wpg_entry_of(const wpg_settings *settings, const wpg_key *key) {
    return &settings->record->entries[key - wpg_keys()];
}

static inline wpg_entry *wpg_entry_named(const wpg_settings *settings, const char *name) {
    WPG_ASSERT(wpg_key_named(name));
    return wpg_entry_of(settings, wpg_key_named(name));
}

static inline bool wpg_is_given(const wpg_settings *settings, const char *name) {
    return wpg_entry_named(settings, name)->origin != WPG_ABSENT;
}

/* The names of the units are constants that the user did not give. */
static inline bool wpg_is_unit(const wpg_settings *settings, size_t constant) {
    return settings->record->constants[constant].entry.origin == WPG_BY_DEFAULT;
}

/* place.c: puts a place and `key`, which may be "", before the message. Returns the status. */
wpg_status wpg_place_error(const wpg_record *record, wpg_value_origin origin, int line,
                           const char *key, wpg_error *error);

/* gather.c: files nodes under their keys. The entries borrow from `root` and `tree`. */
wpg_status wpg_gather_file(wpg_settings *settings, const wpg_toml_node *root, wpg_error *error);
wpg_status wpg_gather_override(wpg_settings *settings, const char *assignment, wpg_toml_node *tree,
                               wpg_error *error);

/* constants.c */
wpg_status wpg_constants_define(wpg_settings *settings, const char *name, wpg_entry entry,
                                wpg_error *error);
wpg_status wpg_constants_add_unit(wpg_settings *settings, const char *name, double value,
                                  double mass_power, wpg_error *error);
wpg_status wpg_constants_resolve(wpg_settings *settings, wpg_error *error);
/* Only those that the formula needs. */
wpg_status wpg_constants_resolve_for(wpg_settings *settings, const char *formula, wpg_error *error);
void wpg_constants_mark_used(wpg_settings *settings, const char *formula);
/* Refuses a constant from --set that no formula in `trees` names. */
wpg_status wpg_constants_check_overrides(const wpg_settings *settings, const wpg_toml_node *trees,
                                         size_t tree_count, wpg_error *error);

/* values.c: checks a node and stores it. */
wpg_status wpg_value_store(wpg_settings *settings, const wpg_key *key, const wpg_toml_node *node,
                           wpg_error *error);
wpg_status wpg_value_number(const wpg_constants *constants, const char *key,
                            const wpg_toml_node *node, double *value, wpg_error *error);
/* A formula on one line, which the caller frees. NULL when memory runs out. */
char *wpg_value_text(const char *formula);
const char *wpg_toml_node_description(const wpg_toml_node *node);

/* resolve.c: decides which keys apply, fills in defaults and stores every value. */
wpg_status wpg_settle_rivals(wpg_settings *settings, wpg_error *error);
wpg_status wpg_resolve_keys(wpg_settings *settings, wpg_error *error);
wpg_status wpg_fail_missing(const char *name, const char *alternative, wpg_error *error);

/* rules.c: what involves several keys. */
wpg_status wpg_apply_rules(wpg_settings *settings, wpg_error *error);
/* Copies `text`, the formula for c(t), which `key` is blamed for. */
wpg_status wpg_set_coupling(wpg_settings *settings, const char *text, const char *key,
                            wpg_error *error);

/* print.c: the shortest of 15, 16 and 17 digits that reads back exactly. Needs the C locale. */
void wpg_format_number(double value, char text[WPG_NUMBER_SIZE]);

#endif
