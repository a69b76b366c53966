/* A model's functions for runs of packets, whose species may differ from one to the next. */
#ifndef WPG_GAS_BY_SPECIES_H
#define WPG_GAS_BY_SPECIES_H

#include "model/kernel_inline.h"
#include "wpg/potential_charge.h"

/* As species_lanes and paired_lanes, for several species. */
vreal wpg_general_shifts(const wpg_kernel *kernel, vreal d, const uint8_t *species, size_t left,
                         uint8_t own);
vreal wpg_paired_shifts(const wpg_kernel *kernel, vreal d, const uint8_t *one,
                        const uint8_t *other);

/* The first two tests are those of kernel_lanes, so the inlined models pay for no other. */
WPG_INLINE bool has_one_shift(const wpg_kernel *kernel) {
    return kernel->kind == WPG_KERNEL_LIEB_LINIGER || kernel->kind == WPG_KERNEL_TODA ||
           wpg_kernel_is_galilean(kernel);
}

/* T(d) where there is one species. */
WPG_INLINE vreal only_pair_lanes(const wpg_kernel *kernel, vreal d) {
    return kernel_lanes(kernel->general->pairs[0], d);
}

/* T(d) between the species `*own` and that of each lane. `left` lanes are in use, and the others
 * repeat the first, as after vload_up_to. A Galilean model reads no species. */
WPG_INLINE vreal species_lanes(const wpg_kernel *kernel, vreal d, const uint8_t *species,
                               size_t left, const uint8_t *own) {
    return has_one_shift(kernel)        ? kernel_lanes(kernel, d)
           : kernel->species_count == 1 ? only_pair_lanes(kernel, d)
                                        : wpg_general_shifts(kernel, d, species, left, *own);
}

WPG_INLINE double species_one(const wpg_kernel *kernel, double d, const uint8_t *one,
                              const uint8_t *other) {
    return has_one_shift(kernel)
               ? kernel_one(kernel, d)
               : kernel_one(kernel->general->pairs[*one * kernel->species_count + *other], d);
}

/* The same with two species for each lane, all of which are in use. */
WPG_INLINE vreal paired_lanes(const wpg_kernel *kernel, vreal d, const uint8_t *one,
                              const uint8_t *other) {
    return has_one_shift(kernel)        ? kernel_lanes(kernel, d)
           : kernel->species_count == 1 ? only_pair_lanes(kernel, d)
                                        : wpg_paired_shifts(kernel, d, one, other);
}

/* w = p' and e' of each packet. The bits of one depend on no other. */
void wpg_packet_slopes(const wpg_kernel *kernel, size_t count, const double *theta,
                       const uint8_t *species, double *weights, double *energy_slopes);

/* h and h' likewise, as wpg_potential_charge_values gives them. `slopes` may be NULL. */
void wpg_packet_charges(const wpg_potential_charge *charge, const wpg_kernel *kernel, size_t count,
                        const double *theta, const uint8_t *species, double *values,
                        double *slopes);

/* Whether every packet is one particle. */
static inline bool wpg_packets_are_particles(const wpg_kernel *kernel) {
    bool all = true;
    for (size_t s = 0; s < kernel->species_count; s++) {
        all &= kernel->species[s].number == 1;
    }
    return all;
}

#endif
