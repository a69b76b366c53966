/* Which test functions an input asks for, their values on a mesh, and their symmetry on a ring. */
#include "hydro/two_point/family.h"

#include <stdlib.h>

#include "hydro/output/charge_pieces.h"
#include "hydro/two_point/fluid.h"
#include "numerics/gauss.h"
#include "support/check.h"
#include "support/memory.h"

/* The ends of the cells may miss those of the ring by this share, which allows for rounding. */
static const double END_TOLERANCE = 1e-12;

static wpg_geometry geometry_of(const wpg_family *family) {
    return wpg_geometry_with(family->settings->ring, family->settings->walls);
}

static size_t index_of_charge(wpg_family *family, int charge) {
    size_t k = 0;
    while (k < family->charge_count && family->charges[k] != charge) {
        k++;
    }
    family->charges[k] = charge;
    family->charge_count = larger(family->charge_count, k + 1);
    return k;
}

static void describe_cells(wpg_family *family, size_t copies) {
    const wpg_measure_spec *measure = &family->settings->measure;
    const wpg_geometry space = geometry_of(family);
    family->places = measure->correlation_count ? measure->cells.count : 0;
    family->pair_count = measure->correlation_count;
    for (size_t k = 0; k < family->pair_count; k++) {
        for (int side = 0; side < 2; side++) {
            family->pairs[k][side] = index_of_charge(family, measure->correlations[k][side]);
        }
    }
    family->wanted[WPG_TWO_TIME] = measure->two_time;
    const double miss = fabs(measure->cells.min - space.lo) + fabs(measure->cells.max - space.hi);
    if (wpg_is_ring(space) && miss <= END_TOLERANCE * space.period) {
        family->folds = common_divisor(family->places, copies);
    }
}

wpg_family wpg_family_of(wpg_family_kind kind, const wpg_settings *settings, size_t copies) {
    wpg_family family = {.kind = kind,
                         .settings = settings,
                         .wanted = {kind != WPG_OF_MODES, kind == WPG_OF_MODES},
                         .diagonal = kind != WPG_OF_CELLS,
                         .folds = kind == WPG_OF_MODES ? copies : 1};
    if (kind == WPG_OF_CELLS) {
        describe_cells(&family, copies);
    } else {
        family.places =
            kind == WPG_OF_MODES ? 2 * settings->measure.modes.count : settings->measure.cuts.count;
        family.charge_count = family.pair_count = 1; /* the number, with itself */
    }
    /* A pair force joins all the stretches of the ring. */
    family.folds = settings->pair.kind == WPG_PAIR_NONE ? family.folds : 1;
    family.span = copies / family.folds;
    return family;
}

static void find_bounds(wpg_family *family, const wpg_mesh *mesh) {
    const wpg_measure_spec *measure = &family->settings->measure;
    const wpg_geometry space = geometry_of(family);
    const double lo = mesh->grid.x.min, hi = wpg_is_ring(space) ? space.hi : mesh->grid.x.max;
    for (size_t k = 0; family->kind == WPG_OF_CELLS && k <= family->places; k++) {
        const double x = fmax(lo, fmin(wpg_bins_edge(&measure->cells, k), hi));
        family->bounds[k] = wpg_mesh_index(mesh, x) - 0.5;
    }
    for (size_t k = 0; family->kind == WPG_OF_CUTS && k < family->places; k++) {
        const double x = wpg_wrap(space, measure->cuts.values[k]);
        family->bounds[k] =
            wpg_is_ring(space) || (x > lo && x < hi) ? wpg_mesh_index(mesh, x) - 0.5 : INFINITY;
    }
}

static double share_below(double s) {
    return s <= -WPG_SPREAD ? 0 : s >= WPG_SPREAD ? 1 : wpg_cardinal_integral(s);
}

/* The weight of a point in the integral of the interpolant over a cell. The point's images, round
 * the ring or in a wall, count for it. */
