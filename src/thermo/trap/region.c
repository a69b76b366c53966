/* Finds the rims of a trap and the ends of its gas, for one mu. */
#include <string.h>

#include "support/spelling.h"
#include "thermo/convolution.h"
#include "thermo/trap/confinement.h"

static const char *const KEY = "initial.potential";

/* The region ends where the density times the distance from the peak is this share of the gas. */
static const double LEFT_OUT = 1e-10;

/* A finite depth leaves a thin gas at the rim, so the region ends at this many times its density.
 * Spread over the region, that gas may be MOST_AT_RIM of all. Choices: the second admits a depth of
 * about 9 T, which is what evaporation leaves in a real trap. */
static const double ABOVE_RIM = 1.1, MOST_AT_RIM = 1e-3;

/* At temperature 0 the region is wider than the cloud by this share, so its ends are empty. */
static const double MARGIN = 1e-3;

/* Gas this far out has been followed to the end of the search, and has none of its own. So do
 * wells there whose bottom is below FALLEN of their barrier. Choices. */
static const double ENDLESS = WPG_FARTHEST_PLACE / 0x1p20, FALLEN = 0.05;

/* Choices that bound the search for gas beyond an end: its stretches, and their width relative to
 * x. */
enum { MOST_VISITS = 4096 };
static const double FINEST = 1e-9;

/* Beyond a rim, V is read this often, at this share of the last slope apart. A well there is like
 * the last one if it has ALIKE of its depth. Below RIPPLE of the trap's, a depth is rounding. All
 * are choices. */
enum { READINGS = 64 };
static const double SPACING = 0.1, ALIKE = 0.5, RIPPLE = 1e-9;

/* The top of the outermost barrier that rises above the gas, or else holds as well as any. */
static size_t find_rim(const wpg_confinement *c, int side) {
    const double *energies = c->energies;
    size_t k = side ? c->places.count - 1 : 0;
    const double level = fmin(c->escape, fmax(c->source->offset, energies[c->bottom]));
    while (wpg_trap_is_open(c, side) && k != c->bottom) {
        const size_t inner = side ? k - 1 : k + 1;
        if (energies[k] >= level && energies[k] > energies[inner]) {
            break;
        }
        k = inner;
    }
    return k;
}

static wpg_status refuse_leak(const wpg_source *source, int side, double share, wpg_error *error) {
    const wpg_kernel *kernel = source->thermo->kernel;
    const double x = source->rims[side], height = -source->offset + wpg_trap_energy(source, x);
    wpg_fail_input(error, KEY, WPG_UNCONFINED "it leaks ");
    char *text = error->message;
    const size_t size = sizeof error->message;
    if (source->rim_is_far[side]) {
        wpg_append_text(text, size, "towards x = %s", side ? "inf" : "-inf");
    } else {
        wpg_append_text(text, size, "over the rim at x = %g", x);
    }
    wpg_append_text(text, size, ", where V is %s %s mu",
                    wpg_energy_phrase(kernel, fabs(height)).text, height < 0 ? "below" : "above");
    if (!source->ground && height > 0) {
        wpg_append_text(text, size, ", or %.3g T",
                        height / wpg_formula_eval(source->temperature, &x));
    }
    if (share < 1) {
        wpg_append_text(text, size,
                        ", so that about %.2g of the gas gets there, against %g allowed", share,
                        MOST_AT_RIM);
    }
    wpg_append_text(
        text, size,
        "; deepen the trap, make the gas smaller%s, or set initial.region to cut it off",
        source->ground ? "" : " or colder");
    return error->status;
}

typedef struct {
    const wpg_source *source;
    double floor;                  /* of the sketch, which the gas at a rim sets */
    double highest, centre, width; /* of the peak */
    double edge_mu;                /* the local mu at an end */
    int visits;
    double least; /* the gas that may be left out */
} outline;

