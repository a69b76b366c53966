/* The drifts decide the rounding, so changing an estimate here changes the bits of results. */
#include "gas/clusters/pace.h"

/* Between walls, the middle of a gas counts as at most this many times denser than the whole. A
 * choice, which keeps packets that coincide from asking for endless drifts. */
static const double DENSEST = 1024;

double wpg_collision_rate(const wpg_clusters *gas, wpg_geometry geometry) {
    const size_t n = gas->hi, from = n / 4, to = n - 1 - from;
    double speeds = 0;
    for (size_t i = 0; i < n; i++) {
        speeds += fabs(gas->velocity[i] - gas->velocity[i < n / 2 ? i + n / 2 : i - n / 2]);
    }
    const double density = (double)(to - from) / (gas->x[to] - gas->x[from] + WPG_TINY);
    return speeds / (double)n * most(density, (double)n / (geometry.hi - geometry.lo));
}

bool wpg_is_leaving(const wpg_clusters *gas, wpg_geometry geometry, double time) {
    const double away = copysign(1, time) * (isfinite(geometry.lo) ? 1 : -1);
    size_t i = 0;
    while (i < gas->hi && away * gas->velocity[i] >= 0) {
        i++;
    }
    return i == gas->hi && !wpg_is_bounded(geometry);
}

/* About how far a collision takes a packet of this typical speed. */
static double typical_shift(const wpg_clusters *gas, double speed) {
    if (!gas->weighted) {
        return kernel_one(&gas->kernel, speed);
    }
    double shifts = 0, mass = 0;
    for (size_t i = 0, n = gas->hi; i < n; i++) {
        shifts += shift_of_pair(gas, i, (i + n / 2) % n, true);
        mass += gas->weight[i];
    }
    return shifts / mass;
}

double wpg_collision_time(const wpg_clusters *gas, wpg_geometry geometry) {
    const size_t n = gas->hi, from = n / 4, to = n - 1 - from;
    double speed = 0;
    for (size_t i = 0; i < n; i++) {
        speed += fabs(gas->velocity[i]) / (double)n;
    }
    const double extent = (isfinite(geometry.hi) ? geometry.hi : gas->x[n - 1]) -
                          (isfinite(geometry.lo) ? geometry.lo : gas->x[0]);
    const double even = extent / (double)n;
    const double middle = to > from ? (gas->x[to] - gas->x[from]) / (double)(to - from) : even;
    const double spacing = fmax(fmin(middle, even), even / DENSEST);
    return (spacing + fmax(typical_shift(gas, speed), 0)) / (M_SQRT2 * speed);
}
