/* Passes on what the search of the forces' formulas left in doubt, and says when dt is too long for
 * them, as judged with trial packets from the initial state. Likewise for a coupling c(t). */
#include "input/force_caveats.h"

#include <math.h>

#include "force/pair_layout.h"
#include "force/potentials.h"
#include "force/resolution.h"
#include "gas/limits.h"
#include "input/system_parts.h"
#include "model/coupling_layout.h"
#include "support/notes.h"
#include "support/sizes.h"

enum { PLACES = 1024 }; /* at which the cloud is weighed; a choice */

/* Of each quantile; not a half, where a uniform cloud would leave the choice to rounding. */
static const double OFF_MIDDLE = 0.4987;

/* Trial packets are this many typical speeds fast: 5% of a thermal gas is faster. */
static const double FAST = 2;

/* A species with a smaller share of the packets has no trial packets. A choice. */
static const double RARE_SHARE = 1e-3;

/* A coupling may change by this factor during a collision. A choice. */
static const double MOST_IN_A_COLLISION = 1.5;

typedef struct {
    const wpg_settings *settings;
    const wpg_system *system;
    wpg_domain domain;
    double dt; /* the longest step that is taken */
    wpg_warnings warnings;
} review;

/* Of one species: all of a short list; of a long one, the fastest of each part. */
static wpg_status list_packets(const review *r, size_t s, wpg_trial_packets *trial,
                               wpg_error *error) {
    wpg_drawer *drawer = wpg_drawer_new(r->system->sampler, 1, NULL, error);
    wpg_gas gas = {0};
    const wpg_status status = drawer ? wpg_drawer_draw(drawer, 0, &gas, error) : error->status;
    size_t count = 0;
    for (size_t i = 0; status == WPG_OK && i < gas.count; i++) {
        count += gas.species[i] == s;
    }
    trial->count = smaller(count, WPG_MAX_TRIAL_PACKETS);
    trial->are_all = trial->count == count;
    for (size_t i = 0, seen = 0; seen < count; seen += gas.species[i++] == s) {
        const size_t k = seen * trial->count / count;
        if (gas.species[i] == s && fabs(gas.theta[i]) >= fabs(trial->theta[k])) {
            trial->x[k] = gas.x[i];
            trial->theta[k] = gas.theta[i];
        }
    }
    wpg_gas_release(&gas);
    wpg_drawer_free(drawer);
    return status;
}

static double place(const review *r, size_t i) {
    return r->domain.x_lo + (r->domain.x_hi - r->domain.x_lo) * ((double)i + 0.5) / PLACES;
}

/* Boltzmann's weights, which leave out that the packets of a Metropolis state interact. */
static wpg_status weigh_by_trap(const review *r, double weights[PLACES], wpg_error *error) {
    wpg_formula *trap =
        wpg_formula_new(&r->settings->initial.potential, (const char *const[]){"x", NULL}, error);
    if (!trap) {
        return error->status;
    }
    double lowest = INFINITY;
    for (size_t i = 0; i < PLACES; i++) {
        weights[i] = wpg_formula_eval(trap, &(double){place(r, i)});
        lowest = fmin(lowest, weights[i]);
    }
    for (size_t i = 0; i < PLACES; i++) {
        weights[i] = fmax(exp((lowest - weights[i]) / wpg_domain_energy(&r->domain)), 0);
    }
    wpg_formula_free(trap);
    return WPG_OK;
}

/* The root mean square of theta. For a general model, that of one species where it is densest, and
 * NaN if it is rare. */
static double typical_rapidity(const review *r, size_t s) {
    const wpg_profile *profile = wpg_sampler_profile(r->system->sampler);
    if (!profile || wpg_kernel_is_galilean(r->system->kernel)) {
        return r->domain.speed;
    }
    double densest = 0, most = 0, range[2], sum = 0, squares = 0;
    for (size_t i = 0; i < PLACES; i++) {
        const double density = wpg_profile_species_density(profile, s, place(r, i));
        densest = density > most ? place(r, i) : densest;
        most = fmax(most, density);
    }
    wpg_profile_theta_range(profile, range);
    for (size_t i = 0; i < PLACES; i++) {
        const double theta = range[0] + (range[1] - range[0]) * ((double)i + 0.5) / PLACES;
        const double rho = wpg_profile_species_rho(profile, s, densest, theta);
        sum += rho;
        squares += rho * theta * theta;
    }
    return most > RARE_SHARE * wpg_profile_peaks_of(profile).density ? sqrt(squares / sum) : NAN;
}

