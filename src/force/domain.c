/* What is negligible, and what is far away, for the gas at hand (docs/formulas.md). */
#include "force/domain.h"

#include <stdio.h>

/* No packet climbs to this many times the typical energy, or flies at this many times the typical
 * speed. Generous choices. */
static const double HIGHEST = 1e24, FASTEST = 16;

double wpg_domain_radius(const wpg_domain *domain) {
    /* Only a lone packet at rest at 0 has no length at all, and then any will do. */
    const double lengths[] = {0.5 * domain->x_hi - 0.5 * domain->x_lo,
                              domain->speed * domain->t_end, fabs(domain->x_lo), 1};
    const double *length = lengths;
    while (!isnormal(*length) || *length < 0) {
        length++;
    }
    return *length;
}

bool wpg_is_out_of_reach(const wpg_domain *domain, double climb) {
    return domain->speed > 0 && climb > HIGHEST * wpg_domain_energy(domain);
}

bool wpg_jump_matters(const wpg_section *potential, const wpg_domain *domain, double level,
                      double one, double other) {
    const double energy = wpg_domain_energy(domain), climb = fmin(one, other) - level;
    const double height = wpg_width(wpg_section_enclosure(potential, -INFINITY, INFINITY).range);
    return fabs(one - other) > WPG_LEAST_JUMP * fmin(energy + fmax(climb, 0), height) &&
           !wpg_is_out_of_reach(domain, climb);
}

wpg_status wpg_refuse_if_near(const wpg_domain *domain, double near, double distance,
                              char caveat[WPG_CAVEAT_SIZE], const wpg_error *error) {
    const double flight = FASTEST * domain->speed * domain->t_end;
    if (distance <= near + flight || (flight == 0 && domain->x_lo == domain->x_hi)) {
        return error->status;
    }
    snprintf(caveat, WPG_CAVEAT_SIZE, "%.40s, far from where the gas starts: %.500s", error->key,
             error->message);
    return WPG_OK;
}

void wpg_note_blind_stretch(char caveat[WPG_CAVEAT_SIZE], const char *key, const char *variable,
                            wpg_interval blind) {
    if (blind.hi > blind.lo && !*caveat) {
        snprintf(caveat, WPG_CAVEAT_SIZE,
                 "%s could not be searched for jumps that are closer than %.2g in %s, as near %s = "
                 "%g: it has too many, or compares two terms that are always equal. A jump that is "
                 "missed gives wrong results; write the formula with fewer or simpler tests",
                 key, blind.hi - blind.lo, variable, variable, blind.lo);
    }
}
