/* The initial state in a few figures, and how well it stays in one dimension. */
#include "input/summary.h"

#include <math.h>

#include "formula/formula_text.h"
#include "input/model/strings.h"
#include "input/record.h"
#include "input/units/units.h"
#include "model/models.h"
#include "support/phrases.h"
#include "support/spelling.h"

/* A choice. At this T the two lowest excited transverse levels hold 4% of a classical gas, and at
 * this mu a quasicondensate is 12% denser than in one dimension. */
static const double SMALL_RATIO = 0.25;

/* A choice of a / a_perp. Even the zero crossing of a Feshbach resonance is not held so closely,
 * while an a in metres that is read as micrometres falls below it. */
static const double LEAST_LENGTH_RATIO = 1e-6;

typedef struct {
    const wpg_settings *settings;
    const wpg_profile *profile; /* may be NULL */
    const char *prefix;
    wpg_summary summary;
} writer;

#define SAY(w, ...) wpg_append_text((w)->summary.text, sizeof(w)->summary.text, __VA_ARGS__)

static const char *unit(const writer *w, const char *name) {
    return wpg_has_units(w->settings) ? name : "";
}

static void say_energy(writer *w, const char *name, double energy) {
    if (!isnan(energy)) {
        SAY(w, "%s = %s", name, wpg_phrase_energy(energy, w->settings->kernel.nanokelvin).text);
    }
}

static void say_state(writer *w) {
    const wpg_initial_spec *initial = &w->settings->initial;
    const wpg_profile_peaks peaks = wpg_profile_peaks_of(w->profile);
    const double mu = wpg_profile_mu(w->profile);
    SAY(w, "%sinitial state: N = %.7g%s", w->prefix, wpg_profile_number(w->profile),
        initial->remove.count ? " before remove" : "");
    say_energy(w, isnan(mu) ? ", highest mu" : ", mu", isnan(mu) ? peaks.mu : mu);
    const double shown = 0.01; /* of mu or T; a smaller difference is not worth a mention */
    if (fabs(peaks.mu - mu) > shown * fmax(fabs(mu), peaks.temperature)) {
        say_energy(w, ", highest mu - V", peaks.mu);
    }
    const char *temperature = initial->local.temperature.text;
    say_energy(w,
               temperature &&
                       (wpg_formula_mentions(temperature, "x") ||
                        (w->settings->kernel.species > 0 && wpg_formula_mentions(temperature, "s")))
                   ? ", highest T"
                   : ", T",
               peaks.temperature);
    if (initial->local.find_region) {
        double region[2];
        wpg_profile_region(w->profile, region);
        SAY(w, "; region found: [%.6g, %.6g]%s", region[0], region[1], unit(w, " um"));
    }
    SAY(w, "\n%speak density = %.5g%s", w->prefix, peaks.density, unit(w, " /um"));
    if (!wpg_profile_is_uniform(w->profile)) {
        double region[2];
        wpg_profile_region(w->profile, region);
        const double step = pow(10, floor(log10(region[1] - region[0])) - 2);
        SAY(w, " near x = %.9g%s", step * round(peaks.x / step) + 0.0, unit(w, " um"));
    }
    if (w->settings->kernel.kind == WPG_KERNEL_LIEB_LINIGER) {
        SAY(w, ", where gamma = c/n = %.4g", w->settings->kernel.c / peaks.density);
    }
    SAY(w, "\n");
}

/* With its 2 pi apart, since leaving that out is a frequent slip that no check can catch. */
static void say_frequency(writer *w, const char *name, double omega) {
    const double kilohertz = omega / (2 * M_PI);
    SAY(w, "%s = 2 pi x %.5g %s", name, kilohertz < 1 ? 1e3 * kilohertz : kilohertz,
        kilohertz < 1 ? "Hz" : "kHz");
}

static void say_model(writer *w) {
    const wpg_settings *settings = w->settings;
    if (settings->kernel.kind == WPG_KERNEL_LIEB_LINIGER) {
        SAY(w, "%s%sc = %.6g%s", w->prefix, settings->coupling.text ? "at t = 0, " : "",
            settings->kernel.c, unit(w, " /um"));
        if (settings->omega_perp > 0) {
            SAY(w, " from a = %.5g nm and ", 1e3 * settings->scattering_length);
            say_frequency(w, "omega_perp", settings->omega_perp);
            say_energy(w, "; hbar omega_perp", settings->kernel.hbar * settings->omega_perp);
        }
        SAY(w, "\n");
    }
    if (wpg_has_units(settings) && settings->potential.kind == WPG_POTENTIAL_HARMONIC &&
        settings->potential.omega > 0) {
        SAY(w, "%s", w->prefix);
        say_frequency(w, "trap during the run: omega", settings->potential.omega);
        SAY(w, ", period %.5g ms\n", 2 * M_PI / settings->potential.omega);
    }
}

