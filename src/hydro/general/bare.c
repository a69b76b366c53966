/* Tables of the dispersion and of potential.charge, and the checks that a grid needs of them. */
#include "hydro/general/bare.h"

#include <stdlib.h>

#include "model/formula_species.h"
#include "numerics/panels.h"
#include "support/memory.h"

enum { ARRAYS = WPG_BARE_CHARGES + 5 };

/* A general dispersion need not be monotonic, so its extremes are sought at this many steps. */
enum { PROBES = 512 };

/* Shares of the largest value. Two that differ by less than the first are equal but for rounding. A
 * step of h above the second, across a wall or the ends of a period, is a jump. */
static const double ROUNDING = 1e-12, LEAST_JUMP = 1e-6;

static double probe(const wpg_bins *theta, int k) {
    return theta->min + (theta->max - theta->min) * k / PROBES;
}

double wpg_fastest_bare(const wpg_kernel *kernel, const wpg_bins *theta) {
    if (wpg_kernel_is_galilean(kernel)) {
        return fmax(fabs(theta->min), fabs(theta->max));
    }
    double fastest = 0;
    for (size_t s = 0; s < kernel->species_count; s++) {
        for (int k = 0; k <= PROBES; k++) {
            fastest = fmax(fastest, fabs(wpg_bare_velocity(&kernel->species[s], probe(theta, k))));
        }
    }
    return fastest;
}

double wpg_rest_energy(const wpg_kernel *kernel, size_t s, const wpg_bins *theta) {
    double least = wpg_kernel_is_galilean(kernel) ? 0 : INFINITY;
    for (int k = 0; !wpg_kernel_is_galilean(kernel) && k <= PROBES; k++) {
        least = fmin(least, wpg_bare_energy(&kernel->species[s], probe(theta, k)));
    }
    return least;
}

static double charge_at(const wpg_model *model, size_t s, double theta, double *slope) {
    double h = 0;
    wpg_potential_charge_values(model->charge, model->kernel, s, 1, &theta, &h, slope);
    return h;
}

double wpg_energy_span(const wpg_model *model, const wpg_bins *theta) {
    const wpg_species *species = model->kernel->species;
    if (!wpg_model_is_general(model)) {
        return fmax(wpg_bare_energy(species, theta->min), wpg_bare_energy(species, theta->max)) -
               wpg_bare_energy(species, fmax(theta->min, fmin(0, theta->max)));
    }
    double span = 0, largest_charge = WPG_NOT_ZERO;
    for (size_t s = 0; s < model->kernel->species_count; s++) {
        double least = INFINITY, most = -INFINITY;
        for (int k = 0; k <= PROBES; k++) {
            const double e = wpg_bare_energy(&species[s], probe(theta, k));
            least = fmin(least, e);
            most = fmax(most, e);
            largest_charge = fmax(largest_charge, fabs(charge_at(model, s, probe(theta, k), NULL)) /
                                                      species[s].number);
        }
        span = fmax(span, (most - least) / species[s].number);
    }
    return span / largest_charge;
}

/* Jumps within the range were refused when the charge was compiled. */
static wpg_status check_charge(const wpg_bare *bare, const wpg_mesh *mesh, const wpg_model *model,
                               wpg_error *error) {
    const wpg_bins *range = &mesh->grid.theta;
    double largest = 0;
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        if (!isfinite(bare->coupled[j] + bare->coupled_slope[j])) {
            return wpg_fail_input(error, "potential.charge",
                                  "it or its slope is not finite at theta = %.6g; make it smooth "
                                  "over the grid's rapidities, from %.6g to %.6g",
                                  wpg_mesh_theta(mesh, j), range->min, range->max);
        }
        largest = fmax(largest, fabs(bare->coupled[j]));
    }
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        const size_t s = (size_t)(j / mesh->per_species);
        if ((mesh->walls[0] || mesh->walls[1]) &&
            fabs(bare->coupled[j] - bare->coupled[wpg_mesh_opposite(mesh, j)]) >
                LEAST_JUMP * largest) {
            return wpg_fail_input(error, "potential.charge",
                                  "a wall turns theta into -theta, which would change V h; give a "
                                  "charge that is even in theta, or leave out system.walls");
        }
        if (mesh->wraps_theta && j % mesh->per_species == 0 &&
            fabs(charge_at(model, s, range->min, NULL) - charge_at(model, s, range->max, NULL)) >
                LEAST_JUMP * largest) {
            return wpg_fail_input(error, "potential.charge",
                                  "the rapidity is periodic, but the charge differs at theta = "
                                  "%.6g and %.6g; give one with that period, such as cos(2*theta)",
                                  range->min, range->max);
        }
    }
    return WPG_OK;
}

