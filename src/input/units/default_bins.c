/* Bins for an experiment that names none. They span where free packets of the cloud's energy get
 * to; if the gas goes further, the run warns of the packets that miss them. */
#include <math.h>

#include "input/record.h"
#include "input/units/units.h"
#include "model/geometry.h"

/* Choices. The cloud is where rho passes a share FAINT of its peak; without a profile, rapidities
 * reach SPEEDS times their root mean square. A potential that changes is frozen at MOMENTS times.
 */
enum { BINS = 100, PROBES = 128, MOMENTS = 9, MOST_STEPS = 4096 };
static const double FAINT = 3e-3, SPEEDS = 4, MARGIN = 0.05;

/* The fastest packet at each of some places; negative where there is no gas. */
typedef struct {
    double x[PROBES], fastest[PROBES];
} cloud;

static double probe(const double range[2], int k) {
    return range[0] + (range[1] - range[0]) * k / (PROBES - 1);
}

/* A given region may be so much wider than the cloud that even probes across it would miss. */
static void find_extent(const wpg_profile *profile, double extent[2]) {
    const double *nodes = NULL, least = FAINT * FAINT * wpg_profile_peaks_of(profile).density;
    size_t first = 0, last = wpg_profile_nodes(profile, &nodes) - 1;
    while (first + 1 < last && wpg_profile_density(profile, nodes[first + 1]) < least) {
        first++;
    }
    while (last - 1 > first && wpg_profile_density(profile, nodes[last - 1]) < least) {
        last--;
    }
    extent[0] = nodes[first];
    extent[1] = nodes[last];
}

static cloud survey(const wpg_sampler *sampler) {
    const wpg_scales scales = wpg_sampler_scales(sampler);
    const wpg_profile *profile = wpg_sampler_profile(sampler);
    cloud c;
    for (int i = 0; i < PROBES; i++) {
        c.x[i] = probe((const double[]){scales.x_lo, scales.x_hi}, i);
        c.fastest[i] = SPEEDS * scales.speed;
    }
    if (!profile) {
        return c;
    }
    double extent[2], range[2], peak = 0;
    find_extent(profile, extent);
    wpg_profile_theta_range(profile, range);
    for (int k = 0; k < PROBES * PROBES; k++) {
        const double x = probe(extent, k / PROBES);
        peak = fmax(peak, wpg_profile_rho(profile, x, probe(range, k % PROBES)));
    }
    for (int i = 0; i < PROBES; i++) {
        c.x[i] = probe(extent, i);
        c.fastest[i] = -1;
        for (int k = 0; k < PROBES; k++) {
            if (wpg_profile_rho(profile, c.x[i], probe(range, k)) >= FAINT * peak) {
                c.fastest[i] = fmax(c.fastest[i], fabs(probe(range, k)));
            }
        }
    }
    return c;
}

/* A stronger coupling spreads the rapidities: at most as its square root, and by no more than the
 * Fermi velocity of the Tonks gas. */
static void allow_for_ramp(cloud *c, const wpg_settings *settings, const wpg_system *system,
                           double end) {
    const wpg_profile *profile = wpg_sampler_profile(system->sampler);
    const double most =
        profile ? M_PI * settings->kernel.hbar * wpg_profile_peaks_of(profile).density : INFINITY;
    double growth = 1;
    for (int k = 0; k < PROBES; k++) {
        growth = fmax(growth,
                      sqrt(wpg_coupling_at(system->coupling, probe((const double[]){0, end}, k)) /
                           settings->kernel.c));
    }
    for (int i = 0; i < PROBES; i++) {
        c->fastest[i] = fmin(growth * c->fastest[i], c->fastest[i] + most);
    }
}

typedef struct {
    const wpg_potential *potential; /* may be NULL */
    wpg_geometry geometry;
    double moment, end;
    double charge;        /* that V couples to, as it is at the start of the flight */
    double x[2], fastest; /* reached so far */
} flight;

