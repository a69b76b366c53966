/* A table on a grid that is even near theta = 0 and geometric beyond, or even over a period. It is
 * read with straight lines, which is ample for a warning. */
#include "force/dispersion.h"

#include "model/models.h"

enum { NODES = WPG_DISPERSION_NODES, MIDDLE = NODES / 2 };

/* theta = EVEN_SHARE typical sinh(u), in steps of STEP in u. Choices. */
static const double EVEN_SHARE = 1.0 / 15, STEP = 0.05;

void wpg_dispersion_fill(wpg_dispersion_table *table, const wpg_kernel *kernel,
                         const wpg_potential_charge *charge, size_t s, double typical) {
    for (int k = 0; k < NODES; k++) {
        table->theta[k] = kernel->period > 0 ? 0.5 * kernel->period * (k - MIDDLE) / MIDDLE
                                             : EVEN_SHARE * typical * sinh(STEP * (k - MIDDLE));
        table->energy[k] = wpg_bare_energy(&kernel->species[s], table->theta[k]);
    }
    wpg_bare_slopes(&kernel->species[s], NODES, table->theta, table->weight, table->flux);
    wpg_potential_charge_values(charge, kernel, s, NODES, table->theta, table->charge,
                                table->charge_slope);
}

/* With the momentum 2p and the energy 4e, the velocity is twice a packet's. */
void wpg_dispersion_pair_up(wpg_dispersion_table *table) {
    for (int k = 0; k < NODES; k++) {
        table->weight[k] *= 2;
        table->energy[k] *= 4;
        table->flux[k] *= 4;
    }
}

static double level(const wpg_dispersion_table *table, int k, double height) {
    return table->energy[k] + height * table->charge[k];
}

static double velocity(const wpg_dispersion_table *table, int k, double height) {
    return (table->flux[k] + height * table->charge_slope[k]) / table->weight[k];
}

static double between(double one, double other, double share) {
    return one + share * (other - one);
}

double wpg_trial_energy(const wpg_dispersion_table *table, double theta, double height) {
    if (!table) {
        return height + 0.5 * theta * theta;
    }
    int k = 0;
    while (k < NODES - 2 && table->theta[k + 1] < theta) {
        k++;
    }
    return between(level(table, k, height), level(table, k + 1, height),
                   (theta - table->theta[k]) / (table->theta[k + 1] - table->theta[k]));
}

/* The interval of the table that holds the packet, or -1. */
static int find_interval(const wpg_dispersion_table *table, double theta, double energy,
                         double height, int direction) {
    int best[] = {-1, -1}; /* the other way, and this */
    for (int k = 0; k + 1 < NODES; k++) {
        const double one = level(table, k, height), other = level(table, k + 1, height);
        if ((one <= energy && energy <= other) || (other <= energy && energy <= one)) {
            int *own = &best[direction * (other - one) > 0];
            *own = *own < 0 || fabs(table->theta[k] - theta) < fabs(table->theta[*own] - theta)
                       ? k
                       : *own;
        }
    }
    return best[best[1] >= 0];
}

wpg_trial_motion wpg_trial_motion_at(const wpg_dispersion_table *table, double theta, double energy,
                                     double height, int direction) {
    const int k = table ? find_interval(table, theta, energy, height, direction) : 0;
    if (k < 0 || (!table && !(height <= energy))) {
        return (wpg_trial_motion){NAN, NAN, NAN, NAN, NAN};
    }
    if (!table) {
        return (wpg_trial_motion){direction * sqrt(2 * (energy - height)), 1, 1, energy - height,
                                  INFINITY};
    }
    const double rise = level(table, k + 1, height) - level(table, k, height);
    const double share = rise != 0 ? (energy - level(table, k, height)) / rise : 0;
    const double first = velocity(table, k, height), second = velocity(table, k + 1, height);
    const double momentum =
        0.5 * (table->weight[k] + table->weight[k + 1]) * (table->theta[k + 1] - table->theta[k]);
    wpg_trial_motion motion = {between(first, second, share), (second - first) / momentum,
                               between(table->charge[k], table->charge[k + 1], share), 0, 0};
    const int inner = k < MIDDLE ? k + 1 : NODES - 1 - k;
    for (int i = 0; i < NODES; i++) {
        const bool is_smaller = i >= inner && i <= NODES - 1 - inner;
        motion.kinetic = is_smaller ? fmax(motion.kinetic, fabs(energy - level(table, i, height)))
                                    : motion.kinetic;
        motion.fastest = fmax(motion.fastest, fabs(velocity(table, i, height)));
    }
    return motion;
}
