/* Assembles the table of keys from the common ones and those that models, potentials and
 * observables list. */
#include "input/keys.h"

#include <pthread.h>
#include <string.h>

#include "force/potentials.h"
#include "measure/observable.h"
#include "model/models.h"
#include "model/statistics.h"
#include "support/check.h"

/* Filled from the tables of models, statistics and potentials. A key's `kinds` has a bit for
 * each. */
enum { MAX_WORDS = 32 };
static const char TOO_MANY_WORDS[] = "more choices than a key's `kinds` has bits";
static const char *kernel_words[MAX_WORDS + 1], *statistics_words[MAX_WORDS + 1],
    *potential_words[MAX_WORDS + 1];

enum { MAX_KEYS = 256 }; /* room to grow */

static struct {
    wpg_key keys[MAX_KEYS];
    size_t count;
} table;

/* A spec within wpg_settings, and how many of its `parameters` have been given to keys. */
typedef struct {
    const char *owner; /* the key that chooses among its kinds, or NULL */
    size_t offset, parameters_offset;
    size_t parameters_taken;
} spec_place;

/* NOLINTBEGIN(bugprone-macro-parentheses): a member's name cannot be bracketed */
#define SPEC(owner_, member)                                                                       \
    { owner_, offsetof(wpg_settings, member), offsetof(wpg_settings, member.parameters), 0 }
/* NOLINTEND(bugprone-macro-parentheses) */

static wpg_key *find(const char *name) {
    for (size_t i = 0; i < table.count; i++) {
        if (strcmp(table.keys[i].name, name) == 0) {
            return &table.keys[i];
        }
    }
    return NULL;
}

static wpg_key *append(const wpg_key *key) {
    WPG_REQUIRE(table.count < MAX_KEYS, key->name, "too many keys; raise MAX_KEYS");
    table.keys[table.count] = *key;
    return &table.keys[table.count++];
}

static bool same_text(const char *one, const char *other) {
    return one && other ? strcmp(one, other) == 0 : one == other;
}

static bool same_words(const char *const *one, const char *const *other) {
    for (; one && other && *one && same_text(*one, *other); one++, other++) {
    }
    return one && other ? !*one && !*other : one == other;
}

/* Whether a key in the table is what a further kind means by that name. */
static bool is_same_key(const spec_place *spec, const wpg_key *key, const wpg_key *own) {
    return (own->offset == 0 ? key->is_parameter : key->offset == spec->offset + own->offset) &&
           key->type == own->type && key->sign == own->sign && key->required == own->required &&
           key->neutral == own->neutral && key->most == own->most &&
           same_text(key->fallback, own->fallback) && same_words(key->words, own->words) &&
           spec->owner && !own->owner && same_text(key->owner, spec->owner);
}

static wpg_key *append_new(spec_place *spec, const wpg_key *own) {
    WPG_REQUIRE(own->example, own->name, "a key needs an example");
    wpg_key *key = append(own);
    key->is_parameter = own->offset == 0;
    key->offset = spec->offset + own->offset;
    if (key->is_parameter) {
        WPG_REQUIRE(spec->parameters_taken < WPG_MAX_PARAMETERS, own->name,
                    "its table has more keys than WPG_MAX_PARAMETERS");
        key->offset = spec->parameters_offset + spec->parameters_taken++ * sizeof(wpg_parameter) +
                      offsetof(wpg_parameter, real);
    }
    WPG_REQUIRE(!own->owner || find(own->owner), own->name, "its owner must be an earlier key");
    key->owner = own->owner ? own->owner : spec->owner;
    return key;
}

/* Kinds that list the same name share one key. */
static void append_own(spec_place *spec, size_t kind, const wpg_key *keys) {
    for (const wpg_key *own = keys; own && own->name; own++) {
        wpg_key *key = find(own->name);
        WPG_REQUIRE(
            !key || is_same_key(spec, key, own), own->name,
            "this key exists with another description; copy that one, or choose another name");
        key = key ? key : append_new(spec, own);
        key->kinds |= spec->owner && !own->owner ? 1U << kind : 0;
    }
}

