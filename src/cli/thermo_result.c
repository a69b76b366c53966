/* Solves the initial state at one place, and collects what its reader should be told. */
#include "cli/thermo_result.h"

#include <math.h>
#include <stdlib.h>

#include "input/caveats.h"
#include "input/system_parts.h"
#include "input/units/units.h"
#include "model/models.h"
#include "sample/method.h"
#include "support/notes.h"

/* The state jumps if this share of the peak density changes within this share of the region. Both
 * are choices; the edge of a cloud at temperature 0, a square root, stays below. */
static const double JUMP_HEIGHT = 1e-3, JUMP_WIDTH = 1e-9;
enum { JUMP_PROBES = 1024 };

/* How far to step from a place that has no state, as a share of the region. A choice. */
static const double ASIDE = 1e-7;

#define WARN(r, ...) wpg_warn((wpg_warnings){(r)->warnings, sizeof(r)->warnings}, __VA_ARGS__)
#define NOTE(r, ...) wpg_warn((wpg_warnings){(r)->notes, sizeof(r)->notes}, __VA_ARGS__)

/* The local state that a Metropolis state approaches as its cloud grows. */
static void take_local_limit(wpg_thermo_result *r, wpg_sampler *sampler) {
    wpg_profile_spec *local = &sampler->spec.local;
    local->number = (double)sampler->spec.particles;
    local->potential = sampler->spec.potential;
    local->region[0] = sampler->geometry.lo;
    local->region[1] = sampler->geometry.hi;
    local->find_region = !wpg_is_ring(sampler->geometry);
    WARN(r,
         "initial.state = \"metropolis\" is described by the local equilibrium that holds %lld "
         "packets on average. The two differ at order 1/N, and where the trap changes within a few "
         "shifts",
         (long long)sampler->spec.particles);
}

/* Choices. A susceptibility weighs a string by its length once more than the density does. The
 * strings elsewhere count too, for the number and the mu of the whole gas. */
static wpg_string_demand string_demand(const wpg_thermo_result *r) {
    return (wpg_string_demand){
        .chosen = 1e-8, .tolerated = 1e-7, .most = 48, .for_fluctuations = true, .x = r->x};
}

static wpg_status build_profile(wpg_thermo_result *r, wpg_error *error) {
    const wpg_settings *settings = r->settings;
    if (settings->initial.state == WPG_STATE_PARTICLES) {
        return wpg_fail_input(error, "initial.state",
                              "a list of particles has no thermodynamics; describe the gas with "
                              "state = \"local\", and a temperature, rho or filling");
    }
    const wpg_string_demand demand = string_demand(r);
    WPG_TRY(wpg_system_add_kernel(&r->system, settings, &demand, error));
    wpg_sampler *sampler = r->system.sampler = calloc(1, sizeof *sampler);
    if (!sampler) {
        return wpg_fail_memory(error);
    }
    sampler->spec = settings->initial;
    sampler->geometry = wpg_geometry_with(settings->ring, settings->walls);
    if (settings->initial.state == WPG_STATE_METROPOLIS) {
        take_local_limit(r, sampler);
    }
    sampler->profile = wpg_profile_new(&sampler->spec.local, r->system.kernel, error);
    if (!sampler->profile) {
        if (sampler->spec.particles > 0 && strcmp(error->key, "initial.number") == 0) {
            snprintf(error->key, sizeof error->key, "initial.particles");
        }
        return error->status;
    }
    double range[2];
    wpg_profile_theta_range(sampler->profile, range);
    return wpg_kernel_check_range(r->system.kernel, range[1] - range[0], error);
}

static wpg_transport *transport_at(const wpg_sampler *sampler, double x, wpg_error *error) {
    return wpg_transport_new(wpg_sampler_removes(sampler, x) ? NULL : sampler->profile, x, error);
}

