/* Finds the key that a user means, or suggests one. */
#include <stdio.h>
#include <string.h>

#include "input/keys.h"
#include "support/check.h"
#include "support/spelling.h"

/* Words that people try, too far from the right one for a spelling check. */
static const struct {
    const char *tried, *meant;
} habits[] = {{"T", "temperature"},
              {"beta", "temperature"},
              {"N", "number"},
              {"atoms", "number"},
              {"box", "walls"},
              {"species", "atom"},
              {"isotope", "atom"},
              {"a_s", "scattering_length"},
              {"L", "ring"},
              {"length", "ring"},
              {"type", "kind"},
              {"type", "kernel"},
              {"kind", "kernel"},
              {"kind", "state"},
              {"U0", "strength"},
              {"step", "dt"},
              {"tmax", "end"},
              {"t_max", "end"},
              {"t_end", "end"},
              {"samples", "realisations"},
              {"n", "bins"},
              {"count", "bins"},
              {"output", "measure"},
              {"trap", "potential"},
              {"parameters", "constants"}};

/* Room for the keys of one table. A key that did not fit could never be given. */
enum { MAX_MEMBERS = 32, MEMBER_NAME_SIZE = 48 };

typedef struct {
    size_t count;
    char names[MAX_MEMBERS][MEMBER_NAME_SIZE];
} member_list;

static member_list members_of(const char *path) {
    member_list list = {.count = !*path, .names = {"constants"}};
    for (size_t i = 0; i < wpg_key_count(); i++) {
        if (*path && !wpg_key_is_within(wpg_keys()[i].name, path)) {
            continue;
        }
        const char *rest = wpg_keys()[i].name + strlen(path);
        rest += *rest == '.';
        WPG_REQUIRE(list.count < MAX_MEMBERS && strcspn(rest, ".") < MEMBER_NAME_SIZE,
                    wpg_keys()[i].name,
                    "the name is too long, or its table too full; see MAX_MEMBERS");
        char *name = list.names[list.count];
        snprintf(name, sizeof *list.names, "%.*s", (int)strcspn(rest, "."), rest);
        list.count += *name && (list.count == 0 || strcmp(name, list.names[list.count - 1]) != 0);
    }
    return list;
}

static const char *member_spelled(const member_list *list, const char *word) {
    word = wpg_same_word(word, "realizations") ? "realisations" : word;
    for (size_t i = 0; i < list->count; i++) {
        if (wpg_same_word(list->names[i], word)) {
            return list->names[i];
        }
    }
    return NULL;
}

static const char *closest_member(const member_list *list, const char *word) {
    for (size_t i = 0; i < sizeof habits / sizeof *habits; i++) {
        if (wpg_same_word(habits[i].tried, word) && member_spelled(list, habits[i].meant)) {
            return habits[i].meant;
        }
    }
    wpg_guess guess = {.word = word};
    for (size_t i = 0; i < list->count; i++) {
        wpg_guess_offer(&guess, list->names[i]);
    }
    return guess.best;
}

/* Names the keys of other tables that are spelled `word`, or failing that nearly so. */
static bool suggest_elsewhere(const char *word, bool exactly, char *advice, size_t size) {
    const member_list tables = members_of("");
    size_t found = 0;
    for (size_t i = 0; i < tables.count; i++) {
        const member_list list = members_of(tables.names[i]);
        const char *name = exactly ? member_spelled(&list, word) : closest_member(&list, word);
        if (name) {
            wpg_append_text(advice, size, "%s %s.%s, under [%s]", found++ ? ", or" : "did you mean",
                            tables.names[i], name, tables.names[i]);
        }
    }
    wpg_append_text(advice, size, "%s", found ? "?" : "");
    return found > 0;
}

static void advise(const char *path, const member_list *list, const char *word, char *advice,
                   size_t size) {
    snprintf(advice, size, "unknown %s; ", *path ? "key" : "table or key");
    const char *close = closest_member(list, word);
    if (suggest_elsewhere(word, true, advice, size)) {
        return;
    }
    if (close) {
        wpg_append_text(advice, size, "did you mean %s%s%s?", path, *path ? "." : "", close);
    } else if (!suggest_elsewhere(word, false, advice, size)) {
        wpg_append_text(advice, size, "%s%s", *path ? path : "the tables are",
                        *path ? " takes" : "");
        for (size_t i = 0; i < list->count; i++) {
            wpg_append_text(advice, size, "%s %s", i ? "," : "", list->names[i]);
        }
    }
}

bool wpg_key_descend(char *path, size_t capacity, const char *word, char *advice,
                     size_t advice_size) {
    /* The one place where letter case carries meaning: X is the bare position everywhere else. */
    if (strcmp(path, "initial") == 0 && strcmp(word, "X") == 0) {
        snprintf(advice, advice_size,
                 "ambiguous; write bare for bare positions, x for physical ones");
        return false;
    }
    const member_list list = members_of(path);
    const char *name = member_spelled(&list, word);
    if (!name) {
        advise(path, &list, word, advice, advice_size);
        return false;
    }
    wpg_append_text(path, capacity, "%s%s", *path ? "." : "", name);
    return true;
}
