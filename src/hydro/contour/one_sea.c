/* Chebyshev fits, octave by octave, of ratios that do not change when c and theta scale alike. */
#include "hydro/contour/one_sea.h"

#include "numerics/chebyshev.h"

enum { SOUND, DENSITY, INTERACTION, QUANTITIES };

/* An octave whose last coefficients pass this share of its values is left to the full solver. */
static const double MOST_TAIL = 1e-5;

/* In [2^k, 2^(k + 1)) for octave k. */
static double reduced(const wpg_one_sea_table *table, const wpg_sea_model *model, double half) {
    return ldexp(half / (table->unit * wpg_one_sea_scale(model)), WPG_SEA_OCTAVES / 2);
}

static bool fit_octave(wpg_one_sea_table *table, const wpg_sea_model *model, wpg_seas *seas) {
    const int octave = table->octaves++;
    wpg_chebyshev basis;
    wpg_chebyshev_set(&basis, WPG_SEA_TERMS);
    double values[QUANTITIES][WPG_SEA_TERMS];
    for (int j = 0; j < WPG_SEA_TERMS; j++) {
        const double half = ldexp((3 + basis.nodes[j]) / 2, octave) / reduced(table, model, 1);
        const wpg_seas_result result = wpg_seas_dress_one(seas, model, &model->fine, half);
        if (result != WPG_SEAS_DRESSED) {
            return result == WPG_SEAS_UNSTABLE;
        }
        wpg_seas_moments(seas, 0, 1, &values[DENSITY][j]);
        values[DENSITY][j] /= half;
        values[SOUND][j] = wpg_seas_velocity(seas, half) / half;
        values[INTERACTION][j] = wpg_seas_interaction(seas) / (half * half * half);
    }
    bool sound = true;
    for (int q = 0; q < QUANTITIES; q++) {
        const double tail = wpg_chebyshev_powers(&basis, values[q], table->powers[octave][q]);
        sound &= tail <= MOST_TAIL * fabs(values[q == SOUND ? SOUND : DENSITY][0]);
    }
    table->is_sound[octave] = sound;
    return true;
}

bool wpg_one_sea_extend(wpg_one_sea_table *table, const wpg_sea_model *model, double half,
                        wpg_seas *scratch) {
    bool done = true;
    while (done && table->octaves < WPG_SEA_OCTAVES &&
           ldexp(1, table->octaves) <= reduced(table, model, half)) {
        done = fit_octave(table, model, scratch);
    }
    return done;
}

bool wpg_one_sea_find(const wpg_one_sea_table *table, const wpg_sea_model *model, double half,
                      wpg_one_sea *state) {
    int exponent = 0;
    const double u = 4 * frexp(reduced(table, model, half), &exponent) - 3;
    const int octave = exponent - 1;
    if (octave < 0 || octave >= table->octaves || !table->is_sound[octave]) {
        return false;
    }
    double sums[QUANTITIES] = {0};
    for (int p = WPG_SEA_TERMS - 1; p >= 0; p--) {
        for (int q = 0; q < QUANTITIES; q++) {
            sums[q] = sums[q] * u + table->powers[octave][q][p];
        }
    }
    *state = (wpg_one_sea){sums[SOUND] * half, sums[DENSITY] * half,
                           sums[INTERACTION] * half * half * half};
    return true;
}
