/* Files the nodes of the input and of each --set under their keys. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "input/measure/measure.h"
#include "input/text.h"
#include "support/spelling.h"

typedef struct {
    char name[96]; /* the exact name of a key or a table; "" for the root */
} key_path;

typedef struct {
    wpg_settings *settings;
    wpg_value_origin origin;
    wpg_error *error;
} gatherer;

/* Places the error at `word`, which may be "", inside `path`. */
static wpg_status blame(const gatherer *gather, int line, const key_path *path, const char *word) {
    char key[256];
    snprintf(key, sizeof key, "%s%s%s", path->name, *path->name && *word ? "." : "",
             wpg_show(word).text);
    return wpg_place_error(gather->settings->record, gather->origin, line, key, gather->error);
}

static wpg_status descend(const gatherer *gather, key_path *path, const char *word, int line) {
    char advice[512];
    if (wpg_key_named(path->name)) {
        snprintf(advice, sizeof advice, "unknown key; %s has no parts", path->name);
    } else if (wpg_key_descend(path->name, sizeof path->name, word, advice, sizeof advice)) {
        return WPG_OK;
    }
    wpg_fail(gather->error, WPG_BAD_INPUT, "%s", advice);
    return blame(gather, line, path, word);
}

static wpg_status gather_constant(const gatherer *gather, const key_path *path, const char *name,
                                  const wpg_toml_node *node) {
    const wpg_entry entry = {gather->origin, node->line, node, NULL};
    return wpg_constants_define(gather->settings, name, entry, gather->error) == WPG_OK
               ? WPG_OK
               : blame(gather, node->line, path, name);
}

static wpg_status gather_charge(const gatherer *gather, const key_path *path, const char *name,
                                const wpg_toml_node *node) {
    const wpg_entry entry = {gather->origin, node->line, node, NULL};
    *wpg_entry_named(gather->settings, path->name) = entry;
    return wpg_charges_define(gather->settings, name, entry, gather->error) == WPG_OK
               ? WPG_OK
               : blame(gather, node->line, path, name);
}

/* Like any table it changes only what it names; but an empty one clears the charges. */
static wpg_status gather_charges(const gatherer *gather, const key_path *path,
                                 const wpg_toml_node *node) {
    if (node->type != WPG_TOML_TABLE) {
        wpg_fail(gather->error, WPG_BAD_INPUT,
                 "expected names with their formulas, not %s; for example charges = %s",
                 wpg_toml_node_description(node), wpg_key_named(path->name)->example);
        return blame(gather, node->line, path, "");
    }
    if (node->count == 0) {
        wpg_charges_release(&gather->settings->measure.charges);
    }
    for (size_t i = 0; i < node->count; i++) {
        WPG_TRY(gather_charge(gather, path, node->items[i].name, &node->items[i]));
    }
    return WPG_OK;
}

static wpg_status gather_key(const gatherer *gather, const key_path *path,
                             const wpg_toml_node *node) {
    wpg_entry *entry = wpg_entry_named(gather->settings, path->name);
    if (gather->origin == WPG_FROM_FILE && entry->origin == WPG_FROM_FILE) {
        wpg_fail(gather->error, WPG_BAD_INPUT,
                 "line %d gives this key too, spelled another way; keep one", entry->line);
        return blame(gather, node->line, path, "");
    }
    *entry = (wpg_entry){gather->origin, node->line, node, NULL};
    return strcmp(path->name, WPG_CHARGES_KEY) == 0 ? gather_charges(gather, path, node) : WPG_OK;
}

static wpg_status expect_table(const gatherer *gather, const key_path *path,
                               const wpg_toml_node *node) {
    const bool is_bins = strchr(path->name, '.') != NULL;
    if (node->type == WPG_TOML_TABLE && (node->count > 0 || !is_bins)) {
        return WPG_OK;
    }
    if (is_bins) {
        wpg_fail(gather->error, WPG_BAD_INPUT,
                 "bins are written { min = -10, max = 10, bins = 100 }");
    } else {
        wpg_fail(gather->error, WPG_BAD_INPUT,
                 "this is a table, not %s; write [%s] in single brackets with its keys below, or "
                 "%s.KEY = VALUE",
                 wpg_toml_node_description(node), path->name, path->name);
    }
    return blame(gather, node->line, path, "");
}

