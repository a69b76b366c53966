/* Durations, sizes and energies in words. */
#ifndef WPG_SUPPORT_PHRASES_H
#define WPG_SUPPORT_PHRASES_H

/* Text for people: "3.1 h", "1.2 GB". */
typedef struct {
    char text[32];
} wpg_phrase;
wpg_phrase wpg_phrase_duration(double seconds);
wpg_phrase wpg_phrase_bytes(double bytes);

/* "150 nK", where `nanokelvin` is the energy of 1 nK; with 0 the bare number. Whoever has a kernel
 * calls wpg_energy_phrase in model/models.h. */
wpg_phrase wpg_phrase_energy(double energy, double nanokelvin);

#endif
