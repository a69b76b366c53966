/* When a cluster too large to enumerate splits: Newton's method in time on a minimum cut
 * (Dinkelbach 1967). Where shifts are negative, a local search for a subset comes first
 * (docs/map.md). */
#include <math.h>

#include "gas/clusters/cut.h"
#include "support/check.h"
#include "support/lanes.h"
#include "support/stop.h"

/* Bounds the local search. A choice, which keeps its cost of the order of building the graph. */
enum { MOVES_PER_MEMBER = 4 };

static void build_graph(wpg_cut_graph *graph, const wpg_cut_problem *problem) {
    const wpg_kernel kernel = *problem->kernel;
    const size_t n = graph->count, stride = graph->stride;
    vreal size = {0}, heaviest = {0};
    for (size_t at = 0; at < n; at += WPG_LANES) {
        const vint used = lanes_below(n - at);
        const wpg_cut_members own = cut_members(problem, at, n - at, problem->weight);
        const vreal offset = only_where(used, own.offset);
        const vreal theta = vload_up_to(problem->theta + at, n - at);
        vstore(graph->excess + at, offset);
        vstore(graph->rate + at, only_where(used, own.rate));
        heaviest = vgreater(heaviest, own.weight);
        vstore(graph->theta + at, theta);
        vstore(graph->degree + at, vsplat(0));
        size = vgreater(size, vabs(offset));
    }
    for (size_t k = 0; k < n && !wpg_stop_is_due(); k++) {
        const double theta = problem->theta[k];
        for (size_t at = 0; at < n; at += WPG_LANES) {
            const vint other = lanes_below(n - at) & (LANE_NUMBERS != (int64_t)(k - at));
            const vreal a = species_lanes(&kernel, vload(graph->theta + at) - theta,
                                          problem->species + at, n - at, problem->species + k);
            const vreal half = only_where(other, 0.5 * a);
            vstore(graph->residual + k * stride + at, half);
            vstore(graph->degree + at, vload(graph->degree + at) + vabs(half));
        }
    }
    const double place = fabs(problem->x) * most_of_lanes(heaviest);
    graph->tolerance = problem->rounding * (double)n * (place + 2 * most_of_lanes(size));
}

/* Lets time pass for the excesses; the flow stays. */
static void move_excess(wpg_cut_graph *graph, double time) {
    for (size_t at = 0; at < graph->count; at += WPG_LANES) {
        vstore(graph->excess + at,
               vfma(vload(graph->rate + at), vsplat(time), vload(graph->excess + at)));
    }
}

/* When the first single member would leave, and on which side: an upper bound on the wait. */
static double first_single_exit(const wpg_cut_graph *graph, size_t *member) {
    double soonest = HUGE_VAL;
    for (size_t at = 0; at < graph->count; at += WPG_LANES) {
        const vreal rate = vload(graph->rate + at), offset = vload(graph->excess + at);
        const vreal slack = vload(graph->degree + at) - vselect(rate < 0, -offset, offset);
        const vreal wait = vselect(vabs(rate) > 0, slack / vabs(rate), vsplat(HUGE_VAL));
        const double first = least_of_lanes(wait);
        const unsigned later = bits_below(vsplat(first), wait);
        *member = first < soonest ? at + (size_t)__builtin_ctz(~later) : *member;
        soonest = least(first, soonest);
    }
    return soonest;
}

/* Names the members whose excess is stuck, and returns how fast it grows. */
static double name_stuck_members(const wpg_cut_graph *graph, uint8_t *leaves) {
    double rate = 0;
    for (size_t i = 0; i < graph->count; i++) {
        const uint8_t stuck = (graph->unreached[i / 64] >> (i % 64)) & 1;
        leaves[i] = stuck;
        rate += stuck * graph->rate[i];
    }
    return rate;
}

/* Newton's method from above: while the cluster is unstable at the time tried, go back to when the
 * worst subset was just held. The flow carries over from one try to the next. */
