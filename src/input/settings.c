/* The life of a wpg_settings: bytes, tree, entries, constants, values. */
#include <stdlib.h>
#include <string.h>

#include "input/measure/measure.h"
#include "input/rules.h"
#include "input/text.h"
#include "input/units/units.h"
#include "support/spelling.h"

static wpg_settings *settings_new(const char *name) {
    wpg_settings *settings = calloc(1, sizeof *settings);
    wpg_record *record = settings ? calloc(1, sizeof *record) : NULL;
    if (!record) {
        free(settings);
        return NULL;
    }
    settings->record = record;
    wpg_name_parameters(settings);
    wpg_copy_printable(record->file, sizeof record->file, name, strlen(name));
    record->entries = calloc(wpg_key_count(), sizeof *record->entries);
    record->c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!record->entries || !record->c_locale) {
        wpg_settings_free(settings);
        return NULL;
    }
    return settings;
}

/* trees[0] receives the file, and the rest one override each. */
static wpg_status read_all(wpg_settings *settings, const char *bytes, size_t size,
                           const char *const *overrides, size_t override_count,
                           wpg_toml_node *trees, wpg_error *error) {
    int line = 0;
    if (wpg_text_parse(bytes, size, trees, &line, error) != WPG_OK) {
        return wpg_place_error(settings->record, WPG_FROM_FILE, line, "", error);
    }
    if (trees->count == 0 && override_count == 0) {
        wpg_fail(error, WPG_BAD_INPUT,
                 "the input is empty; it needs at least [model] and [initial]");
        return wpg_place_error(settings->record, WPG_FROM_FILE, 0, "", error);
    }
    WPG_TRY(wpg_gather_file(settings, trees, error));
    for (size_t i = 0; i < override_count; i++) {
        WPG_TRY(wpg_gather_override(settings, overrides[i], &trees[i + 1], error));
    }
    WPG_TRY(wpg_settle_rivals(settings, error));
    WPG_TRY(wpg_units_define(settings, error));
    WPG_TRY(wpg_constants_resolve(settings, error));
    WPG_TRY(wpg_resolve_keys(settings, error));
    return wpg_constants_check_overrides(settings, trees, override_count + 1, error);
}

static wpg_settings *parse(const char *name, const char *bytes, size_t size,
                           const char *const *overrides, size_t override_count, bool for_hydro,
                           wpg_error *error) {
    wpg_settings *settings = settings_new(name);
    wpg_toml_node *trees = calloc(override_count + 1, sizeof *trees);
    if (!settings || !trees) {
        wpg_fail_memory(error);
        wpg_settings_free(settings);
        free(trees);
        return NULL;
    }
    settings->record->for_hydro = for_hydro;
    const locale_t callers = uselocale(settings->record->c_locale);
    const wpg_status status =
        read_all(settings, bytes, size, overrides, override_count, trees, error);
    uselocale(callers);
    for (size_t i = 0; i <= override_count; i++) {
        wpg_toml_node_clear(&trees[i]);
    }
    free(trees);
    if (status != WPG_OK) {
        wpg_units_advise(settings, error);
        wpg_settings_locate(settings, error);
        wpg_settings_free(settings);
        return NULL;
    }
    return settings;
}

wpg_settings *wpg_settings_parse(const char *name, const char *bytes, size_t size,
                                 const char *const *overrides, size_t override_count,
                                 wpg_error *error) {
    return parse(name, bytes, size, overrides, override_count, false, error);
}

wpg_settings *wpg_settings_parse_for_hydro(const char *name, const char *bytes, size_t size,
                                           const char *const *overrides, size_t override_count,
                                           wpg_error *error) {
    return parse(name, bytes, size, overrides, override_count, true, error);
}

void wpg_settings_free(wpg_settings *settings) {
    if (!settings) {
        return;
    }
    for (const wpg_key *key = wpg_keys(); key < wpg_keys() + wpg_key_count(); key++) {
        void *value = (char *)settings + key->offset;
        if (key->type == WPG_KEY_FORMULA) {
            free((void *)((wpg_formula_source *)value)->text);
        } else if (key->type == WPG_KEY_LIST || key->type == WPG_KEY_INTERVALS) {
            free(((wpg_numbers *)value)->values);
        }
        free(settings->record->entries ? wpg_entry_of(settings, key)->text : NULL);
    }
    for (size_t i = 0; i < settings->constants.count; i++) {
        free(settings->record->constants[i].entry.text);
    }
    wpg_charges_release(&settings->measure.charges);
    free((void *)settings->coupling.text);
    wpg_constants_clear(&settings->constants);
    if (settings->record->c_locale) {
        freelocale(settings->record->c_locale);
    }
    free(settings->record->constants);
    free(settings->record->entries);
    free(settings->record);
    free(settings);
}