/* At even quantiles of the cloud, in each direction by turns. */
static wpg_status spread_packets(const review *r, size_t s, wpg_trial_packets *trial,
                                 wpg_error *error) {
    const wpg_profile *profile = wpg_sampler_profile(r->system->sampler);
    const wpg_numbers *remove = &r->settings->initial.remove;
    const double period = r->system->kernel->period, typical = typical_rapidity(r, s);
    const double theta = period > 0 ? fmin(FAST * typical, 0.25 * period) : FAST * typical;
    if (isnan(typical)) {
        return WPG_OK;
    }
    double weights[PLACES], total = 0;
    for (size_t i = 0; i < PLACES; i++) {
        weights[i] = profile ? wpg_profile_species_density(profile, s, place(r, i)) : 1;
    }
    if (!profile && r->settings->initial.potential.text) {
        WPG_TRY(weigh_by_trap(r, weights, error));
    }
    for (size_t i = 0; i < PLACES; i++) {
        for (size_t k = 0; k < remove->count; k += 2) {
            weights[i] *= !wpg_interval_holds(wpg_domain_geometry(&r->domain), remove->values[k],
                                              remove->values[k + 1], place(r, i));
        }
        total += weights[i];
    }
    double passed = 0;
    for (size_t i = 0; i < PLACES; i++) {
        passed += weights[i];
        while (trial->count < WPG_MAX_TRIAL_PACKETS &&
               passed * WPG_MAX_TRIAL_PACKETS > ((double)trial->count + OFF_MIDDLE) * total) {
            trial->x[trial->count] = place(r, i);
            trial->theta[trial->count] = trial->count % 2 ? -theta : theta;
            trial->count++;
        }
    }
    return WPG_OK;
}

static void advise(const review *r, wpg_resolution needed, const char *what, const char *variable) {
    if (needed.dt <= ldexp(r->dt, -WPG_MOST_HALVINGS)) {
        wpg_warn(r->warnings,
                 "%s is singular near %s = %g, and no time.dt resolves it; smooth it there", what,
                 variable, needed.place);
    } else if (needed.dt < r->dt) {
        wpg_warn(
            r->warnings,
            "time.dt = %g does not resolve %s near %s = %g, so packets there get wrong kicks or "
            "none; dt = %.2g would do",
            r->settings->dt, what, variable, needed.place, needed.dt);
    }
}

static wpg_status find_trial_packets(const review *r, size_t s, wpg_trial_packets *trial,
                                     wpg_error *error) {
    return r->settings->initial.state == WPG_STATE_PARTICLES ? list_packets(r, s, trial, error)
                                                             : spread_packets(r, s, trial, error);
}

static double largest_rapidity(const wpg_trial_packets *trial) {
    double largest = 0;
    for (size_t k = 0; k < trial->count; k++) {
        largest = fmax(largest, fabs(trial->theta[k]));
    }
    return largest;
}

static wpg_trial_packets fastest_tracer(const review *r, size_t s) {
    const wpg_numbers *tracers = &r->settings->initial.tracers,
                      *species = &r->settings->initial.tracer_species;
    wpg_trial_packets fastest = {.are_all = true};
    fastest.x[0] = wpg_within_walls(wpg_domain_geometry(&r->domain), 0);
    for (size_t k = 0; k < tracers->count; k++) {
        const size_t own = k < species->count ? (size_t)species->values[k] - 1 : 0;
        if (own == s && fabs(tracers->values[k]) >= fabs(fastest.theta[0])) {
            fastest.count = 1;
            fastest.theta[0] = tracers->values[k];
        }
    }
    return fastest;
}

/* NULL if the packets' velocity is their theta. Those at rest set no scale, and any will do. */
static wpg_dispersion_table *tabulate(const review *r, const wpg_potential_charge *charge, size_t s,
                                      double theta, wpg_dispersion_table *table) {
    if (!charge && wpg_kernel_is_galilean(r->system->kernel)) {
        return NULL;
    }
    wpg_dispersion_fill(table, r->system->kernel, charge, s, theta > 0 ? theta : 1);
    return table;
}

