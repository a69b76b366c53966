#include "wpg/gas.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/memory.h"

wpg_status wpg_gas_reserve(wpg_gas *gas, size_t capacity, wpg_error *error) {
    if (capacity <= gas->capacity) {
        return WPG_OK;
    }
    if (capacity > 2 * (size_t)WPG_MAX_PACKETS) {
        return wpg_fail(error, WPG_FAILED,
                        "a realisation has more than %d packets; reduce its size or density",
                        WPG_MAX_PACKETS);
    }
    if (!WPG_RESIZE(gas->theta, capacity) || !WPG_RESIZE(gas->x, capacity) ||
        !WPG_RESIZE(gas->y, capacity) || !WPG_RESIZE(gas->label, capacity) ||
        !WPG_RESIZE(gas->laps, capacity) || !WPG_RESIZE(gas->joined, capacity)) {
        return wpg_fail_memory(error);
    }
    gas->capacity = capacity;
    return WPG_OK;
}

wpg_status wpg_gas_append(wpg_gas *gas, double position, double theta, wpg_error *error) {
    if (gas->count == gas->capacity) {
        WPG_TRY(wpg_gas_reserve(gas, gas->capacity + gas->capacity / 2 + 16, error));
    }
    const size_t i = gas->count++;
    gas->theta[i] = theta;
    gas->x[i] = gas->y[i] = position;
    gas->label[i] = (int32_t)i;
    gas->laps[i] = 0;
    gas->joined[i] = 0;
    return WPG_OK;
}

wpg_status wpg_gas_copy(wpg_gas *to, const wpg_gas *from, wpg_error *error) {
    const size_t count = from->count;
    WPG_TRY(wpg_gas_reserve(to, count, error));
    to->count = count;
    to->work = from->work;
    if (count > 0) {
        memcpy(to->theta, from->theta, count * sizeof *to->theta);
        memcpy(to->x, from->x, count * sizeof *to->x);
        memcpy(to->y, from->y, count * sizeof *to->y);
        memcpy(to->label, from->label, count * sizeof *to->label);
        memcpy(to->laps, from->laps, count * sizeof *to->laps);
        memcpy(to->joined, from->joined, count * sizeof *to->joined);
    }
    return WPG_OK;
}

void wpg_gas_release(wpg_gas *gas) {
    free(gas->theta);
    free(gas->x);
    free(gas->y);
    free(gas->label);
    free(gas->laps);
    free(gas->joined);
    *gas = (wpg_gas){0};
}

bool wpg_gas_is_finite(const wpg_gas *gas) {
    int finite = isfinite(gas->work) != 0;
    for (size_t i = 0; i < gas->count; i++) {
        finite &= (fabs(gas->theta[i]) < HUGE_VAL) & (fabs(gas->x[i]) < HUGE_VAL) &
                  (fabs(gas->y[i]) < HUGE_VAL);
    }
    return finite;
}

double wpg_ring_wrap(double x, double ring) {
    if (ring == 0 || (x >= -0.5 * ring && x < 0.5 * ring)) {
        return x;
    }
    const double image = remainder(x, ring);
    return image < 0.5 * ring ? image : -0.5 * ring;
}