/* It is 0 where the temperature has no meaning. */
static double excess_at(const outline *o, double x) {
    return fmax(wpg_source_sketch(o->source, x) - o->floor, 0);
}

static bool matters(double x, void *context) {
    const outline *o = context;
    return excess_at(o, x) * (fabs(x - o->centre) + o->width) > o->least;
}

/* A lower bound on the gas between two places, within a small factor. */
static double gas_between(const outline *o, double one, double other) {
    const double at_one = excess_at(o, one), at_other = excess_at(o, other);
    const double from = at_one > at_other ? one : other, half = fmax(at_one, at_other) / 2;
    double span = one + other - 2 * from;
    while (half > 0 && span != 0 && excess_at(o, from + span) < half) {
        span /= 2;
    }
    return half * fabs(span);
}

/* Where wells are too many for their turning points to be listed, bounds on V show whether any lie
 * beyond an end. Gives the place where the outermost gas ends, or NaN if there is none. */
static double outermost_gas(outline *o, double inner, double outer) {
    const wpg_interval stretch = {fmin(inner, outer), fmax(inner, outer)};
    const double middle = 0.5 * inner + 0.5 * outer;
    if (o->visits++ > MOST_VISITS || wpg_width(stretch) < FINEST * wpg_largest_size(stretch) ||
        !(o->source->offset + wpg_formula_bounds(o->source->value, &stretch).hi > o->edge_mu)) {
        return NAN;
    }
    const double found = outermost_gas(o, middle, outer);
    if (!isnan(found)) {
        return found;
    }
    return matters(middle, o) ? wpg_boundary(matters, o, middle, outer)
                              : outermost_gas(o, inner, middle);
}

/* Distances count from the outermost of equal peaks, so that an even trap gets an even region. */
static double find_end(const wpg_confinement *c, outline *o, size_t rim, int side) {
    const double *x = c->places.at;
    size_t k = rim, peak = rim;
    while (excess_at(o, x[peak]) < o->highest / 2) {
        peak = side ? peak - 1 : peak + 1;
    }
    o->centre = x[peak];
    while (k != peak && !matters(x[k], o)) {
        k = side ? k - 1 : k + 1;
    }
    if (k == rim) {
        return x[k];
    }
    const double end = wpg_boundary(matters, o, x[k], x[side ? k + 1 : k - 1]);
    o->edge_mu = wpg_source_value(o->source, end, c->temperature);
    o->visits = 0;
    const double further = outermost_gas(o, end, x[rim]);
    return isnan(further) ? end : further;
}

static wpg_status refuse_endless(int side, wpg_error *error) {
    return wpg_fail_input(error, KEY,
                          WPG_UNCONFINED
                          "it goes on without end towards x = %s; "
                          "make V rise there, or set initial.region to cut the gas off",
                          side ? "inf" : "-inf");
}

/* Whether V still falls back towards the bottom of the trap where the search ends, as a lattice
 * does. The places there are too sparse to show the gas in its wells. */
static bool has_endless_wells(const wpg_confinement *c, size_t rim, int side) {
    const double bottom = c->energies[c->bottom];
    for (size_t k = rim; k != c->bottom && fabs(c->places.at[k]) > ENDLESS;) {
        const double outer = c->energies[k] - bottom;
        k = side ? k - 1 : k + 1;
        if (outer < FALLEN * (c->energies[k] - bottom)) {
            return true;
        }
    }
    return false;
}

/* A lattice that goes on without end has no last barrier, and the gas that leaves the trap is
 * densest in its wells. So the lowest of the farthest wells stands for the rim. */
static size_t lowest_far_well(const wpg_confinement *c, size_t rim, int side) {
    size_t lowest = rim;
    for (size_t k = rim; k != c->bottom && fabs(c->places.at[k]) > ENDLESS;) {
        const size_t inner = side ? k - 1 : k + 1;
        if (c->energies[k] < fmin(c->energies[inner], c->energies[lowest])) {
            lowest = k;
        }
        k = inner;
    }
    return lowest;
}

