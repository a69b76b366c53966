/* Finds the extent and the jumps of the initial state, and puts it on a mesh. */
#include "hydro/start.h"

#include <math.h>
#include <stdlib.h>

#include "hydro/walls.h"
#include "numerics/panels.h"
#include "support/check.h"
#include "support/memory.h"

/* The share of the packets left outside the support on each side. A choice, well below the share
 * that a run may lose at the edges. */
static const double TAIL = 1e-7;

/* A jump lies within this share of the size of x of a node: ten times the gap that a profile
 * leaves. Its sides are read at this share of the region, or at a few times the rounding of x. */
static const double NEAR_NODE = 1e-11, SIDE_OFFSET = 1e-11, ROUNDING = 8e-15;

/* A change of rho counts as a jump above this share of the peak density, summed over JUMP_PROBES
 * rapidities. They are choices: a jump calls for a fine grid, and one that is missed leaves
 * ripples. */
static const double LEAST_JUMP = 1e-4;
enum { JUMP_PROBES = 256, PERIODIC_PROBES = 64 /* for each of many strings */ };

enum { ALL_SPECIES = WPG_MAX_SPECIES };

/* Fewer packets than this are no gas. A choice, which keeps the moments far from underflow. */
static const double LEAST_NUMBER = 1e-30;

/* Samples for each spacing in a projection. A choice, of its cost against the finest feature
 * kept. */
enum { SUBPOINTS = 16 };

/* An error function is within 1e-9 of its step beyond this many widths. */
enum { EDGE_REACH = 6 };

bool wpg_start_is_filled(const wpg_start *start, double x) {
    const wpg_initial_spec *initial = &start->settings->initial;
    for (size_t k = 0; k < initial->remove.count; k += 2) {
        if (wpg_interval_holds(start->geometry, initial->remove.values[k],
                               initial->remove.values[k + 1], x)) {
            return false;
        }
    }
    return x >= start->region[0] && x <= start->region[1];
}

double wpg_start_species_rho(const wpg_start *start, size_t s, double x, double theta) {
    x = wpg_wrap(start->geometry, x);
    theta *= wpg_mirror_inside(start->geometry, &x);
    if (start->kernel->period > 0) {
        theta = wpg_wrap(wpg_geometry_of(start->kernel->period), theta);
    }
    return wpg_start_is_filled(start, x) ? wpg_profile_species_rho(start->profile, s, x, theta) : 0;
}

/* The packets of species s; or with ALL_SPECIES, the particles. */
static double number_between(const wpg_start *start, size_t s, double lo, double hi) {
    double sum = 0;
    for (size_t k = 0; wpg_start_is_filled(start, (lo + hi) / 2) && k < WPG_ORDER; k++) {
        const double x = wpg_rule_node(lo, hi, k);
        sum += wpg_gauss_rule()->weights[k] *
               (s == ALL_SPECIES ? wpg_profile_density(start->profile, x)
                                 : wpg_profile_species_density(start->profile, s, x));
    }
    return sum * (hi - lo) / 2;
}

/* Leaves out the share TAIL at each end, of the `number` that there are. */
static void find_support(const wpg_start *start, size_t s, const double *breaks, size_t count,
                         double number, double support[2]) {
    double passed = 0;
    for (size_t k = 1; k < count; k++) {
        support[0] = passed <= TAIL * number ? breaks[k - 1] : support[0];
        support[1] = passed < (1 - TAIL) * number ? breaks[k] : support[1];
        passed += number_between(start, s, breaks[k - 1], breaks[k]);
    }
}

/* A rare species may lie in the tail of the others. */
static void measure_species(wpg_start *start, size_t s, const double *breaks, size_t count) {
    for (size_t k = 1; k < count; k++) {
        start->species_numbers[s] += number_between(start, s, breaks[k - 1], breaks[k]);
    }
    double own[2] = {INFINITY, -INFINITY};
    if (start->species_numbers[s] > TAIL * start->number) {
        find_support(start, s, breaks, count, start->species_numbers[s], own);
    }
    start->support[0] = fmin(start->support[0], own[0]);
    start->support[1] = fmax(start->support[1], own[1]);
}

static void measure_extent(wpg_start *start, const double *breaks, size_t count) {
    for (size_t k = 1; k < count; k++) {
        const double number = number_between(start, ALL_SPECIES, breaks[k - 1], breaks[k]);
        start->number += number;
        if (number > start->peak_density * (breaks[k] - breaks[k - 1])) {
            start->peak_density = number / (breaks[k] - breaks[k - 1]);
            start->densest = (breaks[k - 1] + breaks[k]) / 2;
        }
    }
    find_support(start, ALL_SPECIES, breaks, count, start->number, start->support);
    for (size_t s = 0; wpg_is_mixture(start->kernel) && s < start->kernel->species_count; s++) {
        measure_species(start, s, breaks, count);
    }
}

static double change_of(const wpg_start *start, size_t s, double lo, double hi, double theta) {
    return wpg_start_species_rho(start, s, hi, theta) - wpg_start_species_rho(start, s, lo, theta);
}

