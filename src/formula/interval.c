/* The range, the steepness and the scale of each operation. Its argument is a pure number, or it is
 * a power, so none of this depends on units. */
#include "formula/interval.h"

/* An operation is resolved while its argument moves by at most this many times its own scale: 1 for
 * a sine or an exponential, and otherwise the distance to its nearest singularity. A choice, which
 * lets three samples show what it does. */
static const double RESOLVED = 2;

static const wpg_interval EVERYTHING = {-INFINITY, INFINITY}, NOTHING = {NAN, NAN};

static wpg_interval between(double one, double other) {
    return wpg_hull((wpg_interval){one, one}, (wpg_interval){other, other});
}

static wpg_interval sizes(wpg_interval a) {
    return (wpg_interval){wpg_least_size(a), wpg_largest_size(a)};
}

static bool holds(wpg_interval a, double value) { return a.lo <= value && value <= a.hi; }
static bool is_unbounded(wpg_interval a) { return isinf(a.lo) || isinf(a.hi); }

/* For an operation that is monotonic in `a`. */
static wpg_interval at_ends(wpg_operation operation, wpg_interval a, double b) {
    const double first = wpg_operate(operation, a.lo, b, 0);
    return between(first, a.lo == a.hi ? first : wpg_operate(operation, a.hi, b, 0));
}

/* For one that is monotonic in each operand. Corners that are NaN are left out. */
static wpg_interval at_corners(wpg_operation operation, wpg_interval a, wpg_interval b) {
    const wpg_interval first = at_ends(operation, a, b.lo);
    return b.lo == b.hi ? first : wpg_hull(first, at_ends(operation, a, b.hi));
}

static bool exceeds(wpg_interval a, double scale) { return wpg_width(a) > RESOLVED * scale; }

static wpg_image smooth(wpg_interval range, double steepness, wpg_interval a, double scale) {
    return (wpg_image){range, steepness, .unresolved = exceeds(a, scale)};
}

/* A constant between jumps. */
static wpg_image stepwise(wpg_interval range) {
    return (wpg_image){range, .unresolved = range.lo != range.hi, .jumps = range.lo != range.hi};
}

static wpg_image singular(wpg_interval range, bool fails) {
    return (wpg_image){range, INFINITY, INFINITY, true, true, fails};
}

static wpg_image sum(wpg_interval a, wpg_interval b) {
    const bool fails =
        (a.hi == INFINITY && b.lo == -INFINITY) || (a.lo == -INFINITY && b.hi == INFINITY);
    return (wpg_image){fails ? at_corners(WPG_OP_ADD, a, b)
                             : (wpg_interval){a.lo + b.lo, a.hi + b.hi},
                       1, 1, .fails = fails};
}

static wpg_image product(wpg_operation operation, wpg_interval a, wpg_interval b) {
    wpg_image image = {
        wpg_hull(between(a.lo * b.lo, a.lo * b.hi), between(a.hi * b.lo, a.hi * b.hi)),
        wpg_largest_size(b), .by_b = wpg_largest_size(a)};
    if ((holds(a, 0) && is_unbounded(b)) || (holds(b, 0) && is_unbounded(a))) {
        image.fails = operation == WPG_OP_MULTIPLY;
        const bool only_infinite = isinf(wpg_least_size(a)) || isinf(wpg_least_size(b));
        if (!image.fails || !only_infinite) {
            image.range = wpg_hull(image.range, (wpg_interval){0, 0});
        }
    }
    return image;
}

static wpg_image quotient(wpg_interval a, wpg_interval b) {
    const bool fails = (holds(a, 0) && holds(b, 0)) || (is_unbounded(a) && is_unbounded(b));
    if (holds(b, 0)) { /* the sign of a zero is not known, nor so that of an infinity */
        const bool zero = a.lo == 0 && a.hi == 0;
        return singular(!zero ? EVERYTHING : b.lo == b.hi ? NOTHING : a, fails);
    }
    const wpg_interval range = at_corners(WPG_OP_DIVIDE, a, b);
    const double least = wpg_least_size(b);
    return (wpg_image){range, 1 / least, wpg_largest_size(range) / least, exceeds(b, least),
                       .fails = fails};
}

static wpg_image small_power(wpg_interval a, int exponent) {
    const wpg_interval base = exponent % 2 ? a : sizes(a);
    return (wpg_image){{wpg_small_power(base.lo, exponent), wpg_small_power(base.hi, exponent)},
                       .by_a = exponent * wpg_small_power(wpg_largest_size(a), exponent - 1)};
}

