/* The storage of one realisation. */
#include "wpg/gas.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "gas/columns.h"
#include "support/memory.h"

wpg_status wpg_gas_reserve(wpg_gas *gas, size_t capacity, wpg_error *error) {
    if (capacity <= gas->capacity) {
        return WPG_OK;
    }
    /* Twice the limit, as appending reserves half as much again as it needs. */
    if (capacity > 2 * (size_t)WPG_MAX_PACKETS) {
        return wpg_fail(error, WPG_FAILED,
                        "a realisation has more than %d packets; reduce its size or density",
                        WPG_MAX_PACKETS);
    }
    bool resized = true;
#define RESIZE(type, name) resized = resized && WPG_RESIZE(gas->name, capacity);
    WPG_EACH_COLUMN(RESIZE)
    if (!resized) {
        return wpg_fail_memory(error);
    }
    /* Code that knows one species never writes this column. */
    memset(gas->species + gas->capacity, 0, capacity - gas->capacity);
    gas->capacity = capacity;
    return WPG_OK;
}

wpg_status wpg_gas_append(wpg_gas *gas, double position, double theta, wpg_error *error) {
    if (gas->count == gas->capacity) {
        WPG_TRY(wpg_gas_reserve(gas, gas->capacity + gas->capacity / 2 + 16, error));
    }
    const size_t i = gas->count++;
    wpg_gas_put(gas, i, wpg_lone_packet(position, theta, (int32_t)i));
    return WPG_OK;
}

wpg_status wpg_gas_copy(wpg_gas *to, const wpg_gas *from, wpg_error *error) {
    const size_t count = from->count;
    WPG_TRY(wpg_gas_reserve(to, count, error));
    to->count = count;
    to->work = from->work;
    if (count > 0) {
#define COPY(type, name) memcpy(to->name, from->name, count * sizeof(type));
        WPG_EACH_COLUMN(COPY)
    }
    return WPG_OK;
}

void wpg_gas_release(wpg_gas *gas) {
#define FREE(type, name) free(gas->name);
    WPG_EACH_COLUMN(FREE)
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
