/* Monte Carlo of the real, open Toda chain in a trap, at T = 1:
 *
 *     U = sum exp(-(x[j + 1] - x[j])) + sum (omega x[j])^power / power
 *
 * Usage: toda_chain PARTICLES OMEGA POWER SWEEPS CENTRAL_WIDTH
 * Prints one line for each of 20 blocks: <x^2>, then the mean and the variance of the number of
 * particles in the central bin, per unit length. */
#include <gsl/gsl_rng.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { BLOCKS = 20, MOST_PARTICLES = 1024 };

typedef struct {
    int count, power;
    double omega;
    double x[MOST_PARTICLES];
} chain;

static double trap(const chain *c, double x) {
    double value = 1;
    for (int i = 0; i < c->power; i++) {
        value *= c->omega * x;
    }
    return value / c->power;
}

/* The terms that change when particles first .. last are shifted together. */
static double energy(const chain *c, int first, int last, double shift) {
    double sum = 0;
    for (int j = first; j <= last; j++) {
        sum += trap(c, c->x[j] + shift);
    }
    if (first > 0) {
        sum += exp(c->x[first - 1] - c->x[first] - shift);
    }
    if (last + 1 < c->count) {
        sum += exp(c->x[last] + shift - c->x[last + 1]);
    }
    return sum;
}

static void try_shift(chain *c, gsl_rng *rng, int first, int last) {
    const double shift = 10 * (gsl_rng_uniform(rng) - 0.5);
    if (gsl_rng_uniform(rng) < exp(energy(c, first, last, 0) - energy(c, first, last, shift))) {
        for (int j = first; j <= last; j++) {
            c->x[j] += shift;
        }
    }
}

/* Shifting all that lies to one side of a bond stretches the chain quickly. */
static void sweep(chain *c, gsl_rng *rng) {
    for (int j = 0; j < c->count; j++) {
        try_shift(c, rng, j, j);
        if (gsl_rng_uniform(rng) < 0.5) {
            try_shift(c, rng, 0, j);
        } else {
            try_shift(c, rng, j, c->count - 1);
        }
    }
}

static void measure_block(chain *c, gsl_rng *rng, long sweeps, double width, double results[3]) {
    double squares = 0, central = 0, central_squares = 0;
    for (long s = 0; s < sweeps; s++) {
        sweep(c, rng);
        double inside = 0;
        for (int j = 0; j < c->count; j++) {
            squares += c->x[j] * c->x[j] / c->count;
            inside += fabs(c->x[j]) < width / 2;
        }
        central += inside / (double)sweeps;
        central_squares += inside * inside / (double)sweeps;
    }
    results[0] = squares / (double)sweeps;
    results[1] = central / width;
    results[2] = (central_squares - central * central) / width;
}

int main(int argc, char **argv) {
    const long count = argc == 6 ? strtol(argv[1], NULL, 10) : 0;
    if (count < 1 || count > MOST_PARTICLES) {
        fprintf(stderr, "usage: toda_chain PARTICLES OMEGA POWER SWEEPS CENTRAL_WIDTH\n");
        return 2;
    }
    chain c = {.count = (int)count,
               .power = (int)strtol(argv[3], NULL, 10),
               .omega = strtod(argv[2], NULL)};
    for (int j = 0; j < c.count; j++) {
        c.x[j] = 2.0 * j - (c.count - 1);
    }
    gsl_rng *rng = gsl_rng_alloc(gsl_rng_mt19937);
    for (int block = -1; block < BLOCKS; block++) {
        double results[3];
        measure_block(&c, rng, strtol(argv[4], NULL, 10) / BLOCKS, strtod(argv[5], NULL), results);
        if (block >= 0) {
            printf("%.9g %.9g %.9g\n", results[0], results[1], results[2]);
        }
    }
    gsl_rng_free(rng);
    return 0;
}