static wpg_image power(wpg_interval a, wpg_interval b) {
    const bool whole = b.lo == b.hi && b.lo == rint(b.lo), fails = a.lo < 0 && !whole;
    if (fails && b.lo != b.hi) {
        return singular(EVERYTHING, true);
    }
    if (fails && a.hi < 0) { /* yet pow gives a number for minus infinity */
        return (wpg_image){isinf(a.lo) ? at_ends(WPG_OP_POWER, a, b.lo) : NOTHING, .fails = true};
    }
    const bool odd = whole && fmod(b.lo, 2) != 0;
    if (odd && b.lo < 0 && holds(a, 0)) {
        return singular(EVERYTHING, false);
    }
    const wpg_interval base = odd ? a : fails && !isinf(a.lo) ? (wpg_interval){0, a.hi} : sizes(a);
    const wpg_interval range = at_corners(WPG_OP_POWER, base, b), size = sizes(base);
    const double most = wpg_largest_size(range), exponent = wpg_largest_size(b);
    const double logarithm = fmax(fabs(log(size.lo)), fabs(log(size.hi)));
    const double by_base = size.lo > 0                ? most / size.lo
                           : b.lo >= 1 && size.hi > 0 ? most / size.hi
                                                      : INFINITY;
    return (wpg_image){range,
                       size.hi == 0 && b.lo >= 1 ? 0 : exponent * by_base,
                       most > 0 ? most * logarithm : 0,
                       exceeds(a, size.lo / fmax(exponent, 1)) || exceeds(b, 1 / logarithm),
                       size.lo == 0 && b.lo <= 0,
                       fails};
}

static wpg_image angle(wpg_interval y, wpg_interval x) {
    if (holds(y, 0) && x.lo <= 0) {
        const bool point = y.lo == y.hi && x.lo == x.hi;
        return singular(point ? at_ends(WPG_OP_ATAN2, y, x.lo) : (wpg_interval){-M_PI, M_PI},
                        false);
    }
    const double distance = hypot(wpg_least_size(y), wpg_least_size(x));
    return (wpg_image){at_corners(WPG_OP_ATAN2, y, x), 1 / distance, 1 / distance,
                       .unresolved = exceeds(y, distance) || exceeds(x, distance)};
}

static wpg_image extreme(wpg_operation operation, wpg_interval a, wpg_interval b) {
    const bool a_lower = a.hi <= b.lo, b_lower = b.hi <= a.lo;
    const bool only_a = operation == WPG_OP_MIN ? a_lower : b_lower;
    const bool only_b = !only_a && (operation == WPG_OP_MIN ? b_lower : a_lower);
    return (wpg_image){
        {wpg_operate(operation, a.lo, b.lo, 0), wpg_operate(operation, a.hi, b.hi, 0)},
        !only_b,
        !only_a,
        .unresolved = !only_a && !only_b};
}

static wpg_image equality(wpg_operation operation, wpg_interval a, wpg_interval b) {
    const bool may = a.lo <= b.hi && b.lo <= a.hi, must = a.lo == b.hi && b.lo == a.hi;
    return stepwise(operation == WPG_OP_EQUAL ? (wpg_interval){must, may}
                                              : (wpg_interval){!may, !must});
}

/* Whether `a` holds `phase` plus a whole number of periods. It errs towards yes by the rounding. */
static bool passes(wpg_interval a, double phase, double period) {
    const double slack = 0x1p-51 * (wpg_largest_size(a) / period + 1);
    return a.lo != a.hi && ceil((a.lo - phase) / period - slack) <= (a.hi - phase) / period + slack;
}

static wpg_image wave(wpg_operation operation, wpg_interval a) {
    const double crest = operation == WPG_OP_SIN ? M_PI_2 : 0;
    wpg_image image = smooth((wpg_interval){-1, 1}, 1, a, 1);
    if (wpg_width(a) < 2 * M_PI) {
        const wpg_interval ends = at_ends(operation, a, 0);
        image.range.lo = passes(a, crest + M_PI, 2 * M_PI) ? -1 : ends.lo;
        image.range.hi = passes(a, crest, 2 * M_PI) ? 1 : ends.hi;
    }
    image.fails = is_unbounded(a);
    return image;
}

static wpg_image tangent(wpg_interval a) {
    if (is_unbounded(a) || passes(a, M_PI_2, M_PI)) {
        return singular(EVERYTHING, is_unbounded(a));
    }
    const wpg_interval range = at_ends(WPG_OP_TAN, a, 0);
    const double most = wpg_largest_size(range);
    return smooth(range, 1 + most * most, a, atan(1 / most));
}

/* A monotonic function on [lo, hi], whose slope near either end is at most `factor` over the root
 * of the distance from it, or for a logarithm over that distance. */
