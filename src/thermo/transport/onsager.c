/* The Onsager matrix (De Nardis 2018), a double integral over pairs of rapidities.
 *
 * For each outer node theta, the source, a^dr(theta, alpha) is the shift itself, which is known
 * exactly, plus a smoother rest. That needs panels in alpha that are graded towards the kernel's
 * structure around theta. Neighbouring sources share them, and so one factorisation. The inner
 * integral is cut at every root of v(alpha) = v(theta), where |v - v'| has its kinks.
 *
 * The whole is repeated with finer panels until two rounds agree. */
#include <stdlib.h>
#include <string.h>

#include "numerics/dense.h"
#include "support/memory.h"
#include "thermo/transport/grading.h"
#include "thermo/transport/integrals.h"

/* How much of the shift the panels of the first round may miss, and the factor for each next one.
 * Choices: a smooth kernel's result is then within about 1e-7 from the start. */
static const double FIRST_TOLERANCE = 3e-3, TIGHTENING = 10;
enum { ROUNDS = 8 };

/* Sources with less than this share of the fluctuations are left out. A choice. */
static const double NEGLIGIBLE = 1e-13;

/* A formula's steps and peaks echo in a^dr at places that are not known. So each round also halves
 * the panels that hold this share of the gas or of its fluctuations. A choice. */
static const double NOTABLE = 1e-4;

/* The first echo of each peak counts this many times, for the later ones and those between peaks.
 * A choice. */
static const double ECHO_MARGIN = 4;

/* Sources share panels until those are this many times what the first needed, which is the least
 * work for each if it grows as the cube. Up to FEW_PANELS the work is too small to matter. */
static const double SHARING = 1.5;
enum { FEW_PANELS = 24 };

/* The inner integral is cut at the kernel's pieces down to this share of the source's panel. The
 * integrand has a factor |d|^3 there, unless the two species differ. */
static const double FINEST_CUT = 1e-3, FINEST_CUT_BETWEEN_SPECIES = 1e-9;

/* Of the inner integral over one panel of a further species, measured against LU's operations. */
static const double PAIR_WORK = 7e3;

/* Values of u that differ by less than this share are equal. A choice, above the error of dressing.
 */
static const double SAME_U = 1e-9;

/* The upper triangle. The number does not diffuse in a Galilean gas, which leaves the first three.
 */
enum { N = WPG_BASIC_CHARGES, GALILEAN_ENTRIES = 3, ENTRIES = 6 };
static const size_t ROW[ENTRIES] = {1, 1, 2, 0, 0, 0}, COLUMN[ENTRIES] = {1, 2, 2, 0, 1, 2};

typedef struct {
    const wpg_uniform_state *state;
    wpg_nodal_state outer, inner;
    wpg_places edges, trial, cuts; /* of the inner panels; the others are scratch */
    double tolerance;
    double *integrands; /* one row of outer nodes for each entry */
    size_t *sources, source_count;
    double missed[ENTRIES]; /* about what the echoes of narrow peaks would add */
    double *rest;           /* a^dr - a at the inner nodes, and scratch of the same size */
    double work;            /* infinite if a source cannot be resolved */
    wpg_error *error;
} solver;

static double aim_of(const solver *s) {
    return (s->outer.periodic ? WPG_XXZ_ONSAGER_ACCURACY : WPG_TRANSPORT_ACCURACY) / 2;
}

static bool copy_places(wpg_places *to, const wpg_places *from) {
    to->count = 0;
    return wpg_places_add_all(to, from->count, from->at);
}

/* The shift is projected onto the panels' polynomials, which keeps the area of what they do not
 * resolve, such as Toda's singularity. */
static void dress_shift(solver *s, size_t species, double theta) {
    const wpg_panels *panels = &s->inner.panels;
    const size_t size = s->inner.dressing.size;
    double *shift = s->rest + size;
    for (size_t i = 0; i < size; i++) {
        shift[i] = 0;
    }
    for (size_t k = 0; k < size / WPG_ORDER; k++) {
        const double *ends = panels->edges + k % panels->count;
        wpg_convolution_weights(wpg_thermo_between(s->state->thermo, species, k / panels->count),
                                theta, ends[0], ends[1], shift + k * WPG_ORDER);
    }
    for (size_t i = 0; i < size; i++) {
        s->rest[i] = shift[i] /= wpg_panels_weight(panels, i % wpg_panels_size(panels));
    }
    wpg_dress(&s->inner.dressing, s->rest);
    for (size_t i = 0; i < size; i++) {
        s->rest[i] -= shift[i];
    }
}