/* Whether the last well within the rim is followed by a like one that is low enough for gas, as in
 * a tilted lattice. Nothing then tells which wells are meant. V is also read afresh, as the rim may
 * be merely where the list of turning points gave out. */
static bool has_next_well(const wpg_confinement *c, size_t rim, int side) {
    const double *x = c->places.at, *energies = c->energies;
    size_t well = rim;
    while (well != c->bottom && energies[side ? well - 1 : well + 1] <= energies[well]) {
        well = side ? well - 1 : well + 1;
    }
    const double depth = energies[rim] - energies[well], least = ALIKE * depth;
    if (!(depth > RIPPLE * (energies[rim] - energies[c->bottom]))) {
        return false;
    }
    const double level = fmin(fmax(c->source->offset, energies[c->bottom]), energies[well]);
    const size_t listed = side ? c->places.count - 1 - rim : rim;
    for (int afresh = 0; afresh < 2; afresh++) {
        double lowest = INFINITY;
        for (size_t k = 1; k <= (afresh ? READINGS : listed); k++) {
            const double energy =
                afresh
                    ? wpg_trap_energy(c->source, x[rim] + (x[rim] - x[well]) * SPACING * (double)k)
                    : energies[side ? rim + k : rim - k];
            lowest = fmin(lowest, energy);
            if (energy - lowest > least && lowest < level + least) {
                return true;
            }
        }
    }
    return false;
}

static wpg_status refuse_next_well(int side, wpg_error *error) {
    return wpg_fail_input(error, KEY,
                          WPG_UNCONFINED "one well follows another downhill towards x = %s; "
                                         "set initial.region to those that are to be filled",
                          side ? "inf" : "-inf");
}

/* The gas must not end merely because T, or a formula for mu, does. */
static wpg_status check_end(const wpg_source *source, double x, wpg_error *error) {
    wpg_thermal_spec ignored;
    return isnan(wpg_source_sketch(source, x)) ? wpg_source_read(source, x, &ignored, error)
                                               : WPG_OK;
}

/* The region holds every species. One whose mu leaves it no gas has no say. */
static wpg_status find_common_region(const wpg_confinement *c, wpg_error *error) {
    wpg_source *source = c->source, *end = source->parts + wpg_source_part_count(source);
    double region[2] = {INFINITY, -INFINITY};
    for (wpg_source *part = source->parts; part < end; part++) {
        if (wpg_confinement_find_region(c->parts + part->species, error) == WPG_OK) {
            region[0] = fmin(region[0], part->region[0]);
            region[1] = fmax(region[1], part->region[1]);
        } else if (strcmp(error->key, "initial.mu") != 0 ||
                   (part + 1 == end && region[0] > region[1])) {
            return wpg_source_species_error(part, error);
        }
    }
    for (wpg_source *part = source->parts; part < end; part++) {
        for (int side = 0; side < 2; side++) {
            if (!part->rim_is_far[side] &&
                (side ? region[1] > part->rims[1] : region[0] < part->rims[0])) {
                return wpg_fail_input(error, KEY,
                                      WPG_UNCONFINED
                                      "the trap of species %zu ends at x = %g, within the gas of "
                                      "another; widen it, or set initial.region",
                                      part->species + 1, part->rims[side]);
            }
            source->rims[side] = part == source->parts || isnan(source->rims[side])
                                     ? part->rims[side]
                                     : source->rims[side];
            part->region[side] = source->region[side] = region[side];
        }
    }
    return WPG_OK;
}