static wpg_cut_verdict find_exit(wpg_cut_graph *graph, const wpg_cut_problem *problem, bool flowing,
                                 double time, size_t single) {
    wpg_cut_verdict verdict = {time, time > 0 && time < problem->horizon};
    if (verdict.names_subset) {
        const bool to_right = graph->rate[single] > 0;
        memset(problem->leaves, !to_right, graph->count);
        problem->leaves[single] = to_right;
    }
    move_excess(graph, time);
    if (!flowing) {
        wpg_cut_flow_start(graph);
    }
    for (;;) {
        const double stuck = wpg_cut_flow_drain(graph);
        if (stuck == 0) {
            return verdict;
        }
        const double rate = name_stuck_members(graph, problem->leaves);
        if (verdict.wait == 0) {
            return (wpg_cut_verdict){-1, true};
        }
        const double earlier = rate > 0 ? most(verdict.wait - stuck / rate, 0) : 0;
        if (earlier == verdict.wait) {
            return (wpg_cut_verdict){earlier, true};
        }
        move_excess(graph, earlier - verdict.wait);
        verdict = (wpg_cut_verdict){earlier, earlier > 0};
    }
}

static wpg_cut_verdict solve_convex(wpg_cut_graph *graph, const wpg_cut_problem *problem) {
    size_t single = 0;
    const double time = most(least(first_single_exit(graph, &single), problem->horizon), 0);
    if (problem->was_stable || time == 0) {
        return find_exit(graph, problem, false, time, single);
    }
    const wpg_cut_verdict now = find_exit(graph, problem, false, 0, 0);
    return now.wait < 0 ? now : find_exit(graph, problem, true, time, single);
}

/* Moves one member to the other side. That changes what holds each of the others back. */
static void change_side(wpg_cut_graph *graph, uint8_t *leaves, size_t member) {
    leaves[member] ^= 1;
    const vreal pull = vsplat(leaves[member] ? 2 : -2);
    const double *half = graph->residual + member * graph->stride;
    for (size_t at = 0; at < graph->count; at += WPG_LANES) {
        vstore(graph->gain + at, vfma(pull, vload(half + at), vload(graph->gain + at)));
    }
}

/* Starts from the members ahead of the mean and moves the best single one while that helps. */
static bool search_subset(wpg_cut_graph *graph, uint8_t *leaves) {
    const size_t n = graph->count;
    for (size_t i = 0; i < n; i++) {
        if (wpg_stop_is_due()) {
            return false;
        }
        vreal held = {0};
        for (size_t at = 0; at < n; at += WPG_LANES) {
            held += vload(graph->residual + i * graph->stride + at);
        }
        graph->gain[i] = graph->excess[i] - sum_of_lanes(held);
        leaves[i] = 0;
    }
    double surplus = 0;
    for (size_t i = 0; i < n && !wpg_stop_is_due(); i++) {
        if (graph->excess[i] > 0) {
            surplus += graph->gain[i];
            change_side(graph, leaves, i);
        }
    }
    for (size_t moves = 0; moves < MOVES_PER_MEMBER * n && !wpg_stop_is_due(); moves++) {
        size_t best = n;
        double best_gain = graph->tolerance;
        for (size_t i = 0; i < n; i++) {
            const double own = leaves[i] ? -graph->gain[i] : graph->gain[i];
            best = own > best_gain ? i : best;
            best_gain = most(own, best_gain);
        }
        if (best == n) {
            break;
        }
        surplus += best_gain;
        change_side(graph, leaves, best);
    }
    return surplus > graph->tolerance && memchr(leaves, 0, n) && memchr(leaves, 1, n);
}

static wpg_cut_verdict solve(wpg_cut_graph *graph, const wpg_cut_problem *problem) {
    if (problem->kernel->convex) {
        return solve_convex(graph, problem);
    }
    if (search_subset(graph, problem->leaves)) {
        return (wpg_cut_verdict){-1, true};
    }
    /* The search may miss a subset. A flow within |a|/2 still proves that the map holds. */
    return find_exit(graph, problem, false, 0, 0);
}

wpg_cut_verdict wpg_cut_solve(wpg_cut_graph *graph, const wpg_cut_problem *problem) {
    WPG_ASSERT(problem->count >= 2 && problem->count == graph->count);
    build_graph(graph, problem);
    const wpg_cut_verdict verdict = solve(graph, problem);
    return wpg_stop_is_due() ? (wpg_cut_verdict){HUGE_VAL, false} : verdict;
}
