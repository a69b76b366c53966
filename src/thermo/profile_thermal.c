/* Finds the scales and the narrow features of a temperature with a density or a mu. */
#include "thermo/profile_source.h"
#include "thermo/thermal/state.h"

/* Even samples set the scale of a formula, and features below this share of it are not looked for.
 * Both are choices; the second is far below the tolerance of a profile. */
enum { SAMPLES = 64 };
static const double NEGLIGIBLE = 1e-9;

/* Wells are sought at both the lowest and the highest temperature if they differ by this factor. */
static const double DISTINCT = 2;

/* Of the positive, finite samples; both 0 if there are none. */
static wpg_interval sample_range(const wpg_source *source, const wpg_formula *formula) {
    wpg_interval range = {0, 0};
    for (int k = 0; k < SAMPLES; k++) {
        const double x =
            source->region[0] + (source->region[1] - source->region[0]) * (k + 0.5) / SAMPLES;
        const double value = wpg_formula_eval(formula, &x);
        if (value > 0 && isfinite(value)) {
            range =
                (wpg_interval){range.lo > 0 ? fmin(range.lo, value) : value, fmax(range.hi, value)};
        }
    }
    return range;
}

static wpg_status add_landmarks(wpg_source *source, const wpg_formula *formula, double scale,
                                wpg_error *error) {
    const double *region = source->region;
    const wpg_scrutiny scrutiny = {(region[1] - region[0]) / WPG_THERMAL_PROBES, NEGLIGIBLE * scale,
                                   WPG_FULL_EFFORT};
    return wpg_places_add_landmarks(&source->probes, &(wpg_section){.formula = formula}, region[0],
                                    region[1], scrutiny, error);
}

/* A classical mu / T has no natural zero. The crossover is one, or the peak if that is lower. */
static double crowded_level(const wpg_source *source) {
    if (isfinite(source->statistics->saturation)) {
        return -source->statistics->saturation;
    }
    double peak = -INFINITY;
    for (size_t k = 0; k < source->probes.count; k++) {
        const double *x = source->probes.at + k;
        const double temperature = wpg_formula_eval(source->temperature, x);
        peak = fmax(peak, wpg_source_value(source, *x, temperature) / temperature);
    }
    const double level =
        fmin(peak, wpg_thermal_crossover(source->thermo, source->typical_temperature));
    return isfinite(level) ? level : 0; /* there is no state, as the survey will say */
}

static wpg_status add_wells(wpg_source *source, double temperature, wpg_error *error) {
    const double crossover = wpg_thermal_crossover(source->thermo, temperature);
    const wpg_wells wells = {source->value, -1, temperature,
                             source->offset - crossover * temperature};
    return wpg_places_add_wells(&source->probes, &wells, source->region[0], source->region[1],
                                error);
}

wpg_status wpg_source_scan_thermal(wpg_source *source, wpg_error *error) {
    const wpg_interval temperature = sample_range(source, source->temperature);
    if (temperature.lo == 0) { /* the survey will refuse it */
        return WPG_OK;
    }
    source->typical_temperature = sqrt(temperature.lo) * sqrt(temperature.hi);
    WPG_TRY(add_landmarks(source, source->temperature, temperature.lo, error));
    if (source->given == WPG_GIVEN_DENSITY) {
        return add_landmarks(source, source->value,
                             sample_range(source, source->value).hi / SAMPLES, error);
    }
    WPG_TRY(add_landmarks(source, source->value, temperature.lo, error));
    WPG_TRY(add_wells(source, temperature.lo, error));
    if (temperature.hi > DISTINCT * temperature.lo) {
        WPG_TRY(add_wells(source, temperature.hi, error));
    }
    source->crowded = crowded_level(source);
    return WPG_OK;
}