static double potential_at(const flight *f, double x) {
    double value = 0;
    if (f->potential) {
        wpg_potential_values(f->potential, f->moment, 1, &x, &value);
    }
    return f->charge * value;
}

/* Until the packet turns or the run ends. Steps grow with the distance. */
static void fly(flight *f, double start, double speed, double step) {
    const double energy = 0.5 * speed * speed + potential_at(f, start);
    double x = start, t = 0;
    for (int k = 0; k < MOST_STEPS; k++) {
        f->x[0] = fmin(f->x[0], x);
        f->x[1] = fmax(f->x[1], x);
        f->fastest = fmax(f->fastest, speed);
        const double next = x + copysign(fmax(fabs(step), fabs(x - start) / PROBES), step);
        const double then = sqrt(2 * (energy - potential_at(f, next)));
        t += 2 * fabs(next - x) / (speed + then);
        if (!(t <= f->end && next >= f->geometry.lo && next <= f->geometry.hi && isfinite(then))) {
            return;
        }
        x = next;
        speed = then;
    }
}

/* Widened, and rounded outwards to the second digit of the width. */
static wpg_bins bins_over(double lo, double hi, wpg_geometry limits) {
    if (fabs(lo + hi) < MARGIN * (hi - lo)) { /* a symmetric cloud, but for the probes */
        hi = fmax(hi, -lo);
        lo = -hi;
    }
    const double width = hi > lo ? hi - lo : fmax(fabs(hi), 1);
    const double scale = pow(10, 1 - floor(log10(width))),
                 margin = hi > lo ? MARGIN * width : width;
    return (wpg_bins){.min = fmax(floor((lo - margin) * scale) / scale, limits.lo),
                      .max = fmin(ceil((hi + margin) * scale) / scale, limits.hi),
                      .count = BINS};
}

void wpg_choose_default_bins(wpg_settings *settings, const wpg_system *system) {
    if (!wpg_takes_default_bins(settings)) {
        return;
    }
    cloud c = survey(system->sampler);

    flight f = {.potential = system->potential,
                .geometry = wpg_geometry_with(settings->ring, settings->walls),
                .end = settings->times.values[settings->times.count - 1],
                .x = {INFINITY, -INFINITY}};
    if (system->coupling) {
        allow_for_ramp(&c, settings, system, f.end);
    }
    const int moments = f.potential && !wpg_potential_is_static(f.potential) ? MOMENTS : 1;
    const double step = fmax(c.x[1] - c.x[0], f.end * c.fastest[0] / MOST_STEPS);
    const size_t charged_species = system->charge ? wpg_kernel_species_count(system->kernel) : 1;
    for (int k = 0; k < moments * PROBES; k++) {
        const int moment = k / PROBES, i = k % PROBES;
        f.moment = f.end * moment / (MOMENTS - 1);
        for (size_t s = 0; c.fastest[i] >= 0 && s < charged_species; s++) {
            for (int side = 1; side >= -1; side -= 2) {
                wpg_potential_charge_values(system->charge, system->kernel, s, 1,
                                            &(double){side * c.fastest[i]}, &f.charge, NULL);
                fly(&f, c.x[i], c.fastest[i], side * step);
            }
        }
    }
    wpg_fill_if_bounded(f.geometry, &f.x[0], &f.x[1]);
    settings->measure.x = bins_over(f.x[0], f.x[1], f.geometry);
    settings->measure.theta = bins_over(-f.fastest, f.fastest, wpg_open_line());
    for (const wpg_key *key = wpg_keys(); key < wpg_keys() + wpg_key_count(); key++) {
        if (wpg_key_is_within(key->name, "measure.x") ||
            wpg_key_is_within(key->name, "measure.theta")) {
            wpg_entry_of(settings, key)->origin = WPG_BY_DEFAULT;
        }
    }
}
