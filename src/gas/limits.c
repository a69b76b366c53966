/* Probes each species over all scales of theta for the symmetries that the steppers rest on
 * (docs/map.md, "General models"). */
#include "gas/limits.h"

#include "model/geometry.h"

/* Choices: probes run from 2^-OCTAVES to 2^OCTAVES on each side, or evenly over a period. */
enum { OCTAVES = 60, PER_OCTAVE = 16, PROBES = 2 * OCTAVES * PER_OCTAVE, PERIODIC_PROBES = 64 };

/* Values that differ by less than the first share of their size count as equal, which allows for
 * constants typed to five digits. Below the second share of their size at theta = 0, a formula's
 * rounding may be all there is. Choices. */
static const double SHARE = 1e-4, FLOOR = 1e-12;

static int probe_count(const wpg_kernel *kernel) {
    return kernel->period > 0 ? PERIODIC_PROBES : PROBES;
}

/* Outwards from the scale of 1 first, so that a message names a plain value. */
static double probe(const wpg_kernel *kernel, int k) {
    if (kernel->period > 0) {
        return 0.5 * kernel->period * (PERIODIC_PROBES - k) / PERIODIC_PROBES;
    }
    return exp2((double)(k < PROBES / 2 ? k : PROBES / 2 - 1 - k) / PER_OCTAVE);
}

static double signed_probe(const wpg_kernel *kernel, int k) {
    return (k % 2 ? -1 : 1) * probe(kernel, k / 2);
}

static bool differ(double one, double other, double scale) {
    return fabs(one - other) > SHARE * (fabs(one) + fabs(other)) + FLOOR * fabs(scale);
}

static double charge_at(const wpg_potential_charge *charge, const wpg_kernel *kernel, size_t s,
                        double theta) {
    double value = NAN;
    wpg_potential_charge_values(charge, kernel, s, 1, &theta, &value, NULL);
    return value;
}

/* Packets that repel jump past each other and never share a kick, so their force is not dressed.
 * That is right only if dressing would not change it. */
static wpg_status check_dressing(const wpg_kernel *kernel, const wpg_potential_charge *charge,
                                 const char *key, wpg_error *error) {
    const double first = charge_at(charge, kernel, 0, 0);
    const double ratio = first / wpg_bare_weight(kernel->species, 0);
    for (size_t s = 0; s < kernel->species_count; s++) {
        for (int k = 0; k < 2 * probe_count(kernel); k++) {
            const double theta = signed_probe(kernel, k);
            const double weight = wpg_bare_weight(&kernel->species[s], theta);
            const double value = charge_at(charge, kernel, s, theta);
            if (differ(value, ratio * weight, first) || !isfinite(ratio)) {
                return wpg_fail_input(
                    error, key,
                    "packets that repel take a force rightly only if its charge over p' is the "
                    "same for all, but it is %.4g for species 1 at theta = 0 and %.4g for species "
                    "%zu at theta = %.4g, and the gas would heat; solve this input with wpg_ghd",
                    ratio, value / weight, s + 1, theta);
            }
        }
    }
    return WPG_OK;
}

static wpg_status check_parity(const wpg_model *model, wpg_error *error) {
    const wpg_kernel *kernel = model->kernel;
    WPG_TRY(wpg_kernel_allows_walls(kernel, error));
    for (size_t s = 0; model->potential && model->charge && s < kernel->species_count; s++) {
        const double first = charge_at(model->charge, kernel, s, 0);
        for (int k = 0; k < probe_count(kernel); k++) {
            const double theta = probe(kernel, k);
            if (differ(charge_at(model->charge, kernel, s, theta),
                       charge_at(model->charge, kernel, s, -theta), first)) {
                return wpg_fail_input(
                    error, "potential.charge",
                    "a wall turns theta into -theta, which changes this charge at "
                    "theta = %.4g; make it even in theta, or leave out system.walls",
                    theta);
            }
        }
    }
    return WPG_OK;
}

wpg_status wpg_packets_check_model(const wpg_model *model, wpg_error *error) {
    const wpg_kernel *kernel = model->kernel;
    if (model->coupling && kernel->kind != WPG_KERNEL_LIEB_LINIGER) {
        return wpg_fail_input(error, "model.kernel", "only \"lieb-liniger\" has a coupling c(t)");
    }
    if (!wpg_model_is_weighted(model)) {
        return WPG_OK;
    }
    if (model->coupling) {
        return wpg_fail_input(error, "potential.charge",
                              "packets follow a coupling c(t) only if the potential couples to the "
                              "particle number; leave this out, or make model.c a constant");
    }
    if (wpg_has_walls(wpg_geometry_with(model->ring, model->walls))) {
        WPG_TRY(check_parity(model, error));
    }
    if (!kernel->convex && model->potential) {
        WPG_TRY(check_dressing(kernel, model->charge,
                               model->charge ? "potential.charge" : "potential.kind", error));
    }
    return !kernel->convex && model->pair ? check_dressing(kernel, NULL, "pair.kind", error)
                                          : WPG_OK;
}

double wpg_gentle_change(const wpg_kernel *kernel) {
    int octave = OCTAVES;
    for (size_t s = 0; s < kernel->species_count; s++) {
        for (int k = 0; k < 2 * probe_count(kernel); k++) {
            const double theta = signed_probe(kernel, k),
                         weight = wpg_bare_weight(&kernel->species[s], theta);
            while (weight > 0 && isfinite(weight) &&
                   !(fabs(wpg_bare_weight(&kernel->species[s],
                                          theta + copysign(ldexp(1, octave), theta)) -
                          weight) < weight / 16)) {
                if (--octave < -OCTAVES) {
                    return 0;
                }
            }
        }
    }
    return ldexp(1, octave);
}
