/* A solution of the equations of Yang 1969 as polynomials on panels: its values between and beyond
 * the nodes (Atkinson 1997), and its integrals. */
#include "thermo/thermal/state.h"

#include <stdlib.h>
#include <string.h>

#include "support/memory.h"
#include "thermo/ground/fermi_sea.h"

/* Beyond this epsilon every statistics is classical, to rounding. */
static const double CLASSICAL = 40;

/* The arrays of a state, in the order in which they are stored. */
enum { EPSILON, ONE_DRESSED, FREE_ENERGY, RHO, ARRAYS };

void wpg_thermal_free(wpg_thermal *thermal) {
    if (thermal) {
        wpg_panels_release(&thermal->panels);
        wpg_dressing_release(&thermal->dressing);
        free(thermal->epsilon);
        free(thermal);
    }
}

wpg_thermal *wpg_thermal_like(const wpg_thermal *model, const wpg_panels *panels) {
    wpg_thermal *state = malloc(sizeof *state);
    if (!state) {
        return NULL;
    }
    const size_t count = model->thermo->species_count, size = count * wpg_panels_size(panels);
    const size_t drive_bytes = model->drives ? count * sizeof *model->drives : 0;
    *state = *model;
    state->dressing = (wpg_dressing){0};
    state->panels = (wpg_panels){panels->count, panels->count + 1,
                                 malloc((panels->count + 1) * sizeof(double))};
    state->epsilon = wpg_allocate(ARRAYS * size + drive_bytes / sizeof(double), sizeof(double));
    if (!state->epsilon || !state->panels.edges) {
        wpg_thermal_free(state);
        return NULL;
    }
    memcpy(state->panels.edges, panels->edges, (panels->count + 1) * sizeof(double));
    state->one_dressed = state->epsilon + ONE_DRESSED * size;
    state->free_energy = state->epsilon + FREE_ENERGY * size;
    state->rho = state->epsilon + RHO * size;
    if (model->drives) {
        state->drives = memcpy(state->epsilon + ARRAYS * size, model->drives, drive_bytes);
    }
    return state;
}

wpg_status wpg_thermal_refuse_no_room(const wpg_thermo *thermo, const char *key, double density,
                                      double theta, double one_dressed, wpg_error *error) {
    return wpg_fail_input(error, key,
                          "at density %g packets of rapidity %g have no room (%s = %g); make the "
                          "gas thinner",
                          density, theta, wpg_thermo_weight_name(thermo), one_dressed);
}

/* The solver sets the number's variance and the density's slope, which need a dressing. */
static void complete_species(wpg_thermal *state) {
    const wpg_thermo *thermo = state->thermo;
    const size_t nodes = wpg_panels_size(&state->panels);
    const double copies = wpg_thermal_is_even(state) ? 2 : 1;
    state->pressure = state->density = state->pressure_slope = 0;
    for (size_t s = 0; s < thermo->species_count; s++) {
        for (size_t j = 0, i = s * nodes; j < nodes; j++, i++) {
            const double theta = wpg_panels_node(&state->panels, j);
            state->free_energy[i] = thermo->statistics->free_energy(state->epsilon[i]);
            state->rho[i] = thermo->statistics->occupation(state->epsilon[i]) *
                            state->one_dressed[i] / thermo->cell_area;
            state->pressure += copies * wpg_panels_weight(&state->panels, j) *
                               state->free_energy[i] * wpg_bare_weight(thermo->species + s, theta) /
                               thermo->cell_area;
        }
        const double packets = wpg_thermal_species_density(state, s);
        state->density += thermo->species[s].number * packets;
        state->pressure_slope += state->drives[s].slope * packets;
    }
}