static bool cut_integral(solver *s, size_t species, size_t other, double theta, double velocity) {
    const wpg_places *edges = &s->inner.edges;
    const wpg_thermo *pair = wpg_thermo_between(s->state->thermo, species, other);
    const wpg_panels *pieces = &pair->pieces;
    const double finest = species == other ? FINEST_CUT : FINEST_CUT_BETWEEN_SPECIES;
    const double *own = edges->at + wpg_panels_find(&s->inner.panels, theta);
    bool done = copy_places(&s->cuts, edges) && wpg_places_add(&s->cuts, theta) &&
                wpg_nodal_state_add_crossings(&s->inner, other, velocity, &s->cuts);
    for (size_t k = 2; done && k < 2 * pieces->count; k++) {
        const double d = pieces->edges[k / 2],
                     cut = wpg_thermo_wrap(pair, k % 2 ? theta + d : theta - d);
        if (d > finest * (own[1] - own[0]) &&
            !(s->inner.periodic && 2 * d > pair->kernel->period) && cut > edges->at[0] &&
            cut < edges->at[edges->count - 1]) {
            done = wpg_places_add(&s->cuts, cut);
        }
    }
    wpg_places_sort(&s->cuts);
    return done;
}

typedef struct {
    double fluctuation, rest;
    double velocity, u[N];
} packet;

static packet packet_at(const solver *s, size_t species, double theta) {
    const wpg_nodal_state *inner = &s->inner;
    const size_t p = wpg_panels_find(&inner->panels, theta),
                 first = (species * inner->panels.count + p) * WPG_ORDER;
    const double lo = inner->edges.at[p], hi = inner->edges.at[p + 1];
    double basis[WPG_ORDER];
    wpg_rule_basis((2 * theta - lo - hi) / (hi - lo), basis);
    const double weight = wpg_dot(WPG_ORDER, basis, inner->weight + first);
    if (!(weight > 0)) {
        return (packet){0};
    }
    packet own = {.fluctuation = wpg_dot(WPG_ORDER, basis, inner->fluctuation + first),
                  .rest = wpg_dot(WPG_ORDER, basis, s->rest + first)};
    const bool general = wpg_thermo_is_general(s->state->thermo);
    for (size_t k = general ? 0 : WPG_MOMENTUM_CHARGE; k < N; k++) {
        own.u[k] = wpg_dot(WPG_ORDER, basis, inner->dressed[k] + first) / weight;
    }
    own.velocity = general ? wpg_dot(WPG_ORDER, basis, inner->energy_slope + first) / weight
                           : own.u[WPG_MOMENTUM_CHARGE];
    return own;
}

/* `square` is that of a^dr, times the length of alpha that it stands for. */
static void add_collisions(packet one, packet other, double square, double sums[ENTRIES]) {
    const double rate = other.fluctuation * fabs(one.velocity - other.velocity) * square;
    for (size_t k = 0; k < ENTRIES; k++) {
        sums[k] +=
            rate * (one.u[ROW[k]] - other.u[ROW[k]]) * (one.u[COLUMN[k]] - other.u[COLUMN[k]]);
    }
}

/* A narrow peak of the shift at d returns in a^dr at 2d, where no panel expects it. Its height
 * there comes from the integral equation, and gives an estimate of the error. */
static void add_missed_echoes(solver *s, size_t species, size_t s2, double theta, packet source,
                              double sums[ENTRIES]) {
    const wpg_thermo *pair = wpg_thermo_between(s->state->thermo, species, s2);
    const wpg_panels *panels = &s->inner.panels;
    const double *filled = s->rest + s->inner.dressing.size; /* n a^dr */
    for (size_t k = 0; k < 2 * pair->pieces.count; k++) {
        const double *piece = pair->pieces.edges + k / 2;
        const double alpha = theta + (k % 2 ? 1 : -1) * (piece[0] + piece[1]);
        if (wpg_thermo_piece_is_narrow(pair, k / 2) && alpha > panels->edges[0] &&
            alpha < panels->edges[panels->count]) {
            const double width = ECHO_MARGIN * 2 * (piece[1] - piece[0]);
            const double shift = wpg_kernel_shift(pair->kernel, theta - alpha);
            const double rest =
                wpg_convolve_species(s->state->thermo, panels, filled, s2, alpha) / pair->cell_area;
            const packet other = packet_at(s, s2, alpha);
            add_collisions(source, other,
                           width * fabs(pow(shift + rest, 2) - pow(shift + other.rest, 2)), sums);
        }
    }
}

