/* Fermi packets with exact means at any size, for a kernel that is nowhere negative: a systematic
 * sample (Madow 1949) of the profile's quantiles, with the thermal noise put in, and the clusters
 * that the map makes of it. See "Small and cold clouds" in docs/initial-states.md. */
#include <stdio.h>
#include <stdlib.h>

#include "gas/columns.h"
#include "sample/local.h"
#include "sample/stratified/sections.h"
#include "support/memory.h"

/* Fewer rows would keep packets of different rapidities from meeting, and so lower g2. */
static const double LEAST_ROWS = 4;

/* Clusters are found in groups, so that a draw costs O(N). Each cut between two lowers g2 as if
 * 3 1^dr packets were missing, so a group has this many times 1^dr. */
static const double GROUP_SIZE = 1000;

/* Where 1^dr is large, a cloud of fewer packets than this many times 1^dr has errors of some per
 * cent. So has one in which each packet's shift on itself, which the profile counts, is over
 * MOST_OWN_SHARE of 1^dr. Any cloud with ends has a g2 that is low by about (1^dr - 1) / N.
 * Choices. */
static const double LARGE_CLUSTERS = 3, FEW_CLUSTERS = 15, MOST_OWN_SHARE = 0.12,
                    NOTABLE_FOR_G2 = 0.04;

/* What collisions add to a mean swings by over 3% for so many times the length of one. Below this
 * 1^dr they add too little to a current for that to show. Both are from runs with c = 0.2 to 10. */
static const double UNSETTLED_COLLISIONS = 2.5, NOTABLE_DRESSING = 1.05;

typedef struct {
    wpg_quantiles table;
    wpg_sections sections;
    size_t group;
} plan;

/* A packet before its cluster is known. */
struct wpg_candidate {
    double rank; /* the expected number of packets before it */
    double x, theta;
    size_t section;
    size_t cluster; /* 1 + the place in the spare gas of the cluster that sits at this x, or 0 */
};

/* One draw. Sections are in order from `first`, which is not 0 on a ring. */
typedef struct {
    wpg_workspace *workspace;
    const plan *plan;
    size_t first, count;
    double before[WPG_SECTIONS + 1]; /* the rank at which each section starts */
    double stretch[WPG_SECTIONS];    /* its packets over their mean */
    double start[WPG_SECTIONS + 1];  /* its place, if every section were stretched that much */
} draft;

static void release(void *memory) {
    plan *p = memory;
    wpg_quantiles_release(&p->table);
    free(p);
}

/* Where the two ends are alike they are joined, so that no cluster is cut. */
static bool joins_its_ends(const wpg_sampler *sampler) {
    return wpg_is_ring(sampler->geometry) || wpg_profile_is_uniform(sampler->profile);
}

static void warn(wpg_sampler *sampler, const wpg_quantiles *table) {
    const double one = table->largest_dressed;
    if ((one > LARGE_CLUSTERS && table->number < FEW_CLUSTERS * one) ||
        1 - 1 / one > MOST_OWN_SHARE * table->number) {
        wpg_sampler_warn(
            sampler, WPG_FLAW_OF_MEANS,
            "The cloud has %.3g packets and its clusters about %.2g each, so it is too few healing "
            "lengths long for local equilibrium. It starts with the right density and rapidities; "
            "other means and its motion may be off by several per cent or more.",
            table->number, one);
    } else if (sampler->spec.for_g2 && !joins_its_ends(sampler) &&
               one - 1 > NOTABLE_FOR_G2 * table->number) {
        wpg_sampler_warn(sampler, WPG_FLAW_OF_MEANS,
                         "With only %.3g packets, g2 starts too low by up to about %.0f%%, and so "
                         "does the share of collisions in the currents.",
                         table->number, 100 * fmin((one - 1) / table->number, 1));
    }
    wpg_sampler_warn(
        sampler, WPG_FLAW_OF_VARIANCES,
        "The draw is stratified, as for any small or cold Fermi cloud without initial.dX. That "
        "gives the right means%s variances are approximate, and hold the noise of discrete packets "
        "even at T = 0.",
        sampler->spec.local.bragg == 0
            ? " and Var(N). Other"
            : ". After initial.bragg N fluctuates, unless initial.exact_number fixes it; all");
}

