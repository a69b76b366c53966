/* What all models do alike, through their table. */
#include "wpg/kernel.h"

#include <stdlib.h>
#include <string.h>

#include "model/general.h"
#include "model/kernel_inline.h"
#include "support/lanes.h"

#define ROW(name) &wpg_##name##_model,
const wpg_model_type *const wpg_model_types[] = {WPG_MODELS(ROW) NULL};
enum { MODEL_COUNT = sizeof wpg_model_types / sizeof(void *) - 1 };

bool wpg_kernel_kind_named(const char *name, wpg_kernel_kind *kind) {
    for (size_t row = 0; row < MODEL_COUNT; row++) {
        if (strcmp(wpg_model_types[row]->name, name) == 0) {
            *kind = (wpg_kernel_kind)row;
            return true;
        }
    }
    return false;
}

wpg_kernel *wpg_kernel_new_unchecked(const wpg_kernel_spec *spec, wpg_error *error) {
    if ((size_t)spec->kind >= MODEL_COUNT) {
        wpg_fail_input(error, "model.kernel", "unknown kind of kernel");
        return NULL;
    }
    wpg_kernel *kernel = malloc(sizeof *kernel);
    if (!kernel) {
        wpg_fail_memory(error);
        return NULL;
    }
    *kernel = (wpg_kernel){.kind = spec->kind,
                           .type = wpg_model_types[spec->kind],
                           .hbar = spec->hbar > 0 ? spec->hbar : 1,
                           .nanokelvin = spec->nanokelvin};
    if (kernel->type->set_up(kernel, spec, error) != WPG_OK ||
        wpg_general_find_rest_energies(kernel, error) != WPG_OK) {
        wpg_kernel_free(kernel);
        return NULL;
    }
    WPG_ASSERT(kernel->species && kernel->species_count > 0);
    WPG_ASSERT(kernel->general || (kernel->species_count == 1 && wpg_is_galilean(kernel->species)));
    WPG_ASSERT(kernel->constant || kernel->type->shifts);
    WPG_ASSERT(!kernel->state || kernel->type->release);
    WPG_ASSERT(!(kernel->convex && kernel->repulsive));
    return kernel;
}

wpg_status wpg_kernel_check_range(const wpg_kernel *kernel, double reach, wpg_error *error) {
    for (size_t s = 0; kernel->general && s < kernel->species_count; s++) {
        for (size_t s2 = 0; s2 <= s; s2++) {
            WPG_TRY(wpg_kernel_check_range(wpg_kernel_between(kernel, s, s2), reach, error));
        }
    }
    return !kernel->general && kernel->type->check_range
               ? kernel->type->check_range(kernel, reach, error)
               : WPG_OK;
}

wpg_kernel *wpg_kernel_new(const wpg_kernel_spec *spec, wpg_error *error) {
    const double promised_reach = 64; /* by wpg/kernel.h, to callers that name no gas */
    wpg_kernel *kernel = wpg_kernel_new_unchecked(spec, error);
    if (kernel && wpg_kernel_check_range(kernel, promised_reach, error) != WPG_OK) {
        wpg_kernel_free(kernel);
        return NULL;
    }
    return kernel;
}

void wpg_kernel_free(wpg_kernel *kernel) {
    if (kernel && kernel->state) {
        kernel->type->release(kernel->state);
    }
    if (kernel) {
        wpg_general_free(kernel->general);
    }
    free(kernel);
}

wpg_status wpg_kernel_allows_walls(const wpg_kernel *kernel, wpg_error *error) {
    return kernel->lacks_parity
               ? wpg_fail_input(
                     error, "system.walls",
                     "a wall turns theta into -theta, which changes this model's energy or "
                     "p'; make both even in theta, or use a ring or a trap")
               : WPG_OK;
}

wpg_kernel_kind wpg_kernel_kind_of(const wpg_kernel *kernel) { return kernel->kind; }

size_t wpg_kernel_species_count(const wpg_kernel *kernel) { return kernel->species_count; }

const wpg_kernel *wpg_kernel_between(const wpg_kernel *kernel, size_t s, size_t s2) {
    WPG_ASSERT(s < kernel->species_count && s2 < kernel->species_count);
    return kernel->general ? kernel->general->pairs[s * kernel->species_count + s2] : kernel;
}

double wpg_kernel_shift(const wpg_kernel *kernel, double d) {
    return kernel_one(wpg_kernel_between(kernel, 0, 0), d);
}

void wpg_kernel_shifts(const wpg_kernel *kernel, double theta, size_t count, const double *others,
                       double *shifts) {
    const wpg_kernel local = *wpg_kernel_between(kernel, 0, 0); /* cannot alias `shifts` */
    size_t k = 0;
    for (; k + WPG_LANES <= count; k += WPG_LANES) {
        vstore(shifts + k, kernel_lanes(&local, theta - vload(others + k)));
    }
    if (k < count) {
        const vreal rest = vload_head(others + k, count - k);
        vstore_head(shifts + k, count - k, kernel_lanes(&local, theta - rest));
    }
}

bool wpg_kernel_is_convex(const wpg_kernel *kernel) { return kernel->convex; }

bool wpg_kernel_is_constant(const wpg_kernel *kernel) { return kernel->constant; }