static wpg_status shorten_for(const review *r, size_t s, wpg_trial_packets trial,
                              wpg_resolution *needed, wpg_error *error) {
    wpg_dispersion_table table;
    wpg_resolution own = *needed;
    if (trial.count > 0) {
        trial.dispersion = tabulate(r, r->system->charge, s, largest_rapidity(&trial), &table);
        WPG_TRY(wpg_resolve_potential(r->system->potential, &trial, r->dt, &own, error));
    }
    *needed = own.dt < needed->dt ? own : *needed;
    return WPG_OK;
}

static wpg_status check_potential(const review *r, wpg_error *error) {
    wpg_resolution needed;
    WPG_TRY(wpg_resolve_drives(r->system->potential, r->dt, &needed, error));
    advise(r, needed, "the change of the potential", "t");
    needed = (wpg_resolution){r->dt, 0};
    for (size_t s = 0; s < r->system->kernel->species_count; s++) {
        wpg_trial_packets trial = {0};
        WPG_TRY(find_trial_packets(r, s, &trial, error));
        WPG_TRY(shorten_for(r, s, trial, &needed, error));
        WPG_TRY(shorten_for(r, s, fastest_tracer(r, s), &needed, error));
    }
    advise(r, needed, "the potential", "x");
    return WPG_OK;
}

/* How near packets can come, if all are rods. Those take a force only if p' is the same for all. */
static double least_distance(const wpg_kernel *kernel) {
    double least = INFINITY;
    for (size_t s = 0; s < kernel->species_count; s++) {
        for (size_t s2 = 0; s2 <= s; s2++) {
            const wpg_kernel *pair = wpg_kernel_between(kernel, s, s2);
            least = fmin(least, pair->constant ? fmax(-pair->a, 0) : 0);
        }
    }
    return least / wpg_bare_weight(kernel->species, 0);
}

static wpg_status check_pair(const review *r, double packets, wpg_error *error) {
    const wpg_kernel *kernel = r->system->kernel;
    const double rod = least_distance(kernel);
    const double spacing = (r->domain.x_hi - r->domain.x_lo) /
                           (packets - !wpg_is_ring(wpg_domain_geometry(&r->domain)));
    /* A draw does not know of the pair force, so it may put two packets on its core. */
    const bool drawn = r->settings->initial.state != WPG_STATE_PARTICLES;
    const wpg_pair_distances distances = {
        spacing,
        drawn ? rod + (spacing - rod) / packets / (double)r->settings->realisations : spacing, rod};
    wpg_resolution needed = {r->dt, 0};
    for (size_t s = 0; s < kernel->species_count; s++) {
        wpg_dispersion_table table;
        wpg_trial_pair two = {NULL, 2 * r->domain.speed};
        if (!wpg_kernel_is_galilean(kernel)) {
            wpg_trial_packets trial = {0};
            WPG_TRY(find_trial_packets(r, s, &trial, error));
            if (trial.count == 0) {
                continue;
            }
            two = (wpg_trial_pair){&table, largest_rapidity(&trial) / (drawn ? FAST : 1)};
            wpg_dispersion_pair_up(tabulate(r, NULL, s, two.theta, &table));
        }
        wpg_resolution own;
        WPG_TRY(wpg_resolve_pair(r->system->pair, &r->domain, distances, two, r->dt, &own, error));
        needed = own.dt < needed.dt ? own : needed;
    }
    needed.place = fabs(needed.place);
    advise(r, needed, "the pair force", "r");
    return WPG_OK;
}

static void warn_of_jump(const review *r, const wpg_coupling *coupling) {
    for (size_t k = 0; k < coupling->switch_count; k++) {
        const double before = wpg_coupling_at(coupling, coupling->switches[k].before),
                     after = wpg_coupling_at(coupling, coupling->switches[k].after);
        if (fabs(after - before) > WPG_LEAST_JUMP * before) {
            wpg_warn(
                r->warnings,
                "the coupling c jumps from %g to %g at t = %g. That is taken as a ramp which is "
                "slower than a collision, though brief; a sudden quench of the real gas "
                "heats it more, and is different physics",
                before, after, coupling->switches[k].before);
            return;
        }
    }
}

