/* Real hard rods in a harmonic trap, from one elastic collision to the next, with no time step.
 *
 *     event_rods SEED REALISATIONS LENGTH DENSITY TEMPERATURE OUTER INNER OMEGA TIME...
 *
 * The rods start as the part of an infinite thermal gas whose centres have INNER <= |x| < OUTER.
 * For each rod at each TIME, four doubles go to standard output: the number of the realisation,
 * that of the time, the position and the velocity. */
#include <gsl/gsl_randist.h>
#include <gsl/gsl_rng.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_RODS = 1000, FIRST_TIME = 9 };

typedef struct {
    double length, density, temperature, outer, inner, omega;
} setup;

/* Until it next collides, a rod is at c cos(phase) + s sin(phase), where phase = omega t. */
typedef struct {
    int count;
    double c[MAX_RODS], s[MAX_RODS];
    double contact[MAX_RODS]; /* the phase at which rod i will touch rod i + 1 */
} rods;

typedef struct {
    double phase, cos, sin;
} instant;

static instant at_phase(double phase) { return (instant){phase, cos(phase), sin(phase)}; }

static double position(const rods *gas, int i, instant now) {
    return gas->c[i] * now.cos + gas->s[i] * now.sin;
}

/* The velocity over omega. */
static double slope(const rods *gas, int i, instant now) {
    return gas->s[i] * now.cos - gas->c[i] * now.sin;
}

/* The distance between neighbours is itself a sinusoid: find where it falls to one length. */
static void predict(rods *gas, int i, double length, instant now) {
    if (i < 0 || i + 1 >= gas->count) {
        return;
    }
    const double distance = position(gas, i + 1, now) - position(gas, i, now);
    const double rate = slope(gas, i + 1, now) - slope(gas, i, now);
    const double amplitude = sqrt(distance * distance + rate * rate);
    const double wait = atan(rate / distance) + acos(fmin(1, length / amplitude));
    gas->contact[i] = now.phase + fmax(0, wait);
}

/* The free gaps are exponential. Starting far to the left lets the first rod be forgotten. */
static void sample(rods *gas, const setup *p, gsl_rng *random) {
    gas->count = 0;
    double x = -p->outer - (100 + gsl_rng_uniform(random)) / p->density;
    while (x < p->outer) {
        if (x >= -p->outer && fabs(x) >= p->inner) {
            gas->c[gas->count] = x;
            gas->s[gas->count++] = gsl_ran_gaussian(random, sqrt(p->temperature)) / p->omega;
        }
        x += p->length + gsl_ran_exponential(random, 1 / p->density - p->length);
    }
    for (int i = 0; i < gas->count; i++) {
        predict(gas, i, p->length, at_phase(0));
    }
}

static void collide(rods *gas, int i, double length) {
    const instant now = at_phase(gas->contact[i]);
    const double transfer = slope(gas, i + 1, now) - slope(gas, i, now);
    gas->c[i] -= transfer * now.sin;
    gas->s[i] += transfer * now.cos;
    gas->c[i + 1] += transfer * now.sin;
    gas->s[i + 1] -= transfer * now.cos;
    for (int k = i - 1; k <= i + 1; k++) {
        predict(gas, k, length, now);
    }
}

static void run_until(rods *gas, double length, double phase) {
    for (;;) {
        int next = -1;
        double soonest = phase;
        for (int i = 0; i + 1 < gas->count; i++) {
            if (gas->contact[i] < soonest) {
                soonest = gas->contact[i];
                next = i;
            }
        }
        if (next < 0) {
            return;
        }
        collide(gas, next, length);
    }
}

int main(int argc, char **argv) {
    if (argc <= FIRST_TIME) {
        fputs("usage: event_rods SEED REALISATIONS LENGTH DENSITY TEMPERATURE OUTER INNER OMEGA "
              "TIME...\n",
              stderr);
        return 2;
    }
    const setup p = {strtod(argv[3], NULL), strtod(argv[4], NULL), strtod(argv[5], NULL),
                     strtod(argv[6], NULL), strtod(argv[7], NULL), strtod(argv[8], NULL)};
    if (!(p.length > 0 && p.density > 0 && p.density * p.length < 1 && p.omega > 0 &&
          2 * p.outer / p.length + 1 < MAX_RODS)) {
        fputs("event_rods: the rods do not fit\n", stderr);
        return 2;
    }
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    gsl_rng_set(random, strtoul(argv[1], NULL, 10));
    static rods gas;
    for (long realisation = 0; realisation < strtol(argv[2], NULL, 10); realisation++) {
        sample(&gas, &p, random);
        for (int k = FIRST_TIME; k < argc; k++) {
            const instant now = at_phase(p.omega * strtod(argv[k], NULL));
            run_until(&gas, p.length, now.phase);
            for (int i = 0; i < gas.count; i++) {
                const double record[] = {(double)realisation, k - FIRST_TIME,
                                         position(&gas, i, now), p.omega * slope(&gas, i, now)};
                fwrite(record, sizeof record, 1, stdout);
            }
        }
    }
    gsl_rng_free(random);
    return fflush(stdout) != 0 || ferror(stdout);
}