/* Makes a row of a table a choice of the spec's owner, and adds that row's keys. */
static void append_kind(spec_place *spec, const char **words, size_t kind, const char *name,
                        const wpg_key *keys) {
    WPG_REQUIRE(kind < MAX_WORDS, spec->owner, TOO_MANY_WORDS);
    find(spec->owner)->words = words;
    words[kind] = name;
    append_own(spec, kind, keys);
}

static void append_models(void) {
    spec_place spec = SPEC("model.kernel", kernel);
    for (size_t kind = 0; wpg_model_types[kind]; kind++) {
        append_kind(&spec, kernel_words, kind, wpg_model_types[kind]->name,
                    wpg_model_types[kind]->keys);
    }
}

static void append_potentials(void) {
    spec_place spec = SPEC("potential.kind", potential);
    for (size_t kind = 0; wpg_potential_types[kind]; kind++) {
        append_kind(&spec, potential_words, kind, wpg_potential_types[kind]->name,
                    wpg_potential_types[kind]->keys);
        find("potential.charge")->kinds |= kind == WPG_POTENTIAL_NONE ? 0 : 1U << kind;
    }
}

static void append_observables(void) {
    spec_place spec = SPEC(NULL, measure);
    for (size_t row = 0; wpg_observables[row]; row++) {
        append_own(&spec, row, wpg_observables[row]->keys);
    }
}

/* Keys are resolved in order, so an owner must come first; and only a word has kinds. */
static bool owners_are_valid(void) {
    for (const wpg_key *key = table.keys; key < table.keys + table.count; key++) {
        const wpg_key *owner = key->owner ? find(key->owner) : NULL;
        if (key->owner && (!owner || owner >= key || (key->kinds && owner->type != WPG_KEY_WORD))) {
            return false;
        }
    }
    return true;
}

/* dX applies to those that are drawn in cells. */
static void list_statistics(void) {
    find("initial.statistics")->words = statistics_words;
    for (size_t row = 0; wpg_statistics_types[row].name; row++) {
        WPG_REQUIRE(row < MAX_WORDS, "initial.statistics", TOO_MANY_WORDS);
        statistics_words[row] = wpg_statistics_types[row].name;
        find("initial.dX")->kinds |= wpg_statistics_types[row].cells != WPG_POISSON ? 1U << row : 0;
    }
}

/* Each table's own keys follow its last common one, so that the keys stay grouped. */
static void assemble(void) {
    for (const wpg_key *key = wpg_common_keys; key->name; key++) {
        const char *name = append(key)->name;
        if (key[1].name && strncmp(name, key[1].name, strcspn(name, ".") + 1) == 0) {
            continue;
        }
        if (wpg_key_is_within(name, "model")) {
            append_models();
        } else if (wpg_key_is_within(name, "potential")) {
            append_potentials();
        } else if (wpg_key_is_within(name, "measure")) {
            append_observables();
        }
    }
    list_statistics();
    WPG_ASSERT(owners_are_valid());
}

const wpg_key *wpg_keys(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, assemble);
    return table.keys;
}

size_t wpg_key_count(void) {
    wpg_keys();
    return table.count;
}

void wpg_name_parameters(wpg_settings *settings) {
    for (const wpg_key *key = wpg_keys(); key < table.keys + table.count; key++) {
        if (key->is_parameter) {
            char *value = (char *)settings + key->offset;
            *(wpg_parameter *)(value - offsetof(wpg_parameter, real)) =
                (wpg_parameter){.name = key->name, .from_input = true};
        }
    }
}

const wpg_key *wpg_key_named(const char *name) {
    wpg_keys();
    return find(name);
}

size_t wpg_key_table_length(const wpg_key *key) { return strcspn(key->name, "."); }

const char *wpg_key_bins_part(const wpg_key *key) {
    const char *dot = strchr(key->name + wpg_key_table_length(key) + 1, '.');
    return dot ? dot + 1 : NULL;
}

bool wpg_key_is_within(const char *name, const char *path) {
    const size_t length = strlen(path);
    return strncmp(name, path, length) == 0 && (name[length] == '.' || name[length] == '\0');
}
