/* Where in the input an error lies. */
#include <stdio.h>
#include <string.h>

#include "formula/formula_text.h"
#include "input/record.h"
#include "support/spelling.h"

wpg_status wpg_place_error(const wpg_record *record, wpg_value_origin origin, int line,
                           const char *key, wpg_error *error) {
    const wpg_error cause = *error;
    const wpg_shown name = wpg_show(key);
    if (origin == WPG_FROM_SET) {
        return wpg_fail(error, cause.status, "--set %s: %s", name.text, cause.message);
    }
    char number[16] = "";
    if (line > 0) {
        snprintf(number, sizeof number, ":%d", line);
    }
    return wpg_fail(error, cause.status, "%s%s: %s%s%s", record->file, number, name.text,
                    *key ? ": " : "", cause.message);
}

/* For a set of bins, the part given last stands for the whole. */
static wpg_entry entry_for(const wpg_settings *settings, const char *name) {
    const wpg_record *record = settings->record;
    if (strncmp(name, "constants.", strlen("constants.")) == 0) {
        const char *own = name + strlen("constants.");
        const size_t i = wpg_constants_find(&settings->constants, own, strlen(own));
        if (i < settings->constants.count) {
            return record->constants[i].entry;
        }
    }
    for (size_t k = 0; k < settings->measure.charges.count; k++) {
        if (strcmp(record->charges[k].key, name) == 0) {
            return record->charges[k].entry;
        }
    }
    wpg_entry found = {.origin = WPG_BY_DEFAULT};
    for (size_t i = 0; i < record->table_count; i++) {
        if (wpg_key_is_within(name, record->tables[i].name)) {
            found.line = record->tables[i].line;
        }
    }
    for (size_t i = 0; i < wpg_key_count() && strchr(name, '.'); i++) {
        if (wpg_key_is_within(wpg_keys()[i].name, name) &&
            record->entries[i].origin > found.origin) {
            found = record->entries[i];
        }
    }
    return found;
}

void wpg_settings_locate(const wpg_settings *settings, wpg_error *error) {
    if (settings && error->key[0]) {
        const wpg_entry entry = entry_for(settings, error->key);
        wpg_place_error(settings->record, entry.origin, entry.line, error->key, error);
    }
}
