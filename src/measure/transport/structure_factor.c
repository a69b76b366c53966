/* The covariance of a Fourier mode of the density with itself at the first row. Its real part is
 * the covariance of the sums of cos(kx), plus that of the sums of sin(kx). */
#include "force/potential_inline.h"
#include "measure/observable.h"
#include "support/stop.h"

enum { COSINE, SINE, PARTS };

static bool plan(const wpg_part *part, wpg_layout *layout) {
    const wpg_numbers *modes = &part->settings->measure.modes;
    if (part->variant > 0 || modes->count == 0) {
        return false;
    }
    layout->sum_count += WPG_PLANAR_SUMS * modes->count;
    layout->value_count += PARTS * modes->count;
    layout->memory_count += PARTS * modes->count;
    wpg_layout_add_coordinate(
        layout, (wpg_coordinate){{"mode", "wavelengths in the ring", modes}, .is_whole = true});
    wpg_layout_add(
        layout, "structure_factor",
        "covariance of a mode of the density with itself at the first row, per unit length",
        "t mode", modes->count);
    return true;
}

static wpg_status evaluate(const wpg_part *part, const wpg_observation *observation,
                           wpg_error *error) {
    const wpg_numbers *modes = &part->settings->measure.modes;
    const size_t count = observation->snapshot->gas->count;
    /* This potential's force is sin(2 pi x). */
    const wpg_inline_force sine = wpg_inline_force_of(
        &(wpg_potential_spec){.kind = WPG_POTENTIAL_COSINE, .amplitude = 0.5 / M_PI, .period = 1},
        1);
    for (size_t m = 0; m < modes->count && !wpg_stop_is_due(); m++) {
        const double wavenumber = modes->values[m] / observation->geometry.period;
        vreal cosines = {0}, sines = {0};
        for (size_t i = 0; i < count; i += WPG_LANES) {
            const vreal turns = wavenumber * vload_up_to(observation->x + i, count - i);
            const vreal numbers =
                only_where(lanes_below(count - i),
                           observation->numbers ? vload_up_to(observation->numbers + i, count - i)
                                                : vsplat(1));
            cosines += numbers * wpg_cosine_force(&sine, turns + 0.25);
            sines += numbers * wpg_cosine_force(&sine, turns);
        }
        observation->values[PARTS * m + COSINE] = sum_of_lanes(cosines);
        observation->values[PARTS * m + SINE] = sum_of_lanes(sines);
    }
    return wpg_stop_or(WPG_OK, error);
}

static void remember(const wpg_part *part, const wpg_observation *observation) {
    memcpy(observation->memory, observation->values,
           PARTS * part->settings->measure.modes.count * sizeof(double));
}

static void record(const wpg_part *part, const wpg_observation *observation, wpg_row own) {
    for (size_t m = 0; m < part->settings->measure.modes.count; m++) {
        wpg_planar_add(own.sums + WPG_PLANAR_SUMS * m, observation->values + PARTS * m,
                       observation->memory + PARTS * m);
    }
}

static void report(const wpg_part *part, double samples, wpg_row own, const wpg_target *targets) {
    for (size_t m = 0; m < part->settings->measure.modes.count; m++) {
        wpg_target_set(*targets, m, wpg_planar_covariance(samples, own.sums + WPG_PLANAR_SUMS * m),
                       part->settings->ring);
    }
}

const wpg_observable wpg_structure_factor_observable = {
    .plan = plan, .evaluate = evaluate, .record = record, .report = report, .remember = remember};
