/* Thermal states of a general model, each of whose species may have its own T and mu or density. */
#ifndef WPG_THERMO_SPECIES_MIXTURE_H
#define WPG_THERMO_SPECIES_MIXTURE_H

#include "thermo/thermal/state.h"

typedef struct {
    wpg_given given;
    /* The values are then densities of each one's packets. Otherwise the first is that of all
     * particles, which share one mu. */
    bool by_species;
    double temperatures[WPG_MAX_SPECIES], values[WPG_MAX_SPECIES];
} wpg_mixture_spec;

/* As wpg_thermal_new. Each temperature and value must have passed wpg_thermal_check. */
wpg_thermal *wpg_mixture_new(const wpg_thermo *thermo, const wpg_mixture_spec *spec,
                             const wpg_thermal *near, wpg_error *error);

#endif
