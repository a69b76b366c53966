/* The scales of a problem, against which the formulas of its forces are judged. */
#ifndef WPG_FORCE_DOMAIN_H
#define WPG_FORCE_DOMAIN_H

#include "formula/bounds.h"
#include "model/geometry.h"
#include "support/phrases.h"
#include "wpg/potential.h"

enum { WPG_CAVEAT_SIZE = 640 }; /* ample for the longest */

/* The ends of a ring, walls and r = 0 are looked at from this share of the range inside: some
 * roundings. */
#define WPG_END_INSET 0x1p-49

/* A jump below this share of a packet's energy there is taken for the last digits of a constant
 * that was typed in, or for a tail that was cut off. A choice. */
#define WPG_LEAST_JUMP 1e-6

/* What V does at one place need not be resolved in t below this share of the gas's energy. A
 * choice. */
#define WPG_LEAST_FEATURE 1e-3

/* Steps of the golden ratio, which fill (0, 1) evenly and avoid round numbers. */
static inline double wpg_even_share(size_t k) {
    return fmod((double)(k + 1) * 0.6180339887498949, 1);
}

static inline wpg_geometry wpg_domain_geometry(const wpg_domain *domain) {
    return wpg_geometry_with(domain->ring, domain->walls);
}

static inline double wpg_domain_centre(const wpg_domain *domain) {
    return 0.5 * domain->x_lo + 0.5 * domain->x_hi;
}

static inline double wpg_domain_energy(const wpg_domain *domain) {
    return domain->speed * domain->speed;
}

/* An energy for a message, in the user's units. */
static inline wpg_phrase wpg_domain_phrase(const wpg_domain *domain, double energy) {
    return wpg_phrase_energy(energy, domain->nanokelvin);
}

/* Half the starting range, or for a gas at one point a length that is as good for placing tables
 * and searches. Always positive. */
double wpg_domain_radius(const wpg_domain *domain);

/* Whether no packet gets so high above where the gas is. */
bool wpg_is_out_of_reach(const wpg_domain *domain, double climb);

/* Whether a jump of a potential between these two values would change a result. `level` is the
 * potential where the gas is. */
bool wpg_jump_matters(const wpg_section *potential, const wpg_domain *domain, double level,
                      double one, double other);

/* `error` describes a jump at this distance. It stands if that is within `near`, or within reach of
 * free flight. Otherwise it becomes the caveat, and all is well. */
wpg_status wpg_refuse_if_near(const wpg_domain *domain, double near, double distance,
                              char caveat[WPG_CAVEAT_SIZE], const wpg_error *error);

/* Makes a caveat of a stretch that could not be searched, if it is not empty. */
void wpg_note_blind_stretch(char caveat[WPG_CAVEAT_SIZE], const char *key, const char *variable,
                            wpg_interval blind);

#endif
