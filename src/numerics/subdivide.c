/* Recursive bisection, depth first. */
#include "numerics/subdivide.h"

#include <math.h>

#include "support/check.h"

static bool cover(wpg_piece_fitter *fit, void *context, double lo, double hi, double share) {
    wpg_piece piece = {lo, hi, (lo + hi) / 2, share};
    const wpg_piece_verdict verdict = fit(context, &piece);
    if (verdict != WPG_PIECE_SPLIT) {
        return verdict == WPG_PIECE_DONE;
    }
    WPG_ASSERT(!isfinite(lo + hi) || (lo <= piece.cut && piece.cut <= hi));
    return cover(fit, context, lo, piece.cut, share / 2) &&
           cover(fit, context, piece.cut, hi, share / 2);
}

bool wpg_subdivide(wpg_piece_fitter *fit, void *context, double lo, double hi) {
    return cover(fit, context, lo, hi, 1);
}