void wpg_thermal_complete(wpg_thermal *state) {
    if (state->drives) {
        complete_species(state);
        return;
    }
    const wpg_statistics_type *statistics = state->thermo->statistics;
    state->number_variance = 0;
    for (size_t i = 0; i < wpg_panels_size(&state->panels); i++) {
        const double n = statistics->occupation(state->epsilon[i]);
        const double dressed = state->one_dressed[i];
        state->free_energy[i] = statistics->free_energy(state->epsilon[i]);
        state->rho[i] = n * dressed / state->thermo->cell_area;
        state->number_variance += 2 * wpg_panels_weight(&state->panels, i) * state->rho[i] *
                                  wpg_statistical_factor(statistics, n) * dressed * dressed;
    }
    state->pressure =
        wpg_panels_integral(&state->panels, state->free_energy) / (state->thermo->cell_area / 2);
    state->density = 2 * wpg_panels_integral(&state->panels, state->rho);
}

double wpg_thermal_species_density(const wpg_thermal *thermal, size_t s) {
    WPG_ASSERT(s < thermal->thermo->species_count);
    return !thermal->drives
               ? thermal->density
               : (wpg_thermal_is_even(thermal) ? 2 : 1) *
                     wpg_panels_integral(&thermal->panels,
                                         thermal->rho + s * wpg_panels_size(&thermal->panels));
}

double wpg_thermal_least_epsilon(const wpg_thermal *state, size_t s) {
    const size_t nodes = wpg_panels_size(&state->panels);
    double least = INFINITY;
    for (size_t i = s * nodes; i < (s + 1) * nodes; i++) {
        least = fmin(least, state->epsilon[i]);
    }
    return state->drives
               ? fmin(least, wpg_thermal_epsilon_at(state, s, state->thermo->dispersions[s].bottom))
               : least;
}

double wpg_thermal_log_density(const wpg_thermal *state, size_t s) {
    const size_t nodes = wpg_panels_size(&state->panels);
    const double least = wpg_thermal_least_epsilon(state, s);
    if (least < CLASSICAL) {
        return log(fmax(wpg_thermal_species_density(state, s), WPG_LEAST_DENSITY));
    }
    double sum = 0;
    for (size_t j = 0, i = s * nodes; j < nodes; j++, i++) {
        sum += wpg_panels_weight(&state->panels, j) * state->one_dressed[i] *
               exp(least - state->epsilon[i]);
    }
    return log(fmax((wpg_thermal_is_even(state) ? 2 : 1) * sum / state->thermo->cell_area,
                    WPG_LEAST_DENSITY)) -
           least;
}

double wpg_thermal_species_mu(const wpg_thermal *state, size_t s) {
    return (wpg_thermal_level(state, s) * state->drives[s].temperature +
            state->thermo->dispersions[s].rest) /
           state->thermo->species[s].number;
}

double wpg_thermal_bare_epsilon(const wpg_thermal *state, size_t s, double theta) {
    const double energy = wpg_bare_energy(state->thermo->species + s, theta);
    return state->drives
               ? (energy - state->thermo->dispersions[s].rest) / state->drives[s].temperature -
                     wpg_thermal_level(state, s)
               : energy / state->temperature - state->log_fugacity;
}

double wpg_thermal_convolve(const wpg_thermal *state, const double *g, double theta) {
    return wpg_convolve(state->thermo, &state->panels, g, theta) +
           wpg_convolve(state->thermo, &state->panels, g, -theta);
}

static double convolve(const wpg_thermal *state, const double *g, size_t s, double theta) {
    if (state->is_bare) {
        return 0;
    }
    const double direct = wpg_convolve_species(state->thermo, &state->panels, g, s, theta);
    return wpg_thermal_is_even(state)
               ? direct + wpg_convolve_species(state->thermo, &state->panels, g, s, -theta)
               : direct;
}

static bool is_on_grid(const wpg_thermal *state, double theta) {
    return !state->is_bare && theta >= state->panels.edges[0] &&
           theta <= state->panels.edges[state->panels.count];
}

/* Beyond the grid, the integral equations themselves give the values. */
double wpg_thermal_epsilon_at(const wpg_thermal *state, size_t s, double theta) {
    if (is_on_grid(state, theta)) {
        return wpg_panels_value(&state->panels,
                                state->epsilon + s * wpg_panels_size(&state->panels), theta);
    }
    return wpg_thermal_bare_epsilon(state, s, theta) -
           convolve(state, state->free_energy, s, theta) / state->thermo->cell_area;
}