static double jump_of(const wpg_start *start, size_t s, double x, double theta) {
    return change_of(start, s, x - start->side_offset, x + start->side_offset, theta);
}

/* The particles that a packet counts for; a rare species weighs as much as the whole gas. */
static double importance_of(const wpg_start *start, size_t s) {
    return wpg_is_mixture(start->kernel)
               ? start->number / fmax(start->species_numbers[s], WPG_RARE_SPECIES * start->number)
               : start->kernel->species[s].number;
}

static double change_between(const wpg_start *start, double lo, double hi) {
    double range[2], change = 0;
    wpg_profile_theta_range(start->profile, range);
    const int probes = start->kernel->period > 0 ? PERIODIC_PROBES : JUMP_PROBES;
    const double step = (range[1] - range[0]) / probes;
    for (size_t s = 0; s < start->kernel->species_count; s++) {
        for (int k = 0; k < probes; k++) {
            change += importance_of(start, s) * step *
                      fabs(change_of(start, s, lo, hi, range[0] + (k + 0.5) * step));
        }
    }
    return change;
}

static bool is_jump(const wpg_start *start, double x, double offset) {
    return change_between(start, x - offset, x + offset) > LEAST_JUMP * start->peak_density;
}

/* The jump within `near` of x, or NaN. Far from x = 0 that is further than its sides are read. */
static double jump_near(const wpg_start *start, double x, double near) {
    if (!is_jump(start, x, near)) {
        return NAN;
    }
    if (is_jump(start, x, start->side_offset)) {
        return x;
    }
    double lo = x - near, hi = x + near;
    while (hi - lo > start->side_offset) {
        x = lo + (hi - lo) / 2;
        *(change_between(start, lo, x) > change_between(start, x, hi) ? &hi : &lo) = x;
    }
    x = lo + (hi - lo) / 2;
    return is_jump(start, x, start->side_offset) ? x : NAN;
}

wpg_status wpg_start_set(wpg_start *start, const wpg_settings *settings, const wpg_profile *profile,
                         const wpg_kernel *kernel, wpg_error *error) {
    const wpg_numbers *remove = &settings->initial.remove;
    WPG_ASSERT(remove->count % 2 == 0);
    double region[2];
    wpg_profile_region(profile, region);
    const double *nodes;
    const size_t node_count = wpg_profile_nodes(profile, &nodes);
    const size_t count = node_count + remove->count;
    const double size = fabs(region[0]) + fabs(region[1]);
    double *breaks = wpg_allocate(2 * count, sizeof *breaks);
    *start =
        (wpg_start){.settings = settings,
                    .profile = profile,
                    .kernel = kernel,
                    .geometry = wpg_geometry_with(settings->ring, settings->walls),
                    .region = {region[0], region[1]},
                    .jumps = breaks,
                    .side_offset = fmax(SIDE_OFFSET * (region[1] - region[0]), ROUNDING * size)};
    if (!breaks) {
        return wpg_fail_memory(error);
    }
    start->narrowing = breaks + count;
    memcpy(breaks, nodes, node_count * sizeof *breaks);
    for (size_t k = 0; k < remove->count; k++) {
        const double end = wpg_wrap(start->geometry, remove->values[k]);
        breaks[node_count + k] = fmax(region[0], fmin(end, region[1]));
    }
    qsort(breaks, count, sizeof *breaks, wpg_compare_doubles);
    measure_extent(start, breaks, count);
    if (!(start->number > LEAST_NUMBER)) {
        return wpg_fail_input(error, "initial",
                              "the initial state holds no gas; raise its density or remove less");
    }
    if (wpg_profile_is_ground_state(profile)) { /* its contour finds its own jumps */
        return WPG_OK;
    }
    /* The two ends of a ring are one place. */
    const double end = wpg_is_ring(start->geometry) ? region[1] - start->side_offset : INFINITY;
    double last = -INFINITY;
    for (size_t k = 0; k < count; k++) {
        const double x = breaks[k] < end ? jump_near(start, breaks[k], NEAR_NODE * size) : NAN;
        if (x > last + 2 * start->side_offset) {
            start->narrowing[start->jump_count] = 1;
            last = start->jumps[start->jump_count++] = x;
        }
    }
    return WPG_OK;
}

void wpg_start_release(wpg_start *start) {
    free(start->jumps);
    *start = (wpg_start){0};
}

/* Turns the jump at x into an error function of the width `edge`. */
static void smooth_jump(const wpg_start *start, const wpg_mesh *mesh, size_t s, double x,
                        double edge, double theta, double weight, double *row) {
    const double left = wpg_mesh_index(mesh, x - EDGE_REACH * edge) - 1;
    const double right = wpg_mesh_index(mesh, x + EDGE_REACH * edge) + 1;
    const double length = mesh->grid.x.max - mesh->grid.x.min;
    const bool periodic = wpg_mesh_is_periodic(mesh);
    const double from = periodic ? left : fmax(left, 0);
    const double to = periodic ? right : fmin(right, (double)mesh->nx);
    const double height = from < to ? weight * jump_of(start, s, x, theta) : 0;
    for (ptrdiff_t i = (ptrdiff_t)floor(fmin(from, to)); height != 0 && (double)i < to; i++) {
        const ptrdiff_t image = (i % mesh->nx + mesh->nx) % mesh->nx, laps = (i - image) / mesh->nx;
        const double offset =
            wpg_mesh_x(mesh, image) + (double)laps * length + 2 * start->side_offset - x;
        row[image] -= height * copysign(erfc(fabs(offset) / (M_SQRT2 * edge)) / 2, offset);
    }
}