static bool add_species(solver *s, size_t species, size_t s2, double theta, packet source,
                        double sums[ENTRIES]) {
    if (!cut_integral(s, species, s2, theta, source.velocity)) {
        return false;
    }
    const wpg_panels pieces = wpg_panels_between(&s->cuts);
    for (size_t p = 0; p < pieces.count; p++) {
        double alpha[WPG_ORDER], shifts[WPG_ORDER];
        for (size_t j = 0; j < WPG_ORDER; j++) {
            alpha[j] = wpg_panels_node(&pieces, p * WPG_ORDER + j);
        }
        wpg_kernel_shifts(wpg_kernel_between(s->state->thermo->kernel, species, s2), theta,
                          WPG_ORDER, alpha, shifts);
        for (size_t j = 0; j < WPG_ORDER; j++) {
            const packet other = packet_at(s, s2, alpha[j]);
            const double shift = shifts[j] + other.rest;
            add_collisions(source, other,
                           wpg_panels_weight(&pieces, p * WPG_ORDER + j) * shift * shift, sums);
        }
    }
    return true;
}

static bool integrate_source(solver *s, size_t node) {
    const size_t nodes = wpg_panels_size(&s->outer.panels), species = node / nodes;
    const double theta = s->outer.dressing.theta[node];
    dress_shift(s, species, theta);
    double *filled = s->rest + s->inner.dressing.size; /* the shift, to become n a^dr */
    for (size_t i = 0; i < s->inner.dressing.size; i++) {
        filled[i] = s->inner.filling[i] * (filled[i] + s->rest[i]);
    }
    const packet source = packet_at(s, species, theta);
    double sums[ENTRIES] = {0}, missed[ENTRIES] = {0};
    for (size_t s2 = 0; s2 < s->state->thermo->species_count; s2++) {
        if (!add_species(s, species, s2, theta, source, sums)) {
            return false;
        }
        add_missed_echoes(s, species, s2, theta, source, missed);
    }
    /* In an even state a source stands for its mirror image too. */
    const double weight = s->outer.fluctuation[node] * (s->state->even ? 1 : 0.5);
    for (size_t k = 0; k < ENTRIES; k++) {
        sums[k] *= !(s->state->even && (ROW[k] + COLUMN[k]) % 2);
        s->integrands[k * s->outer.dressing.size + node] = weight * sums[k];
        s->missed[k] +=
            wpg_panels_weight(&s->outer.panels, node % nodes) * weight * fabs(missed[k]);
    }
    return true;
}

/* Sets the inner edges for the sources from `first` on, and `end` past the last that they serve. */
static bool share_panels(solver *s, size_t first, size_t *end) {
    if (!copy_places(&s->edges, &s->outer.edges)) {
        return false;
    }
    if (wpg_kernel_is_constant(s->state->thermo->kernel)) {
        *end = s->source_count;
        return true;
    }
    double most = INFINITY;
    for (*end = first; *end < s->source_count && isfinite(s->work); ++*end) {
        const wpg_fit_result result =
            copy_places(&s->trial, &s->edges)
                ? wpg_grade_towards(s->state->thermo, &s->outer,
                                    s->sources[*end] / wpg_panels_size(&s->outer.panels),
                                    s->outer.dressing.theta[s->sources[*end]], s->tolerance,
                                    &s->trial)
                : WPG_FIT_NO_MEMORY;
        if (result == WPG_FIT_NO_MEMORY) {
            return false;
        }
        if (*end > first && ((double)s->trial.count > most || result == WPG_FIT_ROUGH)) {
            break;
        }
        s->work = result == WPG_FIT_ROUGH ? INFINITY : s->work;
        most = fmin(most, fmax(FEW_PANELS, SHARING * (double)s->trial.count));
        const wpg_places before = s->edges;
        s->edges = s->trial;
        s->trial = before;
    }
    return true;
}