static wpg_image on_domain(wpg_operation operation, wpg_interval a, double lo, double hi,
                           bool logarithmic, double factor) {
    const wpg_interval inside = {a.lo > lo ? a.lo : lo, a.hi < hi ? a.hi : hi};
    if (inside.lo > inside.hi) {
        return (wpg_image){NOTHING, .fails = true};
    }
    const double distance = fmin(inside.lo - lo, hi - inside.hi);
    wpg_image image = smooth(at_ends(operation, inside, 0),
                             factor / (logarithmic ? distance : sqrt(distance)), a, distance);
    image.jumps = logarithmic && distance == 0;
    image.fails = a.lo < lo || a.hi > hi;
    return image;
}

static wpg_image of_function(wpg_operation operation, wpg_interval a) {
    const bool even =
        operation == WPG_OP_COSH || operation == WPG_OP_SECH || operation == WPG_OP_ABS;
    const wpg_interval range = at_ends(operation, even ? sizes(a) : a, 0);
    const double least = wpg_least_size(a), most = wpg_largest_size(a);
    switch (operation) {
    case WPG_OP_CBRT:
        return smooth(range, least > 0 ? wpg_least_size(range) / least / 3 : INFINITY, a, least);
    case WPG_OP_EXP:
    case WPG_OP_COSH:
    case WPG_OP_SECH:
        return smooth(range, range.hi, a, 1);
    case WPG_OP_EXPM1:
        return smooth(range, exp(a.hi), a, 1);
    case WPG_OP_SINH:
        return smooth(range, wpg_largest_size(range) + 1, a, 1);
    case WPG_OP_TANH:
        return smooth(range, fmin(1, 4 * exp(-2 * least)), a, 1);
    case WPG_OP_ATAN:
        return smooth(range, 1 / (1 + least * least), a, hypot(1, least));
    case WPG_OP_ASINH:
        return smooth(range, 1 / hypot(1, least), a, hypot(1, least));
    case WPG_OP_ERF:
    case WPG_OP_ERFC:
        return smooth(range, M_2_SQRTPI * exp(-least * least), a, 1 / (1 + most));
    case WPG_OP_ABS:
        return (wpg_image){range, 1, .unresolved = a.lo < 0 && a.hi > 0};
    default:
        return stepwise(range);
    }
}

wpg_image wpg_image_of(wpg_operation operation, wpg_interval a, wpg_interval b) {
    switch (operation) {
    case WPG_OP_NEGATE:
        return (wpg_image){{-a.hi, -a.lo}, .by_a = 1};
    case WPG_OP_ADD:
        return sum(a, b);
    case WPG_OP_SUBTRACT:
        return sum(a, (wpg_interval){-b.hi, -b.lo});
    case WPG_OP_MULTIPLY:
    case WPG_OP_CHAIN:
        return product(operation, a, b);
    case WPG_OP_DIVIDE:
        return quotient(a, b);
    case WPG_OP_SQUARE:
        return small_power(a, 2);
    case WPG_OP_SMALL_POWER:
        return small_power(a, (int)b.lo);
    case WPG_OP_POWER:
        return power(a, b);
    case WPG_OP_ATAN2:
        return angle(a, b);
    case WPG_OP_MIN:
    case WPG_OP_MAX:
        return extreme(operation, a, b);
    case WPG_OP_LESS:
        return stepwise((wpg_interval){a.hi < b.lo, a.lo < b.hi});
    case WPG_OP_AT_MOST:
        return stepwise((wpg_interval){a.hi <= b.lo, a.lo <= b.hi});
    case WPG_OP_EQUAL:
    case WPG_OP_UNEQUAL:
        return equality(operation, a, b);
    case WPG_OP_SIN:
    case WPG_OP_COS:
        return wave(operation, a);
    case WPG_OP_TAN:
        return tangent(a);
    case WPG_OP_SQRT:
        return on_domain(operation, a, 0, INFINITY, false, 0.5);
    case WPG_OP_LOG:
    case WPG_OP_LOG2:
    case WPG_OP_LOG10:
        return on_domain(operation, a, 0, INFINITY, true, M_LOG2E);
    case WPG_OP_LOG1P:
        return on_domain(operation, a, -1, INFINITY, true, 1);
    case WPG_OP_ASIN:
    case WPG_OP_ACOS:
        return on_domain(operation, a, -1, 1, false, 1);
    case WPG_OP_ACOSH:
        return on_domain(operation, a, 1, INFINITY, false, 1);
    case WPG_OP_ATANH:
        return on_domain(operation, a, -1, 1, true, 1);
    default:
        return of_function(operation, a);
    }
}
