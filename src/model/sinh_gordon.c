/* The quantum sinh-Gordon model, with the speed of light 1: e = m cosh(theta), p = m sinh(theta)
 * and T(d) = 2 g cosh(d) / (sinh(d)^2 + g^2), where g = sin(pi alpha) (Moller 2020). */
#include "model/general.h"
#include "numerics/vector_trig.h"
#include "support/lanes.h"

enum { COUPLING }; /* g */

static double mass_sinh(const void *mass, double theta) {
    vreal unused;
    return *(const double *)mass * vsinh_and_cosh(vsplat(theta), &unused)[0];
}

static double mass_cosh(const void *mass, double theta) {
    vreal value;
    vsinh_and_cosh(vsplat(theta), &value);
    return *(const double *)mass * value[0];
}

static void slopes(const void *context, size_t count, const double *theta, double *weights,
                   double *energy_slopes) {
    const double mass = *(const double *)context;
    vreal weight;
    size_t i = 0;
    for (; i + WPG_LANES <= count; i += WPG_LANES) {
        vstore(energy_slopes + i, mass * vsinh_and_cosh(vload(theta + i), &weight));
        vstore(weights + i, mass * weight);
    }
    if (i < count) {
        vstore_head(energy_slopes + i, count - i,
                    mass * vsinh_and_cosh(vload_head(theta + i, count - i), &weight));
        vstore_head(weights + i, count - i, mass * weight);
    }
}

/* It is 0 where the square overflows, as it is below 1e-153. */
static vreal shifts(const wpg_kernel *kernel, vreal d) {
    const double g = kernel->numbers[COUPLING];
    vreal even;
    const vreal odd = vsinh_and_cosh(d, &even);
    return 2 * g * even / vfma(odd, odd, vsplat(g * g));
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