static double share_in_cell(const wpg_family *family, const wpg_mesh *mesh, size_t cell, double i) {
    const bool periodic = wpg_mesh_is_periodic(mesh);
    const double images[] = {i, periodic ? i - wpg_ring_points(mesh) : -1 - i,
                             periodic ? i + wpg_ring_points(mesh) : 2 * (double)mesh->nx - 1 - i};
    double share = 0;
    for (int k = 0; k < 3; k++) {
        if (k == 0 || periodic || mesh->walls[k - 1]) {
            share += share_below(family->bounds[cell + 1] - images[k]) -
                     share_below(family->bounds[cell] - images[k]);
        }
    }
    return share;
}

static void find_profiles(wpg_family *family, const wpg_mesh *mesh) {
    const size_t nx = (size_t)mesh->nx;
    for (int k = 0; family->kind == WPG_OF_CUTS && k <= WPG_STEP_PIECES; k++) {
        family->step[k] = share_below(WPG_SPREAD * (2.0 * k / WPG_STEP_PIECES - 1));
    }
    for (size_t i = 0; family->kind != WPG_OF_CUTS && i < family->span * nx; i++) {
        const size_t copy = i / nx;
        const double x = wpg_mesh_x(mesh, (ptrdiff_t)(i % nx)) +
                         (double)copy * (mesh->grid.x.max - mesh->grid.x.min);
        for (size_t place = 0; place < family->places; place++) {
            wpg_row_of(family->profiles, i)[place] =
                family->kind == WPG_OF_CELLS ? share_in_cell(family, mesh, place, (double)i)
                                             : wpg_family_place_at(family, place, x);
        }
    }
}

static void add_product(const wpg_formula *const h[2], const wpg_mesh *mesh, double lo, double hi,
                        double *product) {
    double nodes[WPG_ORDER], values[2][WPG_ORDER];
    for (size_t k = 0; k < WPG_ORDER; k++) {
        nodes[k] = wpg_rule_node(lo, hi, k);
    }
    wpg_charge_at_nodes(h[0], WPG_ORDER, nodes, values[0]);
    wpg_charge_at_nodes(h[1], WPG_ORDER, nodes, values[1]);
    for (size_t k = 0; k < WPG_ORDER; k++) {
        const double s = (nodes[k] - wpg_mesh_theta(mesh, 0)) / mesh->dtheta;
        const double term = (hi - lo) / (2 * mesh->dtheta) * wpg_gauss_rule()->weights[k] *
                            values[0][k] * values[1][k];
        for (ptrdiff_t j = (ptrdiff_t)s - WPG_SPREAD; j <= (ptrdiff_t)s + WPG_SPREAD; j++) {
            if (j >= 0 && j < mesh->ntheta) {
                product[j] += term * wpg_cardinal(s - (double)j);
            }
        }
    }
}

/* Where both charges jump, the product of their weights is not the weight of their product. */
static wpg_status integrate_product(const wpg_formula *const h[2], const wpg_mesh *mesh,
                                    wpg_places cuts[2], double *product, wpg_error *error) {
    const double lo = wpg_mesh_theta(mesh, 0), hi = wpg_mesh_theta(mesh, mesh->ntheta - 1);
    WPG_TRY(wpg_charge_cuts(h[0], lo, hi, &cuts[0], error));
    WPG_TRY(wpg_charge_cuts(h[1], lo, hi, &cuts[1], error));
    for (size_t k = 0; k < cuts[1].count + (size_t)mesh->ntheta; k++) {
        const ptrdiff_t j = (ptrdiff_t)k - (ptrdiff_t)cuts[1].count;
        if (!wpg_places_add(cuts, j < 0 ? cuts[1].at[k] : wpg_mesh_theta(mesh, j))) {
            return wpg_fail_memory(error);
        }
    }
    wpg_places_sort(cuts);
    for (size_t k = 1; k < cuts->count; k++) {
        add_product(h, mesh, cuts->at[k - 1], cuts->at[k], product);
    }
    return WPG_OK;
}

