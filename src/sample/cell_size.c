/* The length dX of a Fermi cell. Cells add fluctuations that a Fermi gas does not have: wide ones
 * blur n(theta), and long ones are cut by the ends of whatever stretch is counted. */
#include "sample/local.h"

enum { POINTS = 2048, LADDER = 64 };

/* Fluctuations are taken to matter in stretches of this share of the cloud. */
static const double STRETCH = 0.25;
static const double TOLERATED_EXCESS = 0.15;

/* Integrals over theta, where the gas is densest. */
typedef struct {
    double step, length;
    double before[POINTS + 1]; /* of n, up to each point */
    double n, n_squared;
    double bare_stretch;
} filling;

static void measure(const wpg_sampler *sampler, filling *f) {
    const wpg_envelope *envelope = sampler->envelope;
    *f = (filling){.length = envelope->theta[envelope->bins] - envelope->theta[0]};
    f->step = f->length / POINTS;
    for (size_t i = 0; i < POINTS; i++) {
        const double theta = envelope->theta[0] + f->step * ((double)i + 0.5);
        const double n = wpg_profile_occupation(sampler->profile, sampler->densest, theta);
        f->before[i + 1] = f->before[i] + n * f->step;
        f->n_squared += n * n * f->step;
    }
    f->n = f->before[POINTS];
    f->bare_stretch = STRETCH * sampler->scales.packets * WPG_TWO_PI / f->n;
}

static double filled_before(const filling *f, double offset) {
    const double index = fmin(fmax(offset / f->step, 0), POINTS);
    const size_t i = (size_t)fmin(index, POINTS - 1);
    return f->before[i] + (f->before[i + 1] - f->before[i]) * (index - (double)i);
}

static double fermi_variance(const filling *f) { return fmax(f->n - f->n_squared, 1e-6 * f->n); }

/* Each excess is a share of the variance of a bare count in a true Fermi gas. A cell is filled with
 * the mean of n across its width. */
static double excess_from_width(const filling *f, double dX) {
    const double width = WPG_TWO_PI / dX, step = (f->length + width) / POINTS;
    double squares = 0;
    for (size_t i = 0; i < POINTS; i++) {
        const double end = step * ((double)i + 0.5);
        squares += pow((filled_before(f, end) - filled_before(f, end - width)) / width, 2) * step;
    }
    return fmax(0, f->n_squared - squares) / fermi_variance(f);
}

/* Each end of a stretch cuts a cell in every row, which adds n^2 / 6. */
static double excess_from_length(const filling *f, double dX) {
    return f->n_squared * dX / (3 * f->bare_stretch) / fermi_variance(f);
}

static double best_length(const filling *f) {
    double best = 0, least = HUGE_VAL;
    for (int rung = 0; rung < LADDER; rung++) {
        const double dX = WPG_TWO_PI / f->length * 4 * pow(2, rung / 8.0);
        const double excess = excess_from_width(f, dX) + excess_from_length(f, dX);
        /* Longer cells mean more rows, and so more work, which a tiny gain does not repay. */
        if (excess < least - 2e-4) {
            least = excess;
            best = dX;
        }
    }
    return best;
}

void wpg_local_choose_cells(wpg_sampler *sampler) {
    filling f;
    measure(sampler, &f);
    if (!(f.n > 0 && f.bare_stretch > 0)) {
        sampler->dX = WPG_TWO_PI / f.length;
        return;
    }
    const double best = best_length(&f);
    const double dX = sampler->dX = sampler->spec.dX > 0 ? sampler->spec.dX : best;
    const double wide = excess_from_width(&f, dX), lengthy = excess_from_length(&f, dX);
    if (wide + lengthy > TOLERATED_EXCESS) {
        wpg_sampler_warn(
            sampler,
            "Fermi cells with dX = %.3g inflate the variance of counts in a quarter of the cloud "
            "by about %.0f%% through their width in theta and %.0f%% through their length; mean "
            "values are not affected. The sum is least, %.0f%%, near dX = %.3g.",
            dX, 100 * wide, 100 * lengthy,
            100 * (excess_from_width(&f, best) + excess_from_length(&f, best)), best);
    }
}
