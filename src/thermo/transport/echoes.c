/* A peak or step of the shift at d copies each narrow feature of n g^dr into g^dr, d away. No node
 * may see such an echo: it can be far narrower than its panel, or be a step beyond the outermost
 * node. So at those places the interpolant is compared with the integral equation itself. */
#include "thermo/transport/echoes.h"

#include <stdlib.h>

#include "support/memory.h"

/* The nodes of a panel see the echo of one that has at least this share of its width. A choice. */
static const double VISIBLE = 0.25;

/* For the integrands that weigh an echo more than rho does, as by powers of v. A choice. */
static const double MARGIN = 4;

enum { WEIGHTS = 2 };

typedef struct {
    const wpg_thermo *thermo;
    const wpg_nodal_state *nodal;
    size_t species; /* in which echoes are sought */
    const double *dressed, *weights[WEIGHTS];
    double totals[WEIGHTS];
    double *filled, *added; /* n g^dr, which owns both, and K times it */
    double least;           /* the share that earns edges */
    double missed;
    wpg_places edges;
} search;

/* Looks at theta, in panel p, on behalf of a stretch whose ends become edges if it matters. */
static bool probe(search *s, size_t p, double theta, double from, double to) {
    const double *ends = s->nodal->edges.at + p;
    const double u = (2 * theta - ends[0] - ends[1]) / (ends[1] - ends[0]);
    const size_t first = (s->species * s->nodal->panels.count + p) * WPG_ORDER;
    const double gap =
        fabs(wpg_convolve_species(s->thermo, &s->nodal->panels, s->filled, s->species, theta) /
                 s->thermo->cell_area -
             wpg_rule_value(s->added + first, u));
    const double change = gap * (gap + 2 * fabs(wpg_rule_value(s->dressed + first, u)));
    double share = 0;
    for (size_t k = 0; k < WEIGHTS; k++) {
        if (s->totals[k] > 0) {
            share = fmax(share, MARGIN * (to - from) * change *
                                    fabs(wpg_rule_value(s->weights[k] + first, u)) / s->totals[k]);
        }
    }
    s->missed += share;
    return !(share > s->least && wpg_can_halve((const double[]){from, to})) ||
           (wpg_places_add(&s->edges, fmax(from, ends[0])) &&
            wpg_places_add(&s->edges, fmin(to, ends[1])));
}

static bool probe_ends(search *s) {
    bool done = true;
    for (size_t p = 0; done && p < s->nodal->panels.count; p++) {
        const double lo = s->nodal->edges.at[p], hi = s->nodal->edges.at[p + 1];
        done = probe(s, p, lo, lo, wpg_rule_node(lo, hi, 0)) &&
               probe(s, p, hi, wpg_rule_node(lo, hi, WPG_ORDER - 1), hi);
    }
    return done;
}

/* The echo of a panel is as wide as the panel or as the peak. */
static bool probe_echoes(search *s, double d, double radius) {
    const wpg_panels *panels = &s->nodal->panels;
    bool done = true;
    for (size_t p = 0; done && p < panels->count; p++) {
        const double lo = panels->edges[p], hi = panels->edges[p + 1];
        const double theta = (lo + hi) / 2 + d, half = fmax((hi - lo) / 2, radius);
        const size_t target = wpg_panels_find(panels, theta);
        const double *ends = panels->edges + target;
        if (theta >= ends[0] && theta <= ends[1] && 2 * half < VISIBLE * (ends[1] - ends[0])) {
            done = probe(s, target, theta, theta - half, theta + half);
        }
    }
    return done;
}

static bool probe_species(search *s) {
    bool done = probe_ends(s);
    for (size_t s2 = 0; s2 < s->thermo->species_count; s2++) {
        const wpg_thermo *pair = wpg_thermo_between(s->thermo, s->species, s2);
        for (size_t k = 0; done && k < pair->peaks.count; k++) {
            const double d = pair->peaks.at[k], radius = wpg_thermo_peak_radius(pair, d);
            done = probe_echoes(s, -d, radius) && probe_echoes(s, d, radius);
        }
    }
    return done;
}

bool wpg_find_echoes(const wpg_thermo *thermo, const wpg_nodal_state *nodal, const double *dressed,
                     double tolerance, wpg_places *edges, double *missed) {
    *missed = 0;
    if (!wpg_thermo_is_probed(thermo)) {
        return true;
    }
    const size_t size = nodal->dressing.size;
    search s = {.thermo = thermo,
                .nodal = nodal,
                .dressed = dressed,
                .weights = {nodal->rho, nodal->fluctuation},
                .filled = wpg_allocate(2 * size, sizeof(double)),
                .least = tolerance / (double)nodal->panels.count};
    if (!s.filled) {
        return false;
    }
    s.added = s.filled + size;
    for (size_t i = 0; i < size; i++) {
        s.filled[i] = nodal->filling[i] * dressed[i];
        for (size_t k = 0; k < WEIGHTS; k++) {
            s.totals[k] += wpg_panels_weight(&nodal->panels, i % wpg_panels_size(&nodal->panels)) *
                           s.weights[k][i] * dressed[i] * dressed[i];
        }
    }
    wpg_dressing_convolve(&nodal->dressing, s.filled, s.added);
    bool done = true;
    for (; done && s.species < thermo->species_count; s.species++) {
        done = probe_species(&s);
    }
    *missed = s.missed;
    done = done && (s.missed <= tolerance || wpg_places_add_all(edges, s.edges.count, s.edges.at));
    free(s.filled);
    free(s.edges.at);
    return done;
}
