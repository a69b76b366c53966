/* The unit of each dataset, in the output of an input with [units]. */
#ifndef WPG_FILE_DATASET_UNITS_H
#define WPG_FILE_DATASET_UNITS_H

#include <stdbool.h>

typedef struct {
    char text[32];  /* "1" for a pure number, and "" for what is not a result */
    bool is_energy; /* so its values are divided by a nanokelvin before they are written */
} wpg_dataset_unit;

wpg_dataset_unit wpg_dataset_unit_of(const char *name);

#endif