/* A valid input may have no state at single places, as sin(x)/x has none at 0. */
static wpg_status step_aside(wpg_thermo_result *r, wpg_error *error) {
    const wpg_sampler *sampler = r->system.sampler;
    double region[2];
    wpg_profile_region(sampler->profile, region);
    const double step = ASIDE * (region[1] - region[0]);
    const double beside = r->x + step <= region[1] ? r->x + step : r->x - step;
    wpg_error ignored;
    if (error->status == WPG_BAD_INPUT && !wpg_profile_is_uniform(sampler->profile)) {
        r->transport = transport_at(sampler, beside, &ignored);
    }
    if (!r->transport) {
        return error->status;
    }
    WARN(r, "%s gives no state exactly at x = %g, so this is that at x = %.9g", error->key, r->x,
         beside);
    r->x = beside;
    return WPG_OK;
}

static wpg_status solve(wpg_thermo_result *r, wpg_error *error) {
    const wpg_named_charges *charges = &r->settings->measure.charges;
    r->transport = transport_at(r->system.sampler, r->x, error);
    WPG_TRY(r->transport ? WPG_OK : step_aside(r, error));
    r->summary = wpg_transport_summarise(r->transport);
    for (size_t k = 0; k < charges->count; k++) {
        WPG_TRY(
            wpg_transport_charge(r->transport, charges->items[k].formula, &r->charges[k], error));
    }
    return wpg_transport_onsager(r->transport, &r->onsager, error);
}

static void explain_absence(wpg_thermo_result *r) {
    const wpg_sampler *sampler = r->system.sampler;
    double region[2];
    wpg_profile_region(sampler->profile, region);
    const bool outside = r->x < region[0] || r->x > region[1];
    WARN(r, "there is no gas at x = %g%s. %s [%.12g, %.12g]; choose a place with --at", r->x,
         r->x != wpg_within_walls(sampler->geometry, r->x) ? ", which is beyond system.walls"
         : outside                                         ? ", which is outside the region"
         : wpg_sampler_removes(sampler, r->x)              ? ", which initial.remove empties"
                                                           : "",
         sampler->spec.local.find_region ? "The trap holds its gas in" : "The region is", region[0],
         region[1]);
}

/* The default place, 0, is just where the two halves of a partition meet. */
static void check_jump(wpg_thermo_result *r) {
    const wpg_sampler *sampler = r->system.sampler;
    double region[2], range[2], change = 0;
    wpg_profile_region(sampler->profile, region);
    wpg_profile_theta_range(sampler->profile, range);
    const double gap = JUMP_WIDTH * (region[1] - region[0]);
    const double left = wpg_wrap(sampler->geometry, r->x - gap);
    const double right = wpg_wrap(sampler->geometry, r->x + gap);
    const double step = (range[1] - range[0]) / JUMP_PROBES;
    for (int k = 0; k < JUMP_PROBES; k++) {
        const double theta = range[0] + (k + 0.5) * step;
        change += step * fabs(wpg_profile_rho(sampler->profile, right, theta) -
                              wpg_profile_rho(sampler->profile, left, theta));
    }
    if (change > JUMP_HEIGHT * wpg_profile_peaks_of(sampler->profile).density) {
        WARN(r,
             "the state jumps at x = %g, and this is what its formulas give exactly there; choose "
             "a side with --at",
             r->x);
    }
}

static void check_accuracy(wpg_thermo_result *r, const char *what, double error, double aim,
                           bool unknown, const char *cause) {
    r->error = fmax(r->error, error);
    if (unknown) {
        WARN(r, "%s: some numbers are infinite or out of reach, and are left out; %s", what, cause);
    }
    if (error > aim) {
        WARN(r, "%s: the error may be %.2g, not %g; %s", what, error, aim, cause);
    }
}

static bool has_nan(const double (*matrix)[WPG_BASIC_CHARGES]) {
    bool found = false;
    for (size_t k = 0; k < WPG_BASIC_CHARGES; k++) {
        for (size_t l = 0; l < WPG_BASIC_CHARGES; l++) {
            found |= isnan(matrix[k][l]) != 0;
        }
    }
    return found;
}

