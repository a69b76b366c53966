/* Settings as TOML, and their differences. Values print exactly, so equal text means equal bits. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formula/formula_text.h"
#include "input/measure/measure.h"
#include "support/spelling.h"

void wpg_format_number(double value, char text[WPG_NUMBER_SIZE]) {
    if (value == 0) { /* TOML reads -0 as an integer, without its sign */
        snprintf(text, WPG_NUMBER_SIZE, "%s", signbit(value) ? "-0.0" : "0");
        return;
    }
    /* A double holds any 15 digits, and 17 tell any two apart. */
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(text, WPG_NUMBER_SIZE, "%.*g", digits, value);
        if (strtod(text, NULL) == value) {
            return;
        }
    }
}

static void print_number(FILE *out, double value) {
    char text[WPG_NUMBER_SIZE];
    wpg_format_number(value, text);
    fputs(text, out);
}

static void print_list(FILE *out, size_t count, const double *values) {
    enum { PER_LINE = 10 };
    fputc('[', out);
    for (size_t i = 0; i < count; i++) {
        fputs(i == 0 ? "" : i % PER_LINE ? ", " : ",\n    ", out);
        print_number(out, values[i]);
    }
    fputc(']', out);
}

static void print_intervals(FILE *out, const wpg_numbers *ends) {
    for (size_t i = 0; i < ends->count; i += 2) {
        fputs(i ? ", " : "[", out);
        print_list(out, 2, ends->values + i);
    }
    fputc(']', out);
}

static void print_powers(FILE *out, const wpg_measure_spec *measure) {
    for (size_t i = 0; i < measure->correlation_count; i++) {
        fprintf(out, "%s[%s, %s]", i ? ", " : "[",
                wpg_charge_as_toml(measure, measure->correlations[i][0]).text,
                wpg_charge_as_toml(measure, measure->correlations[i][1]).text);
    }
    fputc(']', out);
}

/* A formula that compiled holds nothing that TOML would need escaped. */
static void print_formula(FILE *out, const wpg_formula_source *source) {
    char number[WPG_NUMBER_SIZE];
    const double value = strtod(source->text, NULL);
    wpg_format_number(value, number);
    const char *quote = isfinite(value) && strcmp(number, source->text) == 0 ? "" : "\"";
    fprintf(out, "%s%s%s", quote, source->text, quote);
}

static void print_charges(FILE *out, const wpg_named_charges *charges) {
    for (size_t k = 0; k < charges->count; k++) {
        fprintf(out, "%s%s = ", k ? ", " : "{ ", charges->items[k].name);
        print_formula(out, &charges->items[k].source);
    }
    fputs(" }", out);
}

static void print_real(FILE *out, const wpg_entry *entry, double value) {
    if (entry->text) {
        fprintf(out, "\"%s\"", entry->text);
    } else {
        print_number(out, value);
    }
}

static void print_value(FILE *out, const wpg_settings *settings, const wpg_key *key) {
    const void *value = (const char *)settings + key->offset;
    const wpg_numbers *numbers = value;
    int64_t count = 0;
    switch (key->type) {
    case WPG_KEY_REAL:
        print_real(out, wpg_entry_of(settings, key), *(const double *)value);
        break;
    case WPG_KEY_COUNT:
        memcpy(&count, value, sizeof count);
        fprintf(out, "%" PRId64, count);
        break;
    case WPG_KEY_WORD:
        fprintf(out, "\"%s\"", key->words[*(const int *)value]);
        break;
    case WPG_KEY_FLAG:
        fputs(*(const bool *)value ? "true" : "false", out);
        break;
    case WPG_KEY_FORMULA:
        print_formula(out, value);
        break;
    case WPG_KEY_LIST:
        print_list(out, numbers->count, numbers->values);
        break;
    case WPG_KEY_INTERVAL:
        print_list(out, 2, value);
        break;
    case WPG_KEY_INTERVALS:
        print_intervals(out, value);
        break;
    case WPG_KEY_POWERS:
        print_powers(out, value);
        break;
    case WPG_KEY_CHARGES:
        print_charges(out, value);
        break;
    }
}

