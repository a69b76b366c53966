/* Sorts packets by species, so that each of the model's functions is called for many at once. */
#include "gas/by_species.h"

#include "support/lanes.h"
#include "support/sizes.h"

/* Packets sorted at a time. A choice: calls are few, and the copies stay in cache. */
enum { BLOCK = 256 };

/* Lanes from `left` on repeat the first. */
WPG_INLINE vreal load_species(const uint8_t *species, size_t left) {
    uint64_t bytes = 0;
    if (left >= WPG_LANES) {
        for (size_t lane = 0; lane < WPG_LANES; lane++) {
            bytes |= (uint64_t)species[lane] << (8 * lane);
        }
    } else {
        for (size_t lane = 0; lane < WPG_LANES; lane++) {
            bytes |= (uint64_t)species[lane < left ? lane : 0] << (8 * lane);
        }
    }
    return __builtin_convertvector((((vint){0} + (int64_t)bytes) >> (8 * LANE_NUMBERS)) & UINT8_MAX,
                                   vreal);
}

/* Lanes of one pair of species share a call. `one` moves on by `stride` from lane to lane. */
WPG_INLINE vreal shifts_of_pairs(const wpg_kernel *kernel, vreal d, const uint8_t *one,
                                 size_t stride, const uint8_t *other, size_t left) {
    const size_t count = kernel->species_count;
    const vreal ones = stride ? load_species(one, left) : vsplat(*one),
                others = load_species(other, left);
    const vreal rows = vlesser(ones, others) * (double)count + vgreater(ones, others);
    vreal shifts = {0};
    for (unsigned waiting = (1U << smaller(left, WPG_LANES)) - 1; waiting;) {
        const size_t lane = (size_t)__builtin_ctz(waiting), s = one[lane * stride],
                     s2 = other[lane];
        WPG_ASSERT(s < count && s2 < count);
        const size_t row = smaller(s, s2) * count + larger(s, s2);
        const vreal apart = vabs(rows - (double)row);
        waiting &= bits_below(vsplat(0), apart);
        shifts = vselect(apart == 0, kernel_lanes(kernel->general->pairs[row], d), shifts);
    }
    return shifts;
}

vreal wpg_general_shifts(const wpg_kernel *kernel, vreal d, const uint8_t *species, size_t left,
                         uint8_t own) {
    return kernel->species_count == 1 ? only_pair_lanes(kernel, d)
                                      : shifts_of_pairs(kernel, d, &own, 0, species, left);
}

vreal wpg_paired_shifts(const wpg_kernel *kernel, vreal d, const uint8_t *one,
                        const uint8_t *other) {
    return shifts_of_pairs(kernel, d, one, 1, other, WPG_LANES);
}

typedef struct {
    const wpg_kernel *kernel;
    const wpg_potential_charge *charge; /* NULL for the slopes of p and e */
} quantity;

static void evaluate(quantity of, size_t s, size_t count, const double *theta, double *first,
                     double *second) {
    if (of.charge) {
        wpg_potential_charge_values(of.charge, of.kernel, s, count, theta, first, second);
    } else {
        wpg_bare_slopes(&of.kernel->species[s], count, theta, first, second);
    }
}

/* A counting sort. */
static void evaluate_block(quantity of, size_t count, const double *theta, const uint8_t *species,
                           double *first, double *second) {
    const size_t kinds = of.kernel->species_count;
    uint16_t ends[WPG_MAX_SPECIES + 1] = {0}, place[BLOCK];
    double sorted[BLOCK], firsts[BLOCK], seconds[BLOCK];
    for (size_t i = 0; i < count; i++) {
        WPG_ASSERT(species[i] < kinds);
        ends[species[i] + 1]++;
    }
    for (size_t s = 1; s < kinds; s++) {
        ends[s] += ends[s - 1];
    }
    for (size_t i = 0; i < count; i++) {
        place[i] = ends[species[i]]++;
        sorted[place[i]] = theta[i];
    }
    for (size_t s = 0, from = 0; s < kinds; from = ends[s++]) {
        if (ends[s] > from) {
            evaluate(of, s, ends[s] - from, sorted + from, firsts + from,
                     second ? seconds + from : NULL);
        }
    }
    for (size_t i = 0; i < count; i++) {
        first[i] = firsts[place[i]];
    }
    for (size_t i = 0; second && i < count; i++) {
        second[i] = seconds[place[i]];
    }
}

static void evaluate_all(quantity of, size_t count, const double *theta, const uint8_t *species,
                         double *first, double *second) {
    if (of.kernel->species_count == 1 && count > 0) {
        evaluate(of, 0, count, theta, first, second);
        return;
    }
    for (size_t at = 0; at < count; at += BLOCK) {
        evaluate_block(of, smaller(BLOCK, count - at), theta + at, species + at, first + at,
                       second ? second + at : NULL);
    }
}

void wpg_packet_slopes(const wpg_kernel *kernel, size_t count, const double *theta,
                       const uint8_t *species, double *weights, double *energy_slopes) {
    evaluate_all((quantity){kernel, NULL}, count, theta, species, weights, energy_slopes);
}

void wpg_packet_charges(const wpg_potential_charge *charge, const wpg_kernel *kernel, size_t count,
                        const double *theta, const uint8_t *species, double *values,
                        double *slopes) {
    if (charge) {
        evaluate_all((quantity){kernel, charge}, count, theta, species, values, slopes);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        values[i] = kernel->species[species[i]].number;
    }
    if (slopes && count > 0) {
        memset(slopes, 0, count * sizeof *slopes);
    }
}