static wpg_status weigh_product(wpg_family *family, const wpg_mesh *mesh, size_t pair,
                                wpg_error *error) {
    const wpg_charge_weights *p = &family->weights[family->pairs[pair][0]],
                             *q = &family->weights[family->pairs[pair][1]];
    double *product = family->products + pair * (size_t)mesh->ntheta;
    const bool named = p->formula && q->formula;
    if (named) {
        wpg_places cuts[2] = {{0}};
        const wpg_status status = integrate_product((const wpg_formula *[]){p->formula, q->formula},
                                                    mesh, cuts, product, error);
        free(cuts[0].at);
        free(cuts[1].at);
        WPG_TRY(status);
    }
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        if (!named || p->omitted[j] != 0 || q->omitted[j] != 0) {
            product[j] = p->values[j] * q->values[j];
        }
    }
    return WPG_OK;
}

wpg_status wpg_family_set(wpg_family *family, const wpg_mesh *mesh, wpg_error *error) {
    if (family->places == 0) {
        return WPG_OK;
    }
    const size_t rows = family->settings->times.count, places = family->places;
    const size_t covariances = rows * family->pair_count * wpg_family_entries(family);
    const size_t profiles = family->span * (size_t)mesh->nx * places;
    const size_t products = family->pair_count * (size_t)mesh->ntheta;
    const size_t functions = rows * wpg_family_functions(family);
    family->bounds = wpg_allocate(places + 1 + profiles + products + WPG_TIMINGS * covariances +
                                      functions + 3 * rows * family->charge_count,
                                  sizeof(double));
    if (!family->bounds) {
        return wpg_fail_memory(error);
    }
    family->profiles = (wpg_matrix){family->bounds + places + 1, places};
    family->products = family->profiles.at + profiles;
    family->covariances[WPG_EQUAL_TIME] = family->products + products;
    family->covariances[WPG_TWO_TIME] = family->covariances[WPG_EQUAL_TIME] + covariances;
    family->with_number = family->covariances[WPG_TWO_TIME] + covariances;
    family->variances = family->with_number + functions;
    family->squares = family->variances + rows * family->charge_count;
    family->tails = family->squares + rows * family->charge_count;
    find_bounds(family, mesh);
    find_profiles(family, mesh);
    for (size_t k = 0; k < family->charge_count; k++) {
        WPG_TRY(wpg_charge_weights_set(&family->weights[k], &family->settings->measure,
                                       family->charges[k], &mesh->grid.theta, error));
    }
    for (size_t pair = 0; pair < family->pair_count; pair++) {
        WPG_TRY(weigh_product(family, mesh, pair, error));
    }
    return WPG_OK;
}

void wpg_family_release(wpg_family *family) {
    for (size_t k = 0; k < family->charge_count; k++) {
        wpg_charge_weights_release(&family->weights[k]);
    }
    free(family->bounds);
    *family = (wpg_family){0};
}

double wpg_family_place_at(const wpg_family *family, size_t place, double x) {
    const wpg_measure_spec *measure = &family->settings->measure;
    const wpg_geometry space = geometry_of(family);
    if (family->kind == WPG_OF_CUTS) {
        const double way = x - wpg_wrap(space, measure->cuts.values[place]);
        return wpg_laps_of(space, way) + (wpg_wrap(space, way) > 0);
    }
    if (family->kind == WPG_OF_MODES) {
        const double phase = 2 * M_PI * measure->modes.values[place / 2] * x / space.period;
        return place % 2 ? sin(phase) : cos(phase);
    }
    x = wpg_wrap(space, x);
    return x >= wpg_bins_edge(&measure->cells, place) &&
           x < wpg_bins_edge(&measure->cells, place + 1);
}

double wpg_family_step(const wpg_family *family, const wpg_mesh *mesh, size_t cut, double x) {
    const double way = x - family->bounds[cut];
    const double laps = wpg_mesh_is_periodic(mesh) ? round(way / wpg_ring_points(mesh)) : 0;
    const double s = ((way - laps * wpg_ring_points(mesh)) / WPG_SPREAD + 1) * WPG_STEP_PIECES / 2;
    if (!(s > 0 && s < WPG_STEP_PIECES)) {
        return laps + (s > 0);
    }
    const double *step = family->step + (ptrdiff_t)s;
    return laps + step[0] + (s - floor(s)) * (step[1] - step[0]);
}

