/* Charges by their numbers (wpg/settings.h): the powers of theta, and the user's formulas. */
#ifndef WPG_MEASURE_CHARGE_H
#define WPG_MEASURE_CHARGE_H

#include "wpg/settings.h"

enum { WPG_DATASET_NAME_SIZE = 2 * WPG_LONGEST_CHARGE_NAME + 16 };

typedef struct {
    char text[WPG_DATASET_NAME_SIZE];
} wpg_dataset_name;

/* h(theta) for `count` rapidities. A value that is not finite is bad input. */
wpg_status wpg_charge_values(const wpg_measure_spec *measure, int charge, size_t count,
                             const double *theta, double *values, wpg_error *error);

/* The same for one species, from 0, of a model that numbers them. */
wpg_status wpg_species_charge_values(const wpg_measure_spec *measure, int charge, size_t s,
                                     size_t count, const double *theta, double *values,
                                     wpg_error *error);

/* "theta^2", or the user's name. */
wpg_dataset_name wpg_charge_phrase(const wpg_measure_spec *measure, int charge);

/* "NAME_density" for the suffix "density"; `named` counts from 0. */
wpg_dataset_name wpg_charge_dataset(const wpg_measure_spec *measure, size_t named,
                                    const char *suffix);

/* "E00" or "E_fast_0" for the letter E and one of the measure's correlations. */
wpg_dataset_name wpg_correlation_dataset(const wpg_measure_spec *measure, size_t correlation,
                                         char letter);

#endif