/* Jump k itself, and its images in the walls, from which what an edge would put behind one comes
 * back. Returns their number. */
static size_t images_of_jump(const wpg_start *start, const wpg_mesh *mesh, size_t k,
                             double images[3]) {
    const double x = images[0] = start->jumps[k];
    size_t count = 1;
    for (int side = 0; side < 2; side++) {
        const double wall = side ? start->geometry.hi : start->geometry.lo;
        if (mesh->walls[side] && fabs(x - wall) > start->side_offset) {
            images[count++] = wall - (x - wall);
        }
    }
    return count;
}

/* Points are read a little to the right, so that one on a jump has a definite side. */
static void add_row(const wpg_start *start, const wpg_mesh *mesh, size_t s, double theta,
                    double weight, double *row) {
    for (ptrdiff_t i = 0; i < mesh->nx; i++) {
        row[i] += weight * wpg_start_species_rho(
                               start, s, wpg_mesh_x(mesh, i) + 2 * start->side_offset, theta);
    }
    for (size_t k = 0; k < start->jump_count; k++) {
        double images[3];
        const size_t count = images_of_jump(start, mesh, k, images);
        for (size_t m = 0; m < count; m++) {
            smooth_jump(start, mesh, s, images[m], mesh->grid.edge * start->narrowing[k], theta,
                        weight, row);
        }
    }
}

/* In row j, from `offset` before x to as far after it. */
static double particle_change(const wpg_start *start, const wpg_mesh *mesh, ptrdiff_t j, double x,
                              double offset) {
    return wpg_mesh_particles(mesh, j) * change_of(start, wpg_mesh_species(mesh, j), x - offset,
                                                   x + offset, wpg_mesh_theta(mesh, j));
}

static void describe_edge(const wpg_start *start, const wpg_mesh *mesh, double x, double edge,
                          wpg_smoothing *smoothing) {
    const double near = edge / 8, reach = start->side_offset + near;
    *smoothing = (wpg_smoothing){.moved = smoothing->moved, .width = edge};
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        const double jump = particle_change(start, mesh, j, x, start->side_offset);
        const double change = particle_change(start, mesh, j, x, reach);
        smoothing->size += mesh->dtheta * fabs(jump);
        smoothing->slope += mesh->dtheta * (change - jump) / (2 * near);
    }
}

wpg_smoothing wpg_start_smoothing_at(const wpg_start *start, const wpg_mesh *mesh, double x) {
    const double length = mesh->grid.x.max - mesh->grid.x.min;
    wpg_smoothing smoothing = {0};
    double nearest = 1;
    for (size_t k = 0; k < start->jump_count; k++) {
        double images[3];
        const size_t count = images_of_jump(start, mesh, k, images);
        for (size_t m = 0; m < count; m++) {
            const double edge = mesh->grid.edge * start->narrowing[k], offset = x - images[m];
            const double z =
                fabs(wpg_mesh_is_periodic(mesh) ? remainder(offset, length) : offset) / edge;
            /* The integral of the tail of the error function. */
            const double way =
                edge * (exp(-z * z / 2) / sqrt(2 * M_PI) - z * erfc(z / M_SQRT2) / 2);
            for (ptrdiff_t j = 0; z < EDGE_REACH && j < mesh->ntheta; j++) {
                smoothing.moved += way * mesh->dtheta *
                                   particle_change(start, mesh, j, images[m], start->side_offset);
            }
            if (z < nearest) {
                nearest = z;
                describe_edge(start, mesh, images[m], edge, &smoothing);
            }
        }
    }
    return smoothing;
}

double wpg_start_fill(const wpg_start *start, const wpg_mesh *mesh, bool project, double *rho) {
#pragma omp parallel for schedule(dynamic) num_threads(mesh->threads)
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        double *row = rho + wpg_mesh_row(mesh, j);
        const double theta = wpg_mesh_theta(mesh, j);
        if (!project) {
            add_row(start, mesh, wpg_mesh_species(mesh, j), theta, 1, row);
        }
        for (int k = -WPG_SPREAD * SUBPOINTS; project && k < WPG_SPREAD * SUBPOINTS; k++) {
            const double s = (k + 0.5) / SUBPOINTS;
            add_row(start, mesh, wpg_mesh_species(mesh, j), theta + s * mesh->dtheta,
                    wpg_cardinal(s) / SUBPOINTS, row);
        }
        wpg_mesh_wrap(mesh, row);
    }
    wpg_walls_reflect(mesh, rho, WPG_LIKE_DENSITY);
    return wpg_mesh_number(mesh, rho);
}