void wpg_family_shift(const wpg_family *family, int direction, const double *from, double *to) {
    const size_t places = family->places, by = places / family->folds;
    WPG_ASSERT(family->kind != WPG_OF_CUTS && from != to);
    for (size_t k = 0; family->kind == WPG_OF_MODES && k < places; k += 2) {
        const double phase = direction * 2 * M_PI * family->settings->measure.modes.values[k / 2] /
                             (double)family->folds;
        to[k] = from[k] * cos(phase) - from[k + 1] * sin(phase);
        to[k + 1] = from[k + 1] * cos(phase) + from[k] * sin(phase);
    }
    const size_t ahead = direction > 0 ? by : places - by;
    for (size_t k = 0; family->kind == WPG_OF_CELLS && k < family->charge_count; k++) {
        memcpy(to + k * places + ahead, from + k * places, (places - ahead) * sizeof *to);
        memcpy(to + k * places, from + (k + 1) * places - ahead, ahead * sizeof *to);
    }
}

static void unfold_matrix(const wpg_family *family, double *matrix) {
    const size_t places = family->places, by = places / family->folds;
    for (size_t a = 0; family->diagonal && a < places; a++) {
        matrix[a] *= (double)family->folds;
    }
    for (size_t first = 0; !family->diagonal && first < by * places; first++) {
        double sum = 0;
        for (int storing = 0; storing < 2; storing++) {
            for (size_t shift = 0; shift < places; shift += by) {
                double *entry =
                    matrix + (first / places + shift) * places + (first + shift) % places;
                sum += storing ? 0 : *entry;
                *entry = storing ? sum : *entry;
            }
        }
    }
}

wpg_status wpg_family_unfold(wpg_family *family, wpg_error *error) {
    if (family->places == 0 || family->folds == 1) {
        return WPG_OK;
    }
    const size_t count = wpg_family_functions(family);
    double *turns = wpg_allocate(2 * count, sizeof *turns);
    if (!turns) {
        return wpg_fail_memory(error);
    }
    for (size_t row = 0; row < family->settings->times.count; row++) {
        for (size_t pair = 0; pair < family->pair_count; pair++) {
            unfold_matrix(family, wpg_family_covariances(family, WPG_EQUAL_TIME, row, pair));
            unfold_matrix(family, wpg_family_covariances(family, WPG_TWO_TIME, row, pair));
        }
        double *total = family->with_number + row * count;
        memcpy(turns, total, count * sizeof *turns);
        for (size_t fold = 1; family->settings->initial.exact_number && fold < family->folds;
             fold++) {
            double *next = turns + fold % 2 * count;
            wpg_family_shift(family, 1, turns + (fold - 1) % 2 * count, next);
            for (size_t k = 0; k < count; k++) {
                total[k] += next[k];
            }
        }
    }
    free(turns);
    return WPG_OK;
}

/* Gaussian conditioning: Cov(A, B) - Cov(A, N) Cov(B, N) / Var(N). */
void wpg_family_fix_number(wpg_family *family, double variance) {
    const size_t places = family->places, count = wpg_family_functions(family);
    for (size_t k = 0; places > 0 && k < family->settings->times.count * family->pair_count; k++) {
        const size_t row = k / family->pair_count, pair = k % family->pair_count;
        for (int timing = 0; timing < WPG_TIMINGS; timing++) {
            const size_t second = timing == WPG_EQUAL_TIME ? row : 0;
            const double *p = family->with_number + row * count + family->pairs[pair][0] * places;
            const double *q =
                family->with_number + second * count + family->pairs[pair][1] * places;
            double *matrix = wpg_family_covariances(family, (wpg_timing)timing, row, pair);
            for (size_t e = 0; e < wpg_family_entries(family); e++) {
                matrix[e] -= p[family->diagonal ? e : e / places] * q[e % places] / variance;
            }
        }
    }
}