/* The clusters are right at t = 0, but evenly spread packets end and begin collisions in step. */
bool wpg_sampler_collision_flaw(const wpg_sampler *sampler, double time, bool alone,
                                wpg_flaw *flaw) {
    if (sampler->method != &wpg_method_stratified) {
        return false;
    }
    const plan *p = sampler->plan;
    const double speed = sampler->scales.speed;
    const double settled = UNSETTLED_COLLISIONS * wpg_kernel_shift(sampler->kernel, speed) / speed;
    flaw->kind = WPG_FLAW_OF_MEANS;
    snprintf(flaw->text, sizeof flaw->text,
             "The draw is stratified, so its first collisions come in step. After t = 0 and until "
             "about t = %.2g that may put g2 off by up to 30%%, and the momentum current by up to "
             "15%%. Use the later rows, or wpg_ghd.",
             settled);
    return time > 0 && time < settled && (alone || p->table.largest_dressed > NOTABLE_DRESSING);
}

static wpg_status prepare(wpg_sampler *sampler, wpg_error *error) {
    WPG_ASSERT(wpg_kernel_is_convex(sampler->kernel) && sampler->scales.packets > 0);
    plan *p = sampler->plan = calloc(1, sizeof *p);
    if (!p) {
        return wpg_fail_memory(error);
    }
    WPG_TRY(wpg_quantiles_set(&p->table, sampler->profile, wpg_local_number(sampler), error));
    WPG_TRY(wpg_sections_set(&p->sections, &p->table, sampler->profile, error));
    p->group = (size_t)fmin(GROUP_SIZE * fmax(1, p->table.largest_dressed), WPG_MAX_PACKETS);
    sampler->scales.speed = p->sections.speed;
    sampler->densest = wpg_local_densest(sampler->profile, p->table.x.at.at, p->table.slabs);
    warn(sampler, &p->table);
    return WPG_OK;
}

/* One of two values, with a mean of 1 and this variance; never negative. */
static double random_factor(wpg_random *random, double variance) {
    const double level = wpg_random_uniform(random);
    return variance <= 1 ? 1 + copysign(sqrt(variance), level - 0.5)
                         : (level * (1 + variance) < 1) * (1 + variance);
}

static void stretch_sections(draft *d) {
    const wpg_sections *sections = &d->plan->sections;
    const double each = d->plan->table.number / WPG_SECTIONS;

    for (size_t k = 0; k < WPG_SECTIONS; k++) {
        const size_t section = (d->first + k) % WPG_SECTIONS;
        d->stretch[k] = random_factor(&d->workspace->random, sections->dressed[section] / each);
        d->before[k + 1] = d->before[k] + d->stretch[k] * each;
        d->start[k + 1] =
            d->start[k] + d->stretch[k] * (sections->edges[section + 1] - sections->edges[section]);
    }
}

/* Losing each point of a systematic sample with the chance p, and adding Poisson points at the rate
 * p, gives each a variance of p (2 - p), which is to be 1 - n. `regular` says which this one is. */
