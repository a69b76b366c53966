/* Branch and bound along a section of a formula (Moore 1966): a stretch is halved until its
 * enclosure rules out what is sought. */
#ifndef WPG_FORMULA_SEARCH_H
#define WPG_FORMULA_SEARCH_H

#include "formula/bounds.h"

typedef enum {
    WPG_STRETCH_DROP,
    WPG_STRETCH_KEEP,
    WPG_STRETCH_HALVE, /* in a result: still in doubt when the effort was spent */
    WPG_STRETCH_FINEST /* in a result: still in doubt, and too narrow to halve */
} wpg_stretch_state;

typedef struct {
    double lo, hi;
    wpg_stretch_state state;
} wpg_stretch;

typedef struct {
    size_t count, capacity;
    wpg_stretch *items;
} wpg_stretches;

/* Nodes to enclose, at some 10 ns each. Choices: a search gives up after about a second, or after
 * a tenth of that where less is at stake. */
enum { WPG_FULL_EFFORT = 1 << 26, WPG_BRIEF_EFFORT = 1 << 22 };

typedef struct {
    const wpg_section *section;
    /* DROP, KEEP or HALVE, from the enclosures of all the formula's nodes. */
    wpg_stretch_state (*judge)(void *context, const wpg_enclosure *nodes, double lo, double hi);
    void *context;
    double finest;
    double effort;
} wpg_search;

/* Adds the stretches of [lo, hi] that were not dropped to `found`, which is empty, in order. All
 * are halved in turn, so a search that gives up has looked everywhere equally closely. The caller
 * frees the items. False if memory ran out. */
bool wpg_search_run(const wpg_search *search, double lo, double hi, wpg_stretches *found);

/* False if memory ran out. */
bool wpg_stretches_add(wpg_stretches *list, wpg_stretch stretch);

#endif