/* A lattice momentum jumps where the rapidity wraps, so it is integrated against the interpolant.
 */
static double wrapped_momentum(const wpg_mesh *mesh, const wpg_species *species, double theta) {
    const wpg_geometry circle = wpg_geometry_of(mesh->grid.theta.max - mesh->grid.theta.min);
    double sum = 0;
    for (int half = -2 * WPG_SPREAD; half < 2 * WPG_SPREAD; half++) {
        for (size_t k = 0; k < WPG_ORDER; k++) {
            const double s = wpg_rule_node(half / 2.0, (half + 1) / 2.0, k);
            sum += wpg_gauss_rule()->weights[k] / 4 * wpg_cardinal(s) *
                   wpg_bare_momentum(species, wpg_wrap(circle, theta + s * mesh->dtheta));
        }
    }
    return sum;
}

static void tabulate(wpg_bare *bare, const wpg_mesh *mesh, const wpg_model *model, size_t s) {
    const wpg_species *species = &model->kernel->species[s];
    const double rest = wpg_rest_energy(model->kernel, s, &mesh->grid.theta);
    for (ptrdiff_t k = 0, j = (ptrdiff_t)s * mesh->per_species; k < mesh->per_species; k++, j++) {
        const double theta = wpg_mesh_theta(mesh, j);
        bare->charges[WPG_BARE_NUMBER][j] = species->number;
        bare->charges[WPG_BARE_MOMENTUM][j] = mesh->wraps_theta
                                                  ? wrapped_momentum(mesh, species, theta)
                                                  : wpg_bare_momentum(species, theta);
        bare->charges[WPG_BARE_ENERGY][j] = wpg_bare_energy(species, theta);
        bare->weight[j] = wpg_bare_weight(species, theta);
        bare->energy_slope[j] = wpg_bare_energy_slope(species, theta);
        bare->coupled[j] = charge_at(model, s, theta, &bare->coupled_slope[j]);
        bare->rest_energy[j] = rest;
    }
}

/* Allows for a force that couples to `charge`. If that is a multiple of w, so is its dressing. */
static void allow_for_force(wpg_bare *bare, ptrdiff_t rows, const double *charge) {
    const double first = charge[0] / bare->weight[0];
    for (ptrdiff_t j = 0; j < rows; j++) {
        const double rate = charge[j] / bare->weight[j];
        bare->per_force = fmax(bare->per_force, fabs(rate));
        bare->is_pushed_alike &= fabs(rate - first) <= ROUNDING * fabs(first);
    }
}

wpg_status wpg_bare_set(wpg_bare *bare, const wpg_mesh *mesh, const wpg_model *model,
                        wpg_error *error) {
    const ptrdiff_t rows = mesh->ntheta;
    double *arrays = wpg_allocate(ARRAYS * (size_t)rows, sizeof *arrays);
    *bare = (wpg_bare){.per_force = WPG_NOT_ZERO, .is_pushed_alike = true};
    if (!arrays) {
        return wpg_fail_memory(error);
    }
    double **const homes[ARRAYS] = {&bare->charges[0],    &bare->charges[1],   &bare->charges[2],
                                    &bare->weight,        &bare->energy_slope, &bare->coupled,
                                    &bare->coupled_slope, &bare->rest_energy};
    for (int k = 0; k < ARRAYS; k++) {
        *homes[k] = arrays + k * rows;
    }
    for (size_t s = 0; s < model->kernel->species_count; s++) {
        WPG_TRY(wpg_kernel_check_rapidities(model->kernel, s, mesh->grid.theta.min,
                                            mesh->grid.theta.max, error));
        tabulate(bare, mesh, model, s);
    }
    for (ptrdiff_t j = 0; j < rows; j++) {
        bare->fastest = fmax(bare->fastest, fabs(bare->energy_slope[j]) / bare->weight[j]);
        bare->per_potential =
            fmax(bare->per_potential, fabs(bare->coupled_slope[j]) / bare->weight[j]);
    }
    if (model->potential) {
        allow_for_force(bare, rows, bare->coupled);
    }
    if (model->pair) {
        allow_for_force(bare, rows, bare->charges[WPG_BARE_NUMBER]);
    }
    return model->charge ? check_charge(bare, mesh, model, error) : WPG_OK;
}

void wpg_bare_release(wpg_bare *bare) {
    free(bare->charges[0]);
    *bare = (wpg_bare){0};
}