double wpg_thermal_weight_at(const wpg_thermal *state, size_t s, double theta) {
    if (is_on_grid(state, theta)) {
        return wpg_panels_value(&state->panels,
                                state->one_dressed + s * wpg_panels_size(&state->panels), theta);
    }
    return wpg_bare_weight(state->thermo->species + s, theta) +
           convolve(state, state->rho, s, theta);
}

wpg_thermal_point wpg_thermal_species_at(const wpg_thermal *thermal, size_t s, double theta) {
    WPG_ASSERT(s < thermal->thermo->species_count);
    theta = wpg_thermo_wrap(thermal->thermo, theta);
    theta = wpg_thermal_is_even(thermal) ? fabs(theta) : theta;
    if (thermal->temperature == 0) {
        return wpg_sea_at(thermal, theta);
    }
    wpg_thermal_point point = {.epsilon = wpg_thermal_epsilon_at(thermal, s, theta),
                               .one_dressed = wpg_thermal_weight_at(thermal, s, theta)};
    point.occupation = thermal->thermo->statistics->occupation(point.epsilon);
    point.rho = point.occupation > 0
                    ? point.occupation * point.one_dressed / thermal->thermo->cell_area
                    : 0;
    return point;
}

wpg_thermal_point wpg_thermal_at(const wpg_thermal *thermal, double theta) {
    return wpg_thermal_species_at(thermal, 0, theta);
}

/* Between old nodes a boson's epsilon may have dipped to where it has no occupation. */
static void interpolate(wpg_thermal *state, const wpg_thermal *from) {
    const size_t nodes = wpg_panels_size(&state->panels);
    const double condensation = state->thermo->statistics->condensation;
    for (size_t s = 0, i = 0; s < state->thermo->species_count; s++) {
        double least = INFINITY;
        for (size_t j = 0, old = wpg_panels_size(&from->panels); !from->is_bare && j < old; j++) {
            least = fmin(least, from->epsilon[s * old + j]);
        }
        for (size_t j = 0; j < nodes; j++, i++) {
            const double theta = wpg_panels_node(&state->panels, j);
            const double epsilon = wpg_thermal_epsilon_at(from, s, theta);
            state->epsilon[i] = epsilon <= condensation ? (least + condensation) / 2 : epsilon;
            state->one_dressed[i] = wpg_thermal_weight_at(from, s, theta);
        }
    }
}

wpg_thermal *wpg_thermal_moved(const wpg_thermal *from, const wpg_panels *panels) {
    wpg_thermal *state = wpg_thermal_like(from, panels);
    if (state && panels == &from->panels) {
        memcpy(state->epsilon, from->epsilon, ARRAYS * wpg_thermal_size(state) * sizeof(double));
    } else if (state) {
        interpolate(state, from);
        wpg_thermal_complete(state);
    }
    return state;
}

wpg_thermal_summary wpg_thermal_summarise(const wpg_thermal *thermal) {
    const bool ground = thermal->temperature == 0;
    const size_t nodes = wpg_panels_size(&thermal->panels);
    double range[2];
    wpg_thermal_range(thermal, range);
    wpg_thermal_summary summary = {.mu = wpg_thermal_mu(thermal),
                                   .density = thermal->density,
                                   .pressure =
                                       thermal->pressure * (ground ? 1 : thermal->temperature),
                                   .number_variance = thermal->number_variance,
                                   .theta_max = fmax(-range[0], range[1])};
    for (size_t i = 0; i < wpg_thermal_size(thermal); i++) {
        const double theta = wpg_panels_node(&thermal->panels, i % nodes);
        summary.energy_density += (wpg_thermal_is_even(thermal) ? 2 : 1) *
                                  wpg_panels_weight(&thermal->panels, i % nodes) * thermal->rho[i] *
                                  wpg_bare_energy(thermal->thermo->species + i / nodes, theta);
    }
    return summary;
}
