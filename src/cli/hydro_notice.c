/* The same input serves wpg_mpi, so these are no reason to refuse it. */
#include "cli/hydro_notice.h"

#include <stdio.h>

typedef struct {
    bool applies;
    const char *name;
} omission;

/* Returns the separator for what follows. */
static const char *print_group(const char *separator, const omission *items, size_t count,
                               const char *reason) {
    bool any = false;
    for (size_t k = 0; k < count; k++) {
        if (items[k].applies) {
            printf("%s%s", any ? ", " : separator, items[k].name);
            any = true;
        }
    }
    if (any) {
        printf(" (%s)", reason);
    }
    return any ? "; " : separator;
}

void wpg_hydro_print_omissions(const wpg_measure_spec *measure, bool two_point,
                               const char *prefix) {
    const bool cuts = measure->cuts.count > 0;
    const omission second[] = {{cuts && !two_point, "order 2 of transfer_cumulant"},
                               {measure->two_time && !two_point, "the S of measure.two_time"},
                               {measure->modes.count > 0 && !two_point, "structure_factor"}};
    const omission higher[] = {{cuts, "orders 3 and 4 of transfer_cumulant, transfer_distribution"},
                               {measure->three_point, "E000"}};
    const omission window = {measure->current_window > 0, "current_window"};
    char start[64];
    snprintf(start, sizeof start, "%snote: not computed: ", prefix);
    const char *next =
        print_group(start, second, sizeof second / sizeof *second, "fluctuations need --two-point");
    next = print_group(next, higher, sizeof higher / sizeof *higher,
                       "fluctuations beyond the second order need wpg_mpi");
    next = print_group(next, &window, 1, "the currents here are those of an instant");
    if (next != start) {
        putchar('\n');
    }
}
