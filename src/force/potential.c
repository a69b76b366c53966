/* What all potentials do alike, through their table. */
#include "wpg/potential.h"

#include <stdlib.h>
#include <string.h>

#include "force/potentials.h"
#include "support/check.h"
#include "support/memory.h"

static const wpg_potential_type none = {.name = "none"};

#define ROW(name) &wpg_##name##_potential,
const wpg_potential_type *const wpg_potential_types[] = {&none, WPG_POTENTIALS(ROW) NULL};
enum { KIND_COUNT = sizeof wpg_potential_types / sizeof(void *) - 1 };

bool wpg_potential_kind_named(const char *name, wpg_potential_kind *kind) {
    for (size_t row = 0; row < KIND_COUNT; row++) {
        if (strcmp(wpg_potential_types[row]->name, name) == 0) {
            *kind = (wpg_potential_kind)row;
            return true;
        }
    }
    return false;
}

wpg_status wpg_trap_check_geometry(const wpg_potential *potential, const wpg_domain *domain,
                                   wpg_error *error) {
    if (wpg_is_ring(wpg_domain_geometry(domain))) {
        return wpg_fail_input(error, "potential.kind",
                              "a %s trap is not periodic, so it does not fit on a ring; remove "
                              "system.ring, or use \"cosine\" or a periodic formula",
                              potential->type->name);
    }
    return WPG_OK;
}

wpg_potential *wpg_potential_new(const wpg_potential_spec *spec, const wpg_domain *domain,
                                 wpg_error *error) {
    if (spec->kind == WPG_POTENTIAL_NONE || (size_t)spec->kind >= KIND_COUNT) {
        wpg_fail_input(error, "potential.kind", "unknown kind of potential");
        return NULL;
    }
    const wpg_potential_type *type = wpg_potential_types[spec->kind];
    wpg_potential *potential = malloc(sizeof *potential);
    void *state = wpg_allocate(1, type->state_size);
    if (!potential || !state) {
        free(potential);
        free(state);
        wpg_fail_memory(error);
        return NULL;
    }
    *potential = (wpg_potential){.type = type, .spec = *spec, .state = state, .domain = *domain};
    /* A box may be far larger than the gas, and then says nothing of its scales. */
    const wpg_geometry geometry = wpg_domain_geometry(domain);
    potential->domain.x_lo =
        wpg_is_ring(geometry) ? geometry.lo : wpg_within_walls(geometry, domain->x_lo);
    potential->domain.x_hi =
        wpg_is_ring(geometry) ? geometry.hi : wpg_within_walls(geometry, domain->x_hi);
    /* These may borrow from the caller. */
    potential->spec.V = (wpg_formula_source){0};
    memset(potential->spec.parameters, 0, sizeof spec->parameters);
    if (type->set_up(potential, spec, domain, error) != WPG_OK) {
        wpg_potential_free(potential);
        return NULL;
    }
    WPG_ASSERT(!potential->driven || type->rates);
    return potential;
}

void wpg_potential_free(wpg_potential *potential) {
    if (potential) {
        if (potential->type->release) {
            potential->type->release(potential->state);
        }
        free(potential->state);
        free(potential);
    }
}

const wpg_potential_spec *wpg_potential_spec_of(const wpg_potential *potential) {
    return &potential->spec;
}

bool wpg_potential_is_static(const wpg_potential *potential) { return !potential->driven; }

size_t wpg_potential_switches(const wpg_potential *potential, const wpg_switch **switches) {
    *switches = potential->switches;
    return potential->switch_count;
}

void wpg_potential_values(const wpg_potential *potential, double t, size_t count, const double *x,
                          double *values) {
    potential->type->values(potential, t, count, x, values);
}

void wpg_potential_forces(const wpg_potential *potential, double t, size_t count, const double *x,
                          double *forces) {
    potential->type->forces(potential, t, count, x, forces);
}

void wpg_potential_rates(const wpg_potential *potential, double t, size_t count, const double *x,
                         double *rates) {
    if (potential->driven) {
        potential->type->rates(potential, t, count, x, rates);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        rates[i] = 0;
    }
}