/* Goes through the sources, only adding up the work unless `solve`. */
static wpg_status sweep(solver *s, bool solve) {
    for (size_t first = 0, end = 0; first < s->source_count && s->work <= WPG_MOST_WORK;
         first = end) {
        if (!share_panels(s, first, &end)) {
            return wpg_fail_memory(s->error);
        }
        if (!solve) {
            s->work += wpg_dressing_work(s->state->thermo, s->edges.count - 1, end - first) +
                       PAIR_WORK * (double)((end - first) * (s->state->thermo->species_count - 1) *
                                            s->edges.count);
            continue;
        }
        WPG_TRY(wpg_nodal_state_set(&s->inner, s->state, &s->edges, s->error));
        bool done = WPG_RESIZE(s->rest, 2 * s->inner.dressing.size);
        for (size_t k = first; done && k < end; k++) {
            done = integrate_source(s, s->sources[k]);
        }
        if (!done) {
            return wpg_fail_memory(s->error);
        }
    }
    return WPG_OK;
}

/* A source counts by its fluctuations, or by those of the energy current, which favour the tails.
 */
static bool choose_sources(solver *s) {
    const wpg_nodal_state *outer = &s->outer;
    const size_t size = outer->dressing.size;
    free(s->integrands);
    s->integrands = wpg_allocate(ENTRIES * size, sizeof(double));
    if (!s->integrands || !WPG_RESIZE(s->sources, size) || !WPG_RESIZE(s->rest, size)) {
        return false;
    }
    const size_t nodes = wpg_panels_size(&outer->panels), count = size / nodes;
    double *fast = s->rest;
    for (size_t i = 0; i < size; i++) {
        const double energy = outer->dressed[WPG_ENERGY_CHARGE][i] / outer->weight[i];
        fast[i] = !wpg_thermo_is_general(s->state->thermo)
                      ? outer->fluctuation[i] * pow(outer->velocity[i], 6)
                  : outer->fluctuation[i] > 0
                      ? outer->fluctuation[i] * pow(outer->velocity[i] * energy, 2)
                      : 0;
    }
    double all = 0, all_fast = 0;
    for (size_t i = 0; i < size; i += nodes) {
        all += wpg_panels_integral(&outer->panels, outer->fluctuation + i);
        all_fast += wpg_panels_integral(&outer->panels, fast + i);
    }
    s->source_count = 0;
    for (size_t k = 0; k < size; k++) { /* in the order of theta, so that neighbours share panels */
        const size_t i = k % count * nodes + k / count;
        const double weight = wpg_panels_weight(&outer->panels, k / count);
        if ((!s->state->even || outer->dressing.theta[i] > 0) &&
            (weight * outer->fluctuation[i] > NEGLIGIBLE * all ||
             weight * fast[i] > NEGLIGIBLE * all_fast)) {
            s->sources[s->source_count++] = i;
        }
    }
    return true;
}

static bool is_notable(const wpg_nodal_state *outer, const double *values, size_t p) {
    const wpg_panels one = {.count = 1, .edges = outer->panels.edges + p};
    double own = 0, all = 0;
    for (size_t i = 0; i < outer->dressing.size; i += wpg_panels_size(&outer->panels)) {
        own += wpg_panels_integral(&one, values + i + p * WPG_ORDER);
        all += wpg_panels_integral(&outer->panels, values + i);
    }
    return own > NOTABLE * all;
}

/* Sets the outer edges of the next round. */
static bool refine(solver *s, const wpg_integral sums[ENTRIES]) {
    const wpg_nodal_state *outer = &s->outer;
    bool done = copy_places(&s->edges, &outer->edges);
    for (size_t k = 0; done && k < ENTRIES; k++) {
        const double allowed = aim_of(s) * sums[k].size;
        done = sums[k].rough <= allowed ||
               wpg_nodal_state_mark_rough(outer, s->integrands + k * outer->dressing.size, allowed,
                                          &s->edges);
    }
    const bool echoes = wpg_thermo_is_probed(s->state->thermo);
    for (size_t p = 0; done && echoes && p < outer->panels.count; p++) {
        const double *ends = outer->edges.at + p;
        if (wpg_can_halve(ends) &&
            (is_notable(outer, outer->rho, p) || is_notable(outer, outer->fluctuation, p))) {
            done = wpg_places_add(&s->edges, (ends[0] + ends[1]) / 2);
        }
    }
    wpg_places_sort(&s->edges);
    return done;
}

