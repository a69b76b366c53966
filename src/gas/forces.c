/* The external and the pair potential together: forces, power and potential energy of a gas. */
#include "wpg/forces.h"

#include <stdlib.h>
#include <string.h>

#include "force/pair_sum.h"
#include "force/potentials.h"
#include "gas/by_species.h"
#include "numerics/dense.h"
#include "support/sizes.h"
#include "support/stop.h"

/* Values for each call of the potential. A choice: the call costs little, and 2 KiB stay in cache.
 * It sets the order of the sums, and so their last bits. */
enum { BLOCK = 256 };

/* Forces between two looks for a stop. A choice: even the longest formula is quick over so many. */
enum { FORCES_AT_ONCE = 16 * BLOCK };

struct wpg_forces {
    wpg_model model;
    wpg_pair_forces pairs; /* zeroed without a pair potential */
};

/* Forces alone need no kernel. */
static bool has_strings(const wpg_model *model) {
    return model->kernel && !wpg_packets_are_particles(model->kernel);
}

wpg_forces *wpg_forces_new(const wpg_model *model, int threads, wpg_error *error) {
    if (model->pair && has_strings(model)) {
        wpg_fail_input(error, "pair.kind",
                       "packets take no pair force on strings; solve this input with wpg_ghd");
        return NULL;
    }
    wpg_forces *forces = calloc(1, sizeof *forces);
    if (!forces) {
        wpg_fail_memory(error);
        return NULL;
    }
    forces->model = *model;
    if (model->pair) {
        forces->pairs = wpg_pair_forces_make(model->pair, wpg_geometry_of(model->ring), threads);
    }
    return forces;
}

void wpg_forces_free(wpg_forces *forces) {
    if (forces) {
        wpg_pair_forces_release(&forces->pairs);
        free(forces);
    }
}

static double sum_over_packets(wpg_potential_quantity *quantity, const wpg_potential *potential,
                               double t, size_t count, const double *x, const double *size) {
    double total = 0, values[BLOCK];
    for (size_t at = 0; at < count && !wpg_stop_is_due(); at += BLOCK) {
        const size_t length = smaller(BLOCK, count - at);
        quantity(potential, t, length, x + at, values);
        total += wpg_weighted_sum(length, values, size ? size + at : NULL);
    }
    return total;
}

wpg_status wpg_forces_eval(wpg_forces *forces, double t, size_t count, const double *x,
                           const double *size, double *force, double *power, wpg_error *error) {
    const wpg_potential *potential = forces->model.potential;
    *power = 0;
    if (potential) {
        for (size_t at = 0; at < count; at += FORCES_AT_ONCE) {
            wpg_potential_forces(potential, t, smaller(FORCES_AT_ONCE, count - at), x + at,
                                 force + at);
            WPG_TRY(wpg_stop_or(WPG_OK, error));
        }
        if (!wpg_potential_is_static(potential)) {
            *power = sum_over_packets(wpg_potential_rates, potential, t, count, x, size);
        }
    } else if (count > 0) {
        memset(force, 0, count * sizeof *force);
    }
    if (forces->model.pair) {
        WPG_TRY(wpg_pair_forces_add(&forces->pairs, count, x, size, force, error));
    }
    return wpg_stop_or(WPG_OK, error);
}

static wpg_status add_external_energy(const wpg_model *model, double t, const wpg_gas *gas,
                                      double *energy, wpg_error *error) {
    if (!model->charge && !has_strings(model)) {
        *energy =
            sum_over_packets(wpg_potential_values, model->potential, t, gas->count, gas->x, NULL);
        return WPG_OK;
    }
    double charges[BLOCK];
    for (size_t at = 0; at < gas->count && !wpg_stop_is_due(); at += BLOCK) {
        const size_t length = smaller(BLOCK, gas->count - at);
        wpg_packet_charges(model->charge, model->kernel, length, gas->theta + at, gas->species + at,
                           charges, NULL);
        /* A rapidity that is not finite is for wpg_gas_is_finite to report. */
        for (size_t i = 0; i < length; i++) {
            if (!isfinite(charges[i]) && isfinite(gas->theta[at + i])) {
                return wpg_fail_input(error, "potential.charge",
                                      "is not finite at theta = %g, where a packet of species %d "
                                      "is at t = %g; make it finite wherever the gas goes",
                                      gas->theta[at + i], gas->species[at + i] + 1, t);
            }
        }
        *energy += sum_over_packets(wpg_potential_values, model->potential, t, length, gas->x + at,
                                    charges);
    }
    return WPG_OK;
}

wpg_status wpg_forces_energy(wpg_forces *forces, double t, const wpg_gas *gas, double *energy,
                             wpg_error *error) {
    *energy = 0;
    if (forces->model.potential) {
        WPG_TRY(add_external_energy(&forces->model, t, gas, energy, error));
    }
    if (forces->model.pair) {
        WPG_TRY(wpg_pair_energy_add(&forces->pairs, gas->count, gas->x, energy, error));
    }
    return wpg_stop_or(WPG_OK, error);
}
