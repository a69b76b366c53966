/* The rows of the table of statistics: classical, Fermi (Yang 1969) and Bose. */
#include "model/statistics.h"

#include <math.h>

#include "support/check.h"

double wpg_softplus(double x) { return fmax(x, 0) + log1p(exp(-fabs(x))); }

static double boltzmann_weight(double epsilon) { return exp(-epsilon); }
static double classical_entropy(double n) { return 1 - log(n); }

static double fermi_free_energy(double epsilon) { return wpg_softplus(-epsilon); }
static double fermi_occupation(double epsilon) { return 1 / (1 + exp(epsilon)); }
static double fermi_entropy(double n) { return -log(n) - (1 - n) * log1p(-n) / n; }

/* The first two are infinite where the gas would condense. */
static double bose_occupation(double epsilon) {
    return epsilon <= 0 ? INFINITY : 1 / expm1(epsilon);
}
static double bose_free_energy(double epsilon) { return log1p(bose_occupation(epsilon)); }
static double bose_entropy(double n) {
    return log1p(n) / n + (n > 1 ? log1p(1 / n) : log1p(n) - log(n));
}

const wpg_statistics_type wpg_statistics_types[] = {
    [WPG_CLASSICAL] = {.name = "classical",
                       .particles = "classical particles",
                       .free_energy = boltzmann_weight,
                       .occupation = boltzmann_weight,
                       .entropy = classical_entropy,
                       .exchange = 0,
                       .most_occupation = INFINITY,
                       .saturation = -INFINITY,
                       .condensation = -INFINITY,
                       .cells = WPG_POISSON},
    [WPG_FERMI] = {.name = "fermi",
                   .particles = "fermions",
                   .free_energy = fermi_free_energy,
                   .occupation = fermi_occupation,
                   .entropy = fermi_entropy,
                   .exchange = -1,
                   .most_occupation = 1,
                   .saturation = 0,
                   .condensation = -INFINITY,
                   .cells = WPG_BERNOULLI},
    [WPG_BOSE] = {.name = "bose",
                  .particles = "bosons",
                  .free_energy = bose_free_energy,
                  .occupation = bose_occupation,
                  .entropy = bose_entropy,
                  .exchange = 1,
                  .most_occupation = INFINITY,
                  .saturation = -INFINITY,
                  .condensation = 0,
                  .cells = WPG_GEOMETRIC},
    {0}};

enum { ROWS = sizeof wpg_statistics_types / sizeof *wpg_statistics_types - 1 };

wpg_status wpg_statistics_check(wpg_statistics statistics, wpg_error *error) {
    return (size_t)statistics < ROWS
               ? WPG_OK
               : wpg_fail_input(error, "initial.statistics", "unknown kind of statistics");
}

const wpg_statistics_type *wpg_statistics_type_of(wpg_statistics statistics) {
    WPG_ASSERT((size_t)statistics < ROWS);
    return &wpg_statistics_types[statistics];
}
