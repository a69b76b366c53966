/* Any uniform state, dressed on the Gauss nodes between given edges, and integrals over them.
 * Arrays hold one species after another. */
#ifndef WPG_THERMO_TRANSPORT_NODAL_STATE_H
#define WPG_THERMO_TRANSPORT_NODAL_STATE_H

#include "thermo/dressing.h"
#include "wpg/transport.h"

typedef struct {
    const wpg_thermo *thermo;
    /* n or rho: finite and not negative, at any theta */
    double (*given)(const void *context, size_t s, double theta);
    const void *context;
    bool gives_rho;
    bool even;       /* in theta; 0 is then an edge of the panels */
    double range[2]; /* less than about 1e-12 of the packets lie outside */
    const char *key; /* for messages */
} wpg_uniform_state;

/* Zeroed, it is empty. */
typedef struct {
    wpg_places edges;
    wpg_panels panels; /* borrows them */
    bool periodic;
    wpg_dressing dressing;
    double *filling; /* owns the rest */
    double *rho, *velocity;
    double *fluctuation; /* rho f */
    double *dressed[WPG_BASIC_CHARGES];
    double *weight, *energy_slope; /* (p')^dr and (e')^dr */
} wpg_nodal_state;

/* Replaces the contents, with a sorted copy of `edges`. Release it even after a failure. */
wpg_status wpg_nodal_state_set(wpg_nodal_state *nodal, const wpg_uniform_state *state,
                               const wpg_places *edges, wpg_error *error);
void wpg_nodal_state_release(wpg_nodal_state *nodal);

/* At any theta, from the integral equations themselves, or for strings from the nodes. */
wpg_transport_point wpg_nodal_state_at(const wpg_nodal_state *nodal, const wpg_uniform_state *state,
                                       size_t s, double theta);

/* Adds the rapidities at which the effective velocity is `velocity`. False when memory runs out. */
bool wpg_nodal_state_add_crossings(const wpg_nodal_state *nodal, size_t s, double velocity,
                                   wpg_places *places);

/* About the floating-point operations of dressing `functions` on so many panels; infinite if their
 * matrix would be too large. */
double wpg_dressing_work(const wpg_thermo *thermo, size_t panels, size_t functions);

/* The most that one result may take. A choice: about ten seconds. */
#define WPG_MOST_WORK 1e11

static inline wpg_panels wpg_panels_between(const wpg_places *edges) {
    return (wpg_panels){.count = edges->count - 1, .edges = edges->at};
}

/* Whether the halves of a panel would be wide enough for the rounding of theta. */
bool wpg_can_halve(const double ends[2]);

typedef struct {
    double value;
    double size;    /* the integral of the absolute value */
    double rough;   /* a cautious estimate of the error of the quadrature */
    double tail[2]; /* and of what lies beyond each end */
} wpg_integral;

wpg_integral wpg_nodal_state_integrate(const wpg_nodal_state *nodal, const double *values);

/* Adds the middles of the panels that hold more than their share of the error that is `allowed`.
 * False when memory runs out. */
bool wpg_nodal_state_mark_rough(const wpg_nodal_state *nodal, const double *values, double allowed,
                                wpg_places *edges);

/* The value: 0 if it is lost in the rounding of the parts, and NaN if `doubt` is too large. In any
 * other case `worst` is raised to the relative error. */
double wpg_integral_result(wpg_integral integral, double doubt, double *worst);

#endif