/* The three keys of a set of bins share a line. */
static void print_key(FILE *out, const wpg_settings *settings, const wpg_key *key) {
    const char *name = key->name + wpg_key_table_length(key) + 1;
    const char *part = wpg_key_bins_part(key);
    if (part && strcmp(part, "min") == 0) {
        fprintf(out, "%.*s = { ", (int)(part - 1 - name), name);
    }
    fprintf(out, "%s = ", part ? part : name);
    print_value(out, settings, key);
    fputs(!part ? "\n" : strcmp(part, "bins") == 0 ? " }\n" : ", ", out);
}

static void print_settings(FILE *out, const wpg_settings *settings) {
    const wpg_constants *constants = &settings->constants;
    size_t own = 0; /* the user's come before the units */
    for (; own < constants->count && !wpg_is_unit(settings, own); own++) {
        fprintf(out, "%s%s = ", own ? "" : "[constants]\n", constants->names[own]);
        print_real(out, &settings->record->constants[own].entry, constants->values[own]);
        fputc('\n', out);
    }
    const char *previous = "";
    for (const wpg_key *key = wpg_keys(); key < wpg_keys() + wpg_key_count(); key++) {
        if (wpg_entry_of(settings, key)->origin == WPG_ABSENT) {
            continue;
        }
        const size_t length = wpg_key_table_length(key);
        if (strncmp(previous, key->name, length + 1) != 0) {
            fprintf(out, "%s[%.*s]\n", *previous || own ? "\n" : "", (int)length, key->name);
        }
        print_key(out, settings, key);
        previous = key->name;
    }
}

/* One key's value, or with no key all the settings. NULL when memory runs out. */
static char *as_text(const wpg_settings *settings, const wpg_key *key) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out) {
        return NULL;
    }
    const locale_t callers = uselocale(settings->record->c_locale);
    if (!key) {
        print_settings(out, settings);
    } else if (wpg_entry_of(settings, key)->origin == WPG_ABSENT) {
        fputs("not given", out);
    } else {
        print_value(out, settings, key);
    }
    uselocale(callers);
    const bool failed = ferror(out);
    if (fclose(out) != 0 || failed) {
        free(text);
        return NULL;
    }
    return text;
}

char *wpg_settings_to_toml(const wpg_settings *settings) { return as_text(settings, NULL); }

typedef struct {
    size_t count;
    char *text;
    size_t size;
} difference_list;

static void note(difference_list *list, const char *prefix, const char *name, const char *before,
                 const char *now) {
    wpg_append_text(list->text, list->size, "%s%s%s (%s, %s)", list->count ? ", " : "", prefix,
                    name, wpg_show(before).text, wpg_show(now).text);
    list->count++;
}

/* A constant that only one side defines shows through the keys that use it. */
static void compare_constants(const wpg_settings *before, const wpg_settings *now,
                              difference_list *list) {
    const locale_t callers = uselocale(now->record->c_locale);
    for (size_t i = 0; i < now->constants.count; i++) {
        const char *name = now->constants.names[i];
        const size_t j = wpg_constants_find(&before->constants, name, strlen(name));
        if (j == before->constants.count || wpg_is_unit(now, i) ||
            !(before->record->constants[j].used || now->record->constants[i].used)) {
            continue;
        }
        char was[WPG_NUMBER_SIZE], is[WPG_NUMBER_SIZE];
        wpg_format_number(before->constants.values[j], was);
        wpg_format_number(now->constants.values[i], is);
        if (strcmp(was, is) != 0) {
            note(list, "constants.", name, was, is);
        }
    }
    uselocale(callers);
}

static bool only_spells_times(const wpg_key *key) {
    return wpg_key_is_within(key->name, "time") && strcmp(key->name, "time.dt") != 0;
}

size_t wpg_settings_differences(const wpg_settings *before, const wpg_settings *now, char *report,
                                size_t report_size) {
    difference_list list = {0, report, report_size};
    if (report_size > 0) {
        *report = '\0';
    }
    compare_constants(before, now, &list);
    const bool same_times =
        before->times.count == now->times.count &&
        memcmp(before->times.values, now->times.values, now->times.count * sizeof(double)) == 0;
    for (const wpg_key *key = wpg_keys(); key < wpg_keys() + wpg_key_count(); key++) {
        if (key->neutral || (same_times && only_spells_times(key))) {
            continue;
        }
        char *was = as_text(before, key);
        char *is = as_text(now, key);
        if (!was || !is || strcmp(was, is) != 0) {
            note(&list, "", key->name, was ? was : "out of memory", is ? is : "out of memory");
        }
        free(was);
        free(is);
    }
    return list.count;
}