wpg_status wpg_confinement_find_region(const wpg_confinement *c, wpg_error *error) {
    if (c->parts) {
        return find_common_region(c, error);
    }
    wpg_source *source = c->source;
    const double *x = c->places.at;
    if (!source->ground) {
        source->crowded =
            fmin((source->offset - c->energies[c->bottom]) / c->temperature, c->crossover);
    }
    if (!c->find_region) {
        return WPG_OK;
    }
    size_t rims[] = {find_rim(c, 0), find_rim(c, 1)};
    outline o = {.source = source};
    double at_rims[2], all = 0;
    for (int side = 0; side < 2; side++) {
        const size_t last = side ? c->places.count - 1 : 0;
        if (has_endless_wells(c, rims[side], side)) {
            return refuse_endless(side, error);
        }
        const bool far = fabs(x[rims[side]]) > ENDLESS;
        if (wpg_trap_is_open(c, side) && !far && has_next_well(c, rims[side], side)) {
            return refuse_next_well(side, error);
        }
        rims[side] = lowest_far_well(c, rims[side], side);
        source->rims[side] = wpg_trap_is_open(c, side) ? x[rims[side]] : NAN;
        source->rim_is_far[side] = far || c->energies[rims[side]] == c->energies[last];
        at_rims[side] = wpg_trap_is_open(c, side) ? excess_at(&o, x[rims[side]]) : 0;
    }
    const int leakier = at_rims[1] >= at_rims[0];
    o.floor = ABOVE_RIM * at_rims[leakier];
    for (size_t k = rims[0]; k <= rims[1]; k++) {
        o.highest = fmax(o.highest, excess_at(&o, x[k]));
        all += k < rims[1] ? gas_between(&o, x[k], x[k + 1]) : 0;
    }
    if (o.floor > 0 &&
        (o.highest == 0 ||
         source->offset > c->energies[rims[leakier]] + fmax(0, c->crossover * c->temperature))) {
        return refuse_leak(source, leakier, 1, error);
    }
    if (!(o.highest > 0)) {
        return wpg_fail_input(
            error, "initial.mu",
            "there is no gas, as mu is %s below the bottom of the trap; raise it",
            wpg_energy_phrase(source->thermo->kernel, c->energies[c->bottom] - source->offset)
                .text);
    }
    o.width = all / o.highest;
    o.least = source->ground ? 0 : LEFT_OUT * all;
    const double lo = find_end(c, &o, rims[0], 0), hi = find_end(c, &o, rims[1], 1);
    if (fmax(-lo, hi) > ENDLESS) {
        return refuse_endless(hi > ENDLESS, error);
    }
    WPG_TRY(check_end(source, lo, error));
    WPG_TRY(check_end(source, hi, error));
    const double margin = source->ground ? MARGIN * (hi - lo) : 0;
    source->region[0] = fmax(lo - margin, x[rims[0]]) + 0.0; /* never -0 */
    source->region[1] = fmin(hi + margin, x[rims[1]]) + 0.0;
    if (!wpg_region_is_valid(source->region)) {
        return wpg_fail_input(
            error, KEY,
            "the gas at x = %g is only %g wide, too narrow for the rounding of x; "
            "widen the well, or move it nearer to x = 0",
            o.centre, hi - lo);
    }
    return WPG_OK;
}

wpg_status wpg_source_check_rims(const wpg_source *source, double number, wpg_error *error) {
    for (size_t k = 2 * wpg_source_part_count(source); k-- > 0;) {
        const wpg_source *part = wpg_source_part(source, k / 2);
        const int side = (int)(k % 2);
        if (isnan(part->rims[side]) || !(wpg_source_sketch(part, part->rims[side]) > 0)) {
            continue;
        }
        wpg_local_state rim;
        const wpg_status status = wpg_local_state_set(&rim, source, part->rims[side], NULL, error);
        const double density = status == WPG_OK && source->parts
                                   ? wpg_local_state_packets(&rim, source, k / 2)
                                   : rim.density;
        const double share = density * (source->region[1] - source->region[0]) / number;
        wpg_local_state_release(&rim);
        WPG_TRY(status);
        if (share > MOST_AT_RIM) {
            refuse_leak(part, side, share, error);
            return wpg_source_species_error(part, error);
        }
    }
    return WPG_OK;
}