typedef struct {
    double hbar, first_c, density;
    double square; /* of theta, at first */
} ramped_gas;

/* What interactions add to the mean of theta^2, between its limits of weak and of strong coupling.
 */
static double interaction_square(const ramped_gas *gas, double c) {
    const double weak = gas->density * c, strong = pow(M_PI * gas->density, 2) / 3;
    return gas->hbar * gas->hbar * weak * strong / (weak + strong);
}

/* A collision at the typical relative speed d lasts hbar / d^2. No delay a(d) / d is longer. A
 * weaker coupling slows the packets, at most in proportion to what interactions give them. */
static double collision_time(double c, void *context) {
    const ramped_gas *gas = context;
    double square = gas->square;
    if (c < gas->first_c && gas->density > 0) {
        const double first = interaction_square(gas, gas->first_c),
                     now = interaction_square(gas, c);
        square = fmax(square - first + now, square * now / first);
    }
    return square > 0 ? gas->hbar / (2 * square) : 0;
}

static void check_coupling(const review *r, wpg_caveat_scope scope) {
    const wpg_coupling *coupling = r->system->coupling;
    const wpg_profile *profile = wpg_sampler_profile(r->system->sampler);
    ramped_gas gas = {r->system->kernel->hbar, r->settings->kernel.c,
                      profile ? wpg_profile_peaks_of(profile).density : 0,
                      wpg_domain_energy(&r->domain)};
    char doubt[WPG_CAVEAT_SIZE] = "";
    wpg_note_blind_stretch(doubt, r->settings->coupling.key, "t", coupling->blind);
    if (*doubt) {
        wpg_warn(r->warnings, "%s", doubt);
    }
    warn_of_jump(r, coupling);
    wpg_coupling_pace pace;
    wpg_error error;
    const double dt = scope == WPG_FOR_PACKETS ? r->dt : 0;
    if (wpg_resolve_coupling(coupling, dt, (wpg_function){collision_time, &gas}, &pace, &error) !=
        WPG_OK) {
        wpg_warn(r->warnings, "the pace of c(t) could not be checked: %s", error.message);
        return;
    }
    if (pace.change > log(MOST_IN_A_COLLISION)) {
        wpg_warn(
            r->warnings,
            "near t = %g the coupling c changes by a factor of %.2g within one collision, which "
            "lasts about %.2g. The results are those of a ramp that is slow beside that, and "
            "not of a sudden quench; slow it down",
            pace.when, exp(pace.change),
            collision_time(wpg_coupling_at(coupling, pace.when), &gas));
    }
    if (dt > 0) {
        advise(r, pace.needed, "the change of the coupling c", "t");
    }
}

/* Steps end at each output time. */
static double longest_step(const wpg_settings *settings) {
    const double *times = settings->times.values;
    double longest = times[0];
    for (size_t k = 1; k < settings->times.count; k++) {
        longest = fmax(longest, times[k] - times[k - 1]);
    }
    return fmin(longest, settings->dt);
}

void wpg_force_caveats_add(wpg_warnings warnings, const wpg_settings *settings,
                           const wpg_system *system, wpg_caveat_scope scope) {
    const review r = {settings, system, wpg_domain_of(settings, system->sampler),
                      longest_step(settings), warnings};
    const char *doubts[] = {system->potential ? system->potential->caveat : "",
                            system->pair ? system->pair->caveat : ""};
    for (size_t k = 0; k < sizeof doubts / sizeof *doubts; k++) {
        if (*doubts[k]) {
            wpg_warn(r.warnings, "%s", doubts[k]);
        }
    }
    if (system->coupling && r.domain.t_end > 0) {
        check_coupling(&r, scope);
    }
    const double packets = wpg_sampler_scales(system->sampler).packets;
    wpg_error error;
    /* A model that the stepper will refuse needs no advice. */
    if (scope == WPG_FOR_PACKETS && r.dt > 0 &&
        wpg_packets_check_model(&system->model, &error) == WPG_OK &&
        ((system->potential && check_potential(&r, &error) != WPG_OK) ||
         (system->pair && packets >= 2 && check_pair(&r, packets, &error) != WPG_OK))) {
        wpg_warn(r.warnings, "time.dt could not be checked against the forces: %s", error.message);
    }
}
