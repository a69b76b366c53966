/* What is measured. One table of observables lays out the sums of an output row, adds realisations
 * to them and turns them into datasets; reduction, checkpoints and merging see only the sums. */
#ifndef WPG_MEASURE_OBSERVABLES_H
#define WPG_MEASURE_OBSERVABLES_H

#include "measure/estimators.h"
#include "model/geometry.h"
#include "model/models.h"
#include "wpg/settings.h"

/* One realisation at t = 0 or at an output time. */
typedef struct {
    const wpg_gas *gas;
    const wpg_species *species;
    double kinetic, potential; /* energies */
    const wpg_chain *chain;
    wpg_kernel kernel; /* at this time */
} wpg_snapshot;

/* The sums of one output time, or one observable's part of them. */
typedef struct {
    wpg_sum *sums;
    wpg_count *counts;
} wpg_row;

/* A dataset over t and `axes`, with its errors in NAME_err. */
typedef struct {
    char name[32], long_name[128];
    const char *axes; /* as "t x" */
    size_t row_size;
} wpg_output_field;

/* Where the estimates of one field go, for one row. */
typedef struct {
    double *values, *errors;
} wpg_target;

/* A coordinate that an observable brings, beyond t and the bins. Borrows its members. */
typedef struct {
    const char *name, *long_name;
    const wpg_numbers *values;
} wpg_axis;

/* Room for every correlation, with its two fields, and for about twice today's other observables.
 * Overfilling these aborts, in every build. */
enum {
    WPG_MAX_PARTS = 16 + WPG_MAX_CORRELATIONS,
    WPG_MAX_FIELDS = 2 * WPG_MAX_PARTS,
    WPG_MAX_OWN_AXES = 8
};

/* An observable, or one variant of it, as placed in a row. */
typedef struct {
    const struct wpg_observable *observable;
    const wpg_settings *settings;
    size_t variant;
    size_t first_sum, first_count, first_field, first_memory;
} wpg_part;

/* Borrows the settings. */
typedef struct {
    wpg_part parts[WPG_MAX_PARTS];
    wpg_output_field fields[WPG_MAX_FIELDS];
    wpg_axis axes[WPG_MAX_OWN_AXES];
    size_t part_count, field_count, axis_count;
    size_t sum_count, count_count; /* in a row */
    size_t memory_count; /* numbers remembered about each realisation, and checkpointed with it */
    size_t scratch_bins;
    bool follows_packets; /* so the stepper must keep labels and laps */
    wpg_geometry geometry;
} wpg_layout;

void wpg_layout_plan(wpg_layout *layout, const wpg_settings *settings);

/* The long name of a dataset, for other programs that write the same one; "" if there is none. */
const char *wpg_layout_long_name(const wpg_layout *layout, const char *name);

/* Scratch space for one thread. Starts zeroed. */
typedef struct {
    /* By bin, and all zero between uses: the packets, and the sums of two charges over them. */
    double *count, *first_charge, *second_charge;
    uint32_t *touched; /* the bins that are not zero */
    double *wrapped;   /* positions on the ring */
    size_t capacity;
} wpg_scratch;

void wpg_scratch_release(wpg_scratch *scratch);

/* Shows the observables a realisation at t = 0. They fill its `memory`, which starts zeroed. */
wpg_status wpg_layout_start(const wpg_layout *layout, const wpg_snapshot *snapshot, double *memory,
                            wpg_scratch *scratch, wpg_error *error);

wpg_status wpg_row_record(wpg_row row, const wpg_layout *layout, const wpg_snapshot *snapshot,
                          double *memory, wpg_scratch *scratch, wpg_error *error);

int64_t wpg_row_samples(wpg_row row);

/* `targets` has one entry for each field. */
void wpg_row_report(wpg_row row, const wpg_layout *layout, const wpg_target *targets);

#endif