static wpg_status offer(draft *d, double rank, double share, bool regular, wpg_error *error) {
    wpg_workspace *workspace = d->workspace;
    const wpg_quantiles *table = &d->plan->table;
    WPG_TRY(wpg_workspace_poll(workspace, error));
    const size_t k = wpg_interval_of(d->before, WPG_SECTIONS, rank);
    const double way = d->stretch[k] > 0 ? (rank - d->before[k]) / d->stretch[k] : 0;
    const size_t section = (d->first + k) % WPG_SECTIONS;
    const wpg_cursor at =
        wpg_quantiles_place(table, table->number / WPG_SECTIONS * (double)section + way);
    const double theta = wpg_quantiles_rapidity(table, at.slab, share);
    const double n = table->holes > 0
                         ? wpg_profile_occupation(workspace->sampler->profile,
                                                  wpg_quantiles_middle(table, at.slab), theta)
                         : 1;
    if ((n >= 1 || wpg_random_uniform(&workspace->random) < sqrt(n)) != regular) {
        return WPG_OK;
    }
    if (d->count == workspace->candidate_capacity) {
        const size_t capacity = d->count + d->count / 2 + 64;
        if (!WPG_RESIZE(workspace->candidates, capacity)) {
            return wpg_fail_memory(error);
        }
        workspace->candidate_capacity = capacity;
    }
    workspace->candidates[d->count++] = (wpg_candidate){rank, at.x, theta, k, 0};
    return WPG_OK;
}

/* The shares of rapidity are cut into about sqrt(N) rows of random widths. Laid end to end they
 * get a point at every unit of area, so the count is N to within one. */
static wpg_status offer_regular(draft *d, wpg_error *error) {
    wpg_random *random = &d->workspace->random;
    const double total = d->before[WPG_SECTIONS], usual = 1 / fmax(LEAST_ROWS, sqrt(total));
    const double offset = wpg_random_uniform(random);
    const double step = wpg_random_bits(random) & 1 ? WPG_GOLDEN_STEP : 1 - WPG_GOLDEN_STEP;
    double lo = 0, hi = usual * wpg_random_uniform(random);
    size_t taken = 0;
    while (lo < 1) {
        double across = wpg_random_uniform(random);
        for (; (double)taken + offset < total * hi; taken++) {
            const double rank = ((double)taken + offset - total * lo) / (hi - lo);
            WPG_TRY(offer(d, rank, lo + across * (hi - lo), true, error));
            across = fmod(across + step, 1);
        }
        lo = hi;
        hi = fmin(lo + usual * wpg_random_between(random, 0.5, 1.5), 1);
    }
    return WPG_OK;
}

static wpg_status offer_poisson(draft *d, wpg_error *error) {
    wpg_random *random = &d->workspace->random;
    double rank = 0;
    while (d->plan->table.holes > 0 &&
           (rank += wpg_random_exponential(random)) < d->before[WPG_SECTIONS]) {
        WPG_TRY(offer(d, rank, wpg_random_uniform(random), false, error));
    }
    return WPG_OK;
}

/* The expected packets of the k-th section with ranks between `from` and `to`. */
static double number_between(const draft *d, size_t k, double from, double to) {
    return fmax(0, fmin(d->before[k + 1], to) - fmax(d->before[k], from));
}

static wpg_status invert_map(const draft *d, wpg_error *error) {
    wpg_workspace *workspace = d->workspace;
    const wpg_sampler *sampler = workspace->sampler;
    if (workspace->spare.count < d->count || !joins_its_ends(sampler)) {
        return wpg_map_from_bare(workspace->line_map, &workspace->spare, error);
    }
    wpg_map *map = wpg_map_new(sampler->kernel, d->start[WPG_SECTIONS], 1, error);
    const wpg_status status =
        map ? wpg_map_from_bare(map, &workspace->spare, error) : error->status;
    wpg_map_free(map);
    return status;
}

/* Puts the candidates in the spare gas, at the bare positions that the mean gas between the ranks
 * `from` and `to` gives them, and inverts the map. */
