/* The quantum sinh-Gordon model, with the speed of light 1: e = m cosh(theta), p = m sinh(theta)
 * and T(d) = 2 g cosh(d) / (sinh(d)^2 + g^2), where g = sin(pi alpha) (Moller 2020). */
#include "model/general.h"
#include "numerics/vector_exp.h"
#include "support/lanes.h"

enum { COUPLING }; /* g */

WPG_INLINE vreal hyperbolic(double mass, vreal theta, vreal *mass_cosh) {
    vreal grown;
    const vreal excess = vexpm1_and_exp(vabs(theta), &grown), half_mass_over = 0.5 * mass / grown;
    const vreal mass_sinh = excess * vfma(grown, half_mass_over, half_mass_over);
    *mass_cosh = mass_sinh + 2 * half_mass_over;
    return vselect(theta < 0, -mass_sinh, mass_sinh);
}

static double mass_sinh(const void *mass, double theta) {
    vreal unused;
    return hyperbolic(*(const double *)mass, vsplat(theta), &unused)[0];
}

static double mass_cosh(const void *mass, double theta) {
    vreal value;
    hyperbolic(*(const double *)mass, vsplat(theta), &value);
    return value[0];
}

static void slopes(const void *mass, size_t count, const double *theta, double *weights,
                   double *energy_slopes) {
    for (size_t i = 0; i < count; i += WPG_LANES) {
        vreal weight;
        vstore_up_to(energy_slopes + i, count - i,
                     hyperbolic(*(const double *)mass, vload_up_to(theta + i, count - i), &weight));
        vstore_up_to(weights + i, count - i, weight);
    }
}

/* In u = exp(-|d|), which cannot overflow. */
static vreal shifts(const wpg_kernel *kernel, vreal d) {
    vreal u;
    const vreal gap = vexpm1_and_exp(-vabs(d), &u) * (1 + u),
                gu = 2 * kernel->numbers[COUPLING] * u;
    return 2 * gu * vfma(u, u, vsplat(1)) / vfma(gap, gap, gu * gu);
}

static wpg_status set_up(wpg_kernel *kernel, const wpg_kernel_spec *spec, wpg_error *error) {
    if (!(spec->alpha > 0 && spec->alpha < 1)) {
        return wpg_fail_input(error, "model.alpha",
                              "must lie between 0 and 1, not %g; for example alpha = 0.3",
                              spec->alpha);
    }
    wpg_species *species = wpg_general_start(kernel, 1, sizeof(double), NULL, error);
    wpg_kernel *pair = species ? wpg_general_new_pair(kernel, kernel->type, error) : NULL;
    if (!pair) {
        return error->status;
    }
    *(double *)species->context = spec->mass > 0 ? spec->mass : 1;
    species->momentum = species->energy_slope = mass_sinh;
    species->energy = species->momentum_slope = mass_cosh;
    species->slopes = slopes;
    pair->width = pair->numbers[COUPLING] = sin(M_PI * fmin(spec->alpha, 1 - spec->alpha));
    pair->convex = true;
    wpg_general_set_pair(kernel, 0, 0, pair);
    return WPG_OK;
}

static const wpg_key keys[] = {{"model.alpha", offsetof(wpg_kernel_spec, alpha), WPG_KEY_REAL,
                                .required = true, .example = "0.3"},
                               {"model.mass", offsetof(wpg_kernel_spec, mass), WPG_KEY_REAL,
                                WPG_POSITIVE, .example = "1", .fallback = "1"},
                               {0}};

const wpg_model_type wpg_sinh_gordon_model = {
    .name = "sinh-gordon", .keys = keys, .set_up = set_up, .shifts = shifts, .is_quantum = true};
