/* Bosons with a contact repulsion of strength c (Lieb 1963). */
#include "model/lieb_liniger.h"

wpg_kernel wpg_lieb_liniger_with(const wpg_kernel *kernel, double c) {
    wpg_kernel result = *kernel;
    const double speed = kernel->hbar * c; /* the poles lie at d = +-i speed */
    result.numbers[WPG_TWO_C] = 2 * kernel->hbar * speed;
    result.numbers[WPG_C_SQUARED] = speed * speed;
    result.width = 2 * kernel->hbar / wpg_lieb_liniger_shift(&result, 0);
    return result;
}

static wpg_status set_up(wpg_kernel *kernel, const wpg_kernel_spec *spec, wpg_error *error) {
    if (!(spec->c >= WPG_LEAST_COUPLING && spec->c <= WPG_MOST_COUPLING)) {
        return wpg_fail_input(error, "model.c",
                              "the coupling is %g; make it positive, from 1e-100 to 1e100",
                              spec->c);
    }
    kernel->species = &wpg_galilean;
    kernel->species_count = 1;
    kernel->convex = true;
    *kernel = wpg_lieb_liniger_with(kernel, spec->c);
    return WPG_OK;
}

static const wpg_key keys[] = {{"model.c", offsetof(wpg_kernel_spec, c), WPG_KEY_REAL, WPG_POSITIVE,
                                .required = true, .example = "1", .ramps = true},
                               {0}};

const wpg_model_type wpg_lieb_liniger_model = {
    .name = "lieb-liniger", .keys = keys, .set_up = set_up, .shifts = wpg_lieb_liniger_shifts};