static wpg_status find_clusters(const draft *d, const wpg_candidate *candidates, size_t count,
                                double from, double to, wpg_error *error) {
    const wpg_sections *sections = &d->plan->sections;
    wpg_gas *spare = &d->workspace->spare;
    double numbers[WPG_SECTIONS]; /* those before a candidate, less those after */
    for (size_t k = 0; k < WPG_SECTIONS; k++) {
        numbers[(d->first + k) % WPG_SECTIONS] = -number_between(d, k, from, to);
    }
    spare->count = 0;
    for (size_t i = 0, k = 0; i < count; i++) {
        const wpg_candidate *c = candidates + i;
        for (; k < c->section; k++) {
            numbers[(d->first + k) % WPG_SECTIONS] = number_between(d, k, from, to);
        }
        const size_t section = (d->first + k) % WPG_SECTIONS;
        numbers[section] = number_between(d, k, from, c->rank) - number_between(d, k, c->rank, to);
        const double x = d->start[k] + d->stretch[k] * (c->x - sections->edges[section]);
        WPG_TRY(wpg_gas_append(spare, x + 0.5 * wpg_sections_shift(sections, numbers, c->theta),
                               c->theta, error));
    }
    return invert_map(d, error);
}

/* Each cluster goes to the x of one of its members, picked at random, which keeps the mean density
 * exactly. It is stable wherever it is. */
static wpg_status place_clusters(const draft *d, wpg_candidate *candidates, size_t count,
                                 wpg_gas *gas, wpg_error *error) {
    const wpg_gas *spare = &d->workspace->spare;
    for (size_t first = 0, end; first < count; first = end) {
        end = wpg_cluster_end(spare, first);
        const size_t member = first + wpg_random_index(&d->workspace->random, end - first);
        candidates[spare->label[member]].cluster = first + 1;
    }
    WPG_TRY(wpg_gas_reserve(gas, d->count, error));
    for (const wpg_candidate *c = candidates; c < candidates + count; c++) {
        if (c->cluster == 0) {
            continue;
        }
        const double laps = d->first + c->section >= WPG_SECTIONS;
        const double last = gas->count > 0 ? gas->x[gas->count - 1] : -HUGE_VAL;
        /* Rounding may undo the order of two that all but touch; they then join. */
        const double x = fmax(wpg_unwrap(d->workspace->sampler->geometry, c->x, laps), last);
        for (size_t i = c->cluster - 1, end = wpg_cluster_end(spare, i); i < end; i++) {
            wpg_packet packet = wpg_lone_packet(x, spare->theta[i], (int32_t)gas->count);
            packet.y += spare->y[i] - spare->x[i];
            packet.joined = spare->joined[i] || x == last;
            wpg_gas_put(gas, gas->count++, packet);
        }
    }
    return WPG_OK;
}

static int by_rank(const void *one, const void *other) {
    return wpg_compare_doubles(&((const wpg_candidate *)one)->rank,
                               &((const wpg_candidate *)other)->rank);
}

static wpg_status draw(wpg_workspace *workspace, int64_t stage, wpg_gas *gas, wpg_chain *chain,
                       wpg_error *error) {
    (void)stage, (void)chain;
    wpg_random *random = &workspace->random;
    draft d = {.workspace = workspace, .plan = workspace->sampler->plan};
    d.first =
        wpg_is_ring(workspace->sampler->geometry) ? wpg_random_index(random, WPG_SECTIONS) : 0;
    stretch_sections(&d);
    WPG_TRY(offer_regular(&d, error));
    WPG_TRY(offer_poisson(&d, error));
    if (d.count == 0) {
        return WPG_OK;
    }
    wpg_candidate *candidates = workspace->candidates;
    qsort(candidates, d.count, sizeof *candidates, by_rank);
    const size_t group = d.plan->group;
    double from = 0;
    for (size_t first = 0, end = d.count > group ? 1 + wpg_random_index(random, group) : d.count;
         first < d.count; first = end, end = end + group < d.count ? end + group : d.count) {
        const double to = end < d.count ? 0.5 * (candidates[end - 1].rank + candidates[end].rank)
                                        : d.before[WPG_SECTIONS];
        WPG_TRY(find_clusters(&d, candidates + first, end - first, from, to, error));
        WPG_TRY(place_clusters(&d, candidates + first, end - first, gas, error));
        from = to;
    }
    return WPG_OK;
}

const wpg_method wpg_method_stratified = {prepare, release, draw};