static wpg_onsager onsager_of(const solver *s, const double entries[ENTRIES], double error) {
    wpg_onsager onsager = {.error = error};
    for (size_t k = 0; k < (wpg_thermo_is_general(s->state->thermo) ? ENTRIES : GALILEAN_ENTRIES);
         k++) {
        onsager.matrix[ROW[k]][COLUMN[k]] = onsager.matrix[COLUMN[k]][ROW[k]] = entries[k];
    }
    return onsager;
}

/* A charge that is a multiple of p', as the number is in a Galilean gas and the energy is in the
 * relativistic one, has the same u everywhere. Its entries would be rounding. */
static bool is_idle(const wpg_nodal_state *outer, size_t charge) {
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < outer->dressing.size; i++) {
        if (outer->rho[i] > 0) {
            least = fmin(least, outer->dressed[charge][i] / outer->weight[i]);
            most = fmax(most, outer->dressed[charge][i] / outer->weight[i]);
        }
    }
    return most - least <= SAME_U * fabs(most);
}

/* Takes in a round, whose `sums` replace those of the one before. True if no other is needed. */
static bool judge(const solver *s, size_t panels_before, wpg_integral sums[ENTRIES],
                  wpg_onsager *onsager) {
    double entries[ENTRIES], worst = 0;
    bool settled = true;
    for (size_t k = 0; k < ENTRIES; k++) {
        wpg_integral sum =
            wpg_nodal_state_integrate(&s->outer, s->integrands + k * s->outer.dressing.size);
        if (wpg_thermo_is_general(s->state->thermo) &&
            (is_idle(&s->outer, ROW[k]) || is_idle(&s->outer, COLUMN[k]))) {
            sum = (wpg_integral){0};
        }
        double doubt = panels_before ? fabs(sum.value - sums[k].value) : s->tolerance * sum.size;
        if (panels_before == 0 || panels_before == s->outer.panels.count) {
            doubt = fmax(doubt, sum.rough); /* which the comparison has not tested */
        }
        doubt += s->missed[k];
        entries[k] = wpg_integral_result(sum, doubt, &worst);
        settled &= sum.size == 0 || doubt <= fmax(aim_of(s) * sum.size, sum.tail[0] + sum.tail[1]);
        sums[k] = sum;
    }
    *onsager = onsager_of(s, entries, worst);
    return settled;
}

static wpg_status converge(solver *s, wpg_onsager *onsager) {
    wpg_integral sums[ENTRIES] = {{0}};
    for (int round = 0; round < ROUNDS; round++) {
        const size_t panels_before = s->outer.panels.count;
        s->work += wpg_dressing_work(s->state->thermo, s->edges.count - 1, 1);
        if (s->work > WPG_MOST_WORK) {
            break;
        }
        WPG_TRY(wpg_nodal_state_set(&s->outer, s->state, &s->edges, s->error));
        if (!choose_sources(s)) {
            return wpg_fail_memory(s->error);
        }
        WPG_TRY(sweep(s, false));
        if (s->work > WPG_MOST_WORK) {
            break;
        }
        memset(s->missed, 0, sizeof s->missed);
        WPG_TRY(sweep(s, true));
        if (judge(s, panels_before, sums, onsager)) {
            break;
        }
        if (!refine(s, sums)) {
            return wpg_fail_memory(s->error);
        }
        s->tolerance /= TIGHTENING;
    }
    return WPG_OK;
}

wpg_status wpg_integrate_onsager(const wpg_uniform_state *state, const wpg_nodal_state *nodal,
                                 wpg_onsager *onsager, wpg_error *error) {
    solver s = {.state = state, .tolerance = FIRST_TOLERANCE, .error = error};
    *onsager = onsager_of(&s, (const double[ENTRIES]){NAN, NAN, NAN, NAN, NAN, NAN}, 0);
    const wpg_status status =
        copy_places(&s.edges, &nodal->edges) ? converge(&s, onsager) : wpg_fail_memory(error);
    wpg_nodal_state_release(&s.outer);
    wpg_nodal_state_release(&s.inner);
    free(s.edges.at);
    free(s.trial.at);
    free(s.cuts.at);
    free(s.integrands);
    free(s.sources);
    free(s.rest);
    return status;
}