static void check_results(wpg_thermo_result *r) {
    const wpg_transport_summary *summary = &r->summary;
    const wpg_onsager *onsager = &r->onsager;
    const bool lacks_g2 = r->settings->kernel.kind == WPG_KERNEL_LIEB_LINIGER && isnan(summary->g2);
    check_accuracy(r, "thermodynamics", summary->error, WPG_TRANSPORT_ACCURACY,
                   has_nan(summary->susceptibility) || has_nan(summary->drude) ||
                       isnan(summary->entropy) || lacks_g2,
                   "the state falls off too slowly in theta, or it or the shift has features too "
                   "many or too narrow");
    check_accuracy(
        r, "onsager", onsager->error,
        r->system.kernel->period > 0 ? WPG_XXZ_ONSAGER_ACCURACY : WPG_TRANSPORT_ACCURACY,
        has_nan(onsager->matrix),
        r->system.kernel->period > 0
            ? "the strings are too many, or delta is too near 1, or the state has too many features"
            : "the shift has steps or is very narrow beside the spread of theta, or the state "
              "falls off too slowly or has too many features");
    const wpg_named_charges *charges = &r->settings->measure.charges;
    for (size_t k = 0; k < charges->count; k++) {
        const wpg_charge_transport *charge = &r->charges[k];
        check_accuracy(
            r, charges->items[k].source.key, charge->error, WPG_TRANSPORT_ACCURACY,
            isnan(charge->density + charge->current + charge->susceptibility + charge->drude),
            "the charge grows too fast, or has a pole or too many jumps");
    }
}

static void add_notes(wpg_thermo_result *r) {
    const wpg_settings *settings = r->settings;
    if (settings->initial.local.bragg != 0) {
        NOTE(r, "this is the state after the Bragg pulse, which is not thermal");
    } else if (r->summary.temperature == 0) {
        NOTE(r, "susceptibility, drude, onsager and transfer_variance_rate vanish with T, so they "
                "are 0 here; the first two are proportional to T, and their slopes are given");
    }
    if (r->system.kernel->period > 0) {
        NOTE(r, "onsager is found to %g for this model", WPG_XXZ_ONSAGER_ACCURACY);
    }
    if (settings->coupling.text) {
        NOTE(r, "the coupling changes in time; this is the state at t = 0, where c = %.7g%s",
             settings->kernel.c, wpg_has_units(settings) ? " /um" : "");
    }
    if (settings->initial.exact_number) {
        NOTE(r, "the fluctuations are those of a small part of the gas, whose number exact_number "
                "does not fix");
    }
    if (settings->pair.kind != WPG_PAIR_NONE) {
        NOTE(r, "[pair] acts only during a run; this is the integrable gas without it");
    }
}

wpg_status wpg_thermo_result_set(wpg_thermo_result *r, const wpg_settings *settings, double x,
                                 wpg_error *error) {
    *r = (wpg_thermo_result){.settings = settings,
                             .x = wpg_wrap(wpg_geometry_of(settings->ring), x) + 0.0};
    if (build_profile(r, error) != WPG_OK || solve(r, error) != WPG_OK) {
        wpg_units_advise(settings, error);
        wpg_settings_locate(settings, error);
        return error->status;
    }
    const double *densities = r->summary.densities;
    if (densities[WPG_NUMBER_CHARGE] == 0) {
        explain_absence(r);
    } else {
        r->system.sampler->scales.speed =
            sqrt(2 * fabs(densities[WPG_ENERGY_CHARGE]) / densities[WPG_NUMBER_CHARGE]);
        check_jump(r);
        check_results(r);
        const wpg_string_demand demand = string_demand(r);
        r->error = fmax(r->error, wpg_check_strings((wpg_warnings){r->warnings, sizeof r->warnings},
                                                    settings, &r->system, &demand));
    }
    wpg_caveats_add(r->warnings, sizeof r->warnings, settings, &r->system, WPG_FOR_THERMODYNAMICS);
    add_notes(r);
    return WPG_OK;
}

void wpg_thermo_result_release(wpg_thermo_result *result) {
    wpg_transport_free(result->transport);
    wpg_system_release(&result->system);
}