static void note_table(wpg_record *record, const key_path *path, int line) {
    if (*path->name && !strchr(path->name, '.') && record->table_count < WPG_MAX_TABLES) {
        snprintf(record->tables[record->table_count].name, sizeof record->tables->name, "%.15s",
                 path->name);
        record->tables[record->table_count++].line = line;
    }
}

static wpg_status gather_node(const gatherer *gather, const key_path *path,
                              const wpg_toml_node *node) {
    if (wpg_key_named(path->name)) {
        return gather_key(gather, path, node);
    }
    WPG_TRY(expect_table(gather, path, node));
    if (gather->origin == WPG_FROM_FILE) {
        note_table(gather->settings->record, path, node->line);
    }
    for (size_t i = 0; i < node->count; i++) {
        const wpg_toml_node *item = &node->items[i];
        key_path inner = *path;
        if (strcmp(path->name, "constants") == 0) {
            WPG_TRY(gather_constant(gather, path, item->name, item));
        } else {
            WPG_TRY(descend(gather, &inner, item->name, item->line));
            WPG_TRY(gather_node(gather, &inner, item));
        }
    }
    return WPG_OK;
}

wpg_status wpg_gather_file(wpg_settings *settings, const wpg_toml_node *root, wpg_error *error) {
    const gatherer gather = {settings, WPG_FROM_FILE, error};
    return gather_node(&gather, &(key_path){""}, root);
}

/* Leaves the value as the only item of `tree`: TOML if it parses, else the text itself. */
static wpg_status parse_value(const char *value, wpg_toml_node *tree, wpg_error *error) {
    const size_t size = strlen(value) + sizeof "value = ";
    char *line = malloc(size);
    if (!line) {
        return wpg_fail_memory(error);
    }
    snprintf(line, size, "value = %s", value);
    int ignored = 0;
    const wpg_status status = wpg_text_parse(line, size - 1, tree, &ignored, error);
    free(line);
    if (status == WPG_FAILED || (status == WPG_OK && tree->count == 1)) {
        return status;
    }
    if (status != WPG_OK && (strchr("[{\"'", *value) || (unsigned char)*value >= 0x80)) {
        wpg_append_text(error->message, sizeof error->message, "%s",
                        strchr("[{", *value) && !strchr(value, '"')
                            ? " (the shell removes quotes unless all of KEY=VALUE is in '...')"
                            : "");
        return status;
    }
    *error = (wpg_error){0};
    wpg_toml_node_clear(tree);
    tree->items = calloc(1, sizeof *tree->items);
    if (!tree->items) {
        return wpg_fail_memory(error);
    }
    tree->count = 1;
    tree->items[0] = (wpg_toml_node){.type = WPG_TOML_TEXT, .text = strdup(value)};
    return tree->items[0].text ? WPG_OK : wpg_fail_memory(error);
}

static wpg_shown trimmed(const char *from, const char *to) {
    from += strspn(from, " \t");
    while (to > from && (to[-1] == ' ' || to[-1] == '\t')) {
        to--;
    }
    return wpg_show_part(from, to > from ? (size_t)(to - from) : 0);
}

wpg_status wpg_gather_override(wpg_settings *settings, const char *assignment, wpg_toml_node *tree,
                               wpg_error *error) {
    const gatherer gather = {settings, WPG_FROM_SET, error};
    key_path path = {""};
    const char *equals = assignment + strcspn(assignment, "=");
    const char *value = *equals ? equals + 1 + strspn(equals + 1, " \t") : equals;
    const wpg_status status =
        *value && equals > assignment
            ? parse_value(value, tree, error)
            : wpg_fail(error, WPG_BAD_INPUT, "write KEY=VALUE, as in --set time.end=100");
    if (status != WPG_OK) {
        return blame(&gather, 0, &path, trimmed(assignment, equals).text);
    }
    for (const char *word = assignment; word <= equals; word += strcspn(word, ".=") + 1) {
        if (strcmp(path.name, "constants") == 0) {
            return gather_constant(&gather, &path, trimmed(word, equals).text, tree->items);
        }
        if (strcmp(path.name, WPG_CHARGES_KEY) == 0) {
            return gather_charge(&gather, &path, trimmed(word, equals).text, tree->items);
        }
        WPG_TRY(descend(&gather, &path, trimmed(word, word + strcspn(word, ".=")).text, 0));
    }
    return gather_node(&gather, &path, tree->items);
}