static void say_strings(writer *w, const wpg_system *system) {
    char ignored[1] = "";
    const double share = wpg_check_strings((wpg_warnings){ignored, sizeof ignored}, w->settings,
                                           system, &wpg_strings_of_a_run);
    SAY(w, "%sstrings: %zu", w->prefix, system->kernel->species_count);
    if (w->profile && !isnan(share)) {
        SAY(w, "; longer ones would hold %.2g of the flipped spins", share);
    }
    SAY(w, "\n");
}

wpg_summary wpg_summary_of(const wpg_settings *settings, const wpg_system *system,
                           const char *prefix) {
    writer w = {settings, wpg_sampler_profile(system->sampler), prefix, {""}};
    if (settings->kernel.kind == WPG_KERNEL_XXZ) {
        say_strings(&w, system);
    }
    if (wpg_has_units(settings)) {
        SAY(&w, "%sunits: um, ms and nK, for a mass of %.7g u; hbar/m = %.6g um^2/ms\n", prefix,
            settings->units.mass, settings->kernel.hbar);
    } else if (settings->initial.local.number == 0) {
        return w.summary;
    }
    if (w.profile) {
        say_state(&w);
    }
    say_model(&w);
    return w.summary;
}

double wpg_found_mu(const wpg_settings *settings, const wpg_system *system) {
    if (settings->initial.local.number == 0) {
        return NAN;
    }
    const double mu = wpg_profile_mu(wpg_sampler_profile(system->sampler));
    return wpg_has_units(settings) ? mu / settings->kernel.nanokelvin : mu;
}

void wpg_check_one_dimension(wpg_warnings warnings, const wpg_settings *settings,
                             const wpg_system *system) {
    const double quantum = settings->kernel.hbar * settings->omega_perp;
    if (quantum == 0) {
        return;
    }
    const wpg_profile *profile = wpg_sampler_profile(system->sampler);
    const wpg_profile_peaks peaks = profile ? wpg_profile_peaks_of(profile)
                                            : (wpg_profile_peaks){.mu = NAN, .temperature = NAN};
    const double speed = wpg_sampler_scales(system->sampler).speed;
    const bool thermal = !isnan(peaks.temperature) && settings->initial.local.bragg == 0;
    const struct {
        const char *name;
        double energy;
    } scales[] = {
        {"mu", peaks.mu}, {"T", peaks.temperature}, {"m <theta^2>", thermal ? NAN : speed * speed}};
    char ratios[160] = "";
    bool large = false;
    for (size_t k = 0; k < sizeof scales / sizeof *scales; k++) {
        if (!isnan(scales[k].energy)) {
            wpg_append_text(ratios, sizeof ratios, "%s%s = %.2g", *ratios ? ", " : "",
                            scales[k].name, scales[k].energy / quantum);
            large = large || scales[k].energy > SMALL_RATIO * quantum;
        }
    }
    if (large) {
        wpg_warn(
            warnings,
            "the gas is not deep in one dimension: %s in units of hbar omega_perp = %s. Above "
            "%g, real atoms begin to fill excited transverse levels and the cloud swells "
            "sideways. wpg leaves both out, so its gas stands for the atoms of the lowest level "
            "alone; for a closer match raise omega_perp, or lower N or T",
            ratios, wpg_phrase_energy(quantum, settings->kernel.nanokelvin).text, SMALL_RATIO);
    }
}

void wpg_check_scattering_length(wpg_warnings warnings, const wpg_settings *settings) {
    const double a = settings->scattering_length;
    if (a > 0 && !wpg_entry_named(settings, "model.scattering_length")->text &&
        a < LEAST_LENGTH_RATIO * sqrt(settings->kernel.hbar / settings->omega_perp)) {
        wpg_warn(warnings,
                 "model.scattering_length is only %.3g nm, so the gas is almost ideal. A bare "
                 "length is in um, not in metres; write it as in \"5.3*nm\" or \"100*a0\"",
                 1e3 * a);
    }
}
