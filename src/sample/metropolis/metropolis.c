/* A Markov chain with weight exp(-H / T) dX dtheta (Metropolis 1953, Hastings 1970); see
 * "Metropolis" in docs/initial-states.md. A move changes X and theta of one packet at fixed X of
 * all the others. It is made in the local frame, so it costs O(N), not O(N^2). On a ring X depends
 * on where the ring is cut. The chain cuts it somewhere new every few moves, and rejects the moves
 * that would carry a packet across the cut. */
#include <stdlib.h>

#include "gas/arrange.h"
#include "model/models.h"
#include "model/statistics.h"
#include "sample/metropolis/trap.h"
#include "support/check.h"
#include "support/stop.h"

/* What adapts during the first eighth of the burn-in, as slots of the chain's memory. */
enum { BARE_WIDTH, THETA_WIDTH, BARE_STEP, THETA_STEP, JUMP_SUCCESS, MEMORY_SLOTS };
_Static_assert(MEMORY_SLOTS * sizeof(double) < sizeof((wpg_chain *)0)->memory,
               "what adapts must fit in the memory that is checkpointed, less its last number");

/* A jump is an independence proposal for X and theta; a step is a random walk in one of them. */
typedef enum { JUMP, STEP_BARE, STEP_THETA } move_kind;

enum { MOST_PARTICLES = 1000000 }; /* one sweep then visits 10^12 packets */

/* Packets visited in one stage: each move visits them all. A choice: long beside a stage's set-up,
 * yet short enough to stop a run promptly. It keys the random streams, so it decides the bits. */
static const double STAGE_WORK = 1e6;

/* The rest are choices that decide how fast a chain mixes, not what it converges to. */
enum {
    LEAST_SWEEPS = 16,
    ADAPTING_PART = 8,    /* proposals adapt during one part in so many of the moves */
    MOVES_PER_CUT = 16,   /* and for each translation of the whole cloud */
    RARE_STEP_CYCLE = 16, /* moves that hold one step of each kind, while jumps often succeed */
    FREQUENT_STEP_CYCLE = 4
};
static const double GOOD_JUMP_SUCCESS = 0.35, FIRST_JUMP_SUCCESS = 0.6;
/* The running means weigh their first guess as PRIOR_MOVES moves. They forget over 250 moves at
 * most, the inverse of LEAST_RATE. */
enum { PRIOR_MOVES = 64 };
static const double LEAST_RATE = 0.004;
/* A step's length stops changing where 45% are accepted, near the best for a random walk in one
 * dimension. */
static const double STEP_GAIN = 8, STEP_GROWTH = 0.55, STEP_SHRINKAGE = 0.45;

typedef struct {
    wpg_trap trap;
    int64_t moves, moves_per_stage;
} plan;

typedef struct {
    wpg_workspace *workspace;
    const wpg_trap *trap;
    wpg_gas *gas;
    wpg_chain *chain;
    double energy; /* H / T */
    double centre; /* on a ring, the point opposite the cut */
} walker;

static void release(void *memory) {
    plan *p = memory;
    wpg_potential_free(p->trap.potential);
    free(p);
}

/* More for over 16 packets, as their logarithm, and up to four times more for crowded ones. A
 * multiple of four, so that the quarters of the diagnostics are whole sweeps. */
static int64_t default_sweeps(int64_t count, double crowding) {
    const double harder = fmax(1, 0.25 * log2((double)count)) * fmin(fmax(crowding, 1), 4);
    return 4 * llround(LEAST_SWEEPS * harder / 4);
}

/* A rough guess, in packets visited. Large clusters make a move dearer. */
static double work_of_move(int64_t count, double crowding) {
    const int64_t overhead = 8;
    const double most_for_clusters = 30;
    return (double)(count + overhead) * fmin(1 + pow(crowding, 2), most_for_clusters);
}

static wpg_status prepare(wpg_sampler *sampler, wpg_error *error) {
    const int64_t count = sampler->spec.particles;
    const wpg_statistics_type *statistics = wpg_statistics_type_of(sampler->spec.local.statistics);
    if (!wpg_kernel_is_galilean(sampler->kernel)) {
        return wpg_fail_input(error, "initial.state",
                              "\"metropolis\" serves only one species with the energy theta^2/2, "
                              "and this model has a dispersion or species of its own; use state = "
                              "\"local\" with number, potential and exact_number = true");
    }
    if (statistics->cells != WPG_POISSON) {
        return wpg_fail_input(error, "initial.statistics",
                              "a Metropolis state is classical; use state = \"local\" for %s",
                              statistics->particles);
    }
    if (count < 1 || count > MOST_PARTICLES) {
        return wpg_fail_input(error, "initial.particles",
                              "a Metropolis state takes 1 to %d particles, as its cost grows with "
                              "their square; for more, use state = \"local\"",
                              MOST_PARTICLES);
    }
    if (!wpg_sampler_fits(sampler, (size_t)count + sampler->spec.tracers.count)) {
        return wpg_sampler_fail_overfull(sampler, "initial.particles", (size_t)count, error);
    }
    if (sampler->spec.sweeps < 0 || sampler->spec.sweeps > INT64_MAX / 4 / count) {
        return wpg_fail_input(error, "initial.sweeps",
                              "no run can make that many sweeps; lower it");
    }
    plan *p = sampler->plan = calloc(1, sizeof *p);
    if (!p) {
        return wpg_fail_memory(error);
    }
    WPG_TRY(wpg_trap_set(&p->trap, sampler, error));
    const int64_t advised = default_sweeps(count, p->trap.crowding);
    const int64_t sweeps = sampler->spec.sweeps ? sampler->spec.sweeps : advised;
    if (2 * sweeps < advised) {
        wpg_sampler_warn(
            sampler, WPG_FLAW_OF_MEANS,
            "A burn-in of %lld sweeps is short for this state, which would get %lld by default: "
            "the chains may remember their start even if the energy has settled. Raise "
            "initial.sweeps, or leave it out.",
            (long long)sweeps, (long long)advised);
    }
    wpg_trap_warn_of_narrow_wells(&p->trap, sweeps, sampler);
    p->moves = sweeps * count;
    p->moves_per_stage = (int64_t)fmax(1, STAGE_WORK / work_of_move(count, p->trap.crowding));
    sampler->stages = (p->moves + p->moves_per_stage - 1) / p->moves_per_stage;
    return WPG_OK;
}

static double energy_of(const walker *w, const wpg_gas *gas) {
    const wpg_species *species = wpg_only_species(w->workspace->sampler->kernel);
    double *values = w->workspace->potential, sum = 0;
    if (w->trap->potential) {
        wpg_potential_values(w->trap->potential, 0, gas->count, gas->x, values);
    }
    for (size_t i = 0; i < gas->count; i++) {
        sum += wpg_bare_energy(species, gas->theta[i]) + (w->trap->potential ? values[i] : 0);
    }
    return sum / w->trap->temperature;
}

/* Lone, independent packets on the guessed profile. Summed gaps put them in order of x. */
static wpg_status start(walker *w, wpg_error *error) {
    wpg_random *random = &w->workspace->random;
    const wpg_sampler *sampler = w->workspace->sampler;
    wpg_gas *gas = w->gas;
    WPG_ASSERT(gas->count == 0);
    double total = wpg_random_exponential(random);
    for (int64_t i = 0; i < sampler->spec.particles; i++) {
        WPG_TRY(wpg_gas_append(gas, total, w->trap->speed * wpg_random_normal(random), error));
        total += wpg_random_exponential(random);
    }
    /* Crowded rods are far more evenly spaced than independent points. */
    const double order = sampler->rod > 0 ? fmin(w->trap->crowding, 1) : 0;
    for (size_t i = 0; i < gas->count; i++) {
        const double even = ((double)i + 0.5) / (double)gas->count;
        gas->x[i] = gas->y[i] =
            wpg_trap_quantile(w->trap, order * even + (1 - order) * gas->x[i] / total);
        /* Labels set the order of the moves, which should not run along x. */
        const size_t other = wpg_random_index(random, i + 1);
        gas->label[i] = gas->label[other];
        gas->label[other] = (int32_t)i;
    }
    *w->chain = (wpg_chain){0};
    double *memory = w->chain->memory;
    memory[BARE_WIDTH] = memory[BARE_STEP] = w->trap->bare_width;
    memory[THETA_WIDTH] = w->trap->speed;
    memory[THETA_STEP] = 2 * w->trap->speed;
    memory[JUMP_SUCCESS] = FIRST_JUMP_SUCCESS;
    WPG_TRY(wpg_map_settle(w->workspace->map, gas, error));
    return wpg_push_within_walls(w->workspace, gas, error);
}

static bool crosses_cut(const walker *w, const wpg_gas *gas) {
    const wpg_geometry geometry = w->workspace->sampler->geometry;
    bool crosses = false;
    for (size_t i = 0; wpg_is_ring(geometry) && i < gas->count; i++) {
        crosses |= !(fabs(wpg_unwrap(geometry, gas->x[i], gas->laps[i]) - w->centre) <
                     wpg_farthest(geometry));
    }
    return crosses;
}

/* Takes the workspace's spare gas as the new state, or not. `bias` is log q(back) / q(forth). */
static bool accept_or_reject(walker *w, double bias) {
    wpg_gas *trial = &w->workspace->spare;
    if (!wpg_sampler_holds(w->workspace->sampler, trial)) {
        return false;
    }
    const double energy = energy_of(w, trial), gain = w->energy - energy + bias;
    if (!(gain >= 0 || wpg_random_uniform(&w->workspace->random) < exp(gain)) ||
        !isfinite(energy)) {
        return false;
    }
    const wpg_gas old = *w->gas;
    *w->gas = *trial;
    *trial = old;
    w->energy = energy;
    wpg_arrange_wrap(w->gas, w->workspace->sampler->geometry, w->centre);
    return true;
}

/* Takes packet `index` out of the spare gas, a copy of the chain's, at fixed X of the others.
 * Returns its own X. */
static double take_out(const walker *w, size_t index, double *shifts) {
    const wpg_gas *gas = w->gas;
    wpg_gas *trial = &w->workspace->spare;
    WPG_ASSERT(trial->count == gas->count);
    const size_t end = wpg_cluster_end(gas, index);
    size_t first = index;
    while (gas->joined[first]) {
        first--;
    }

    wpg_kernel_shifts(w->workspace->sampler->kernel, gas->theta[index], gas->count, gas->theta,
                      shifts);
    double bare = gas->y[index];
    for (size_t k = 0; k < gas->count; k++) {
        const double half = k < first ? -0.5 * shifts[k] : k >= end ? 0.5 * shifts[k] : 0;
        trial->y[k] += half;
        bare -= half;
    }
    if (index == first && end > index + 1) {
        trial->joined[index + 1] = 0;
    }
    trial->count--;
    for (size_t k = index; k < trial->count; k++) {
        wpg_gas_move(trial, k, k + 1);
    }
    return bare;
}

/* Puts a lone packet into the spare gas, between the clusters where it fits best. */
static void put_in(const walker *w, double bare, double theta, int32_t label, double *shifts) {
    wpg_gas *trial = &w->workspace->spare;
    const size_t others = trial->count;
    WPG_ASSERT(others < trial->capacity);
    wpg_kernel_shifts(w->workspace->sampler->kernel, theta, others, trial->theta, shifts);
    double y = bare;
    for (size_t k = 0; k < others; k++) {
        y += 0.5 * shifts[k];
    }
    size_t place = 0;
    while (place < others && (trial->joined[place] || trial->x[place] < y - 0.5 * shifts[place])) {
        y -= shifts[place++];
    }
    for (size_t k = 0; k < others; k++) {
        trial->y[k] += k < place ? 0.5 * shifts[k] : -0.5 * shifts[k];
    }
    for (size_t k = trial->count++; k > place; k--) {
        wpg_gas_move(trial, k, k - 1);
    }
    wpg_gas_put(trial, place, wpg_lone_packet(y, theta, label));
}

/* Replaces `value` by a fresh logistic number, whose tails are heavy enough for any trap, and
 * returns the bias. */
static double jump(wpg_random *random, double centre, double width, double *value) {
    /* With sqrt(3) / pi = 0.55 the standard deviation would be `width`; this is 5% wider. */
    const double scale = 0.58 * width, u = wpg_random_uniform(random);
    const double distance = fabs(*value - centre) / scale, tail = 1 + exp(-distance);
    *value = centre + scale * log(u / (1 - u));
    return -distance - log(tail * tail * u * (1 - u));
}

/* A trial is not allowed if a packet crosses the cut, or if its shifts overfill the ring. */
static wpg_status settle_trial(const walker *w, bool *allowed, wpg_error *error) {
    wpg_workspace *workspace = w->workspace;
    WPG_TRY(wpg_map_settle(workspace->line_map, &workspace->spare, error));
    *allowed = !crosses_cut(w, &workspace->spare);
    if (!*allowed || !wpg_is_ring(workspace->sampler->geometry) ||
        wpg_kernel_is_convex(workspace->sampler->kernel)) {
        return WPG_OK;
    }
    const wpg_status status = wpg_map_settle(workspace->map, &workspace->spare, error);
    *allowed = status == WPG_OK && !crosses_cut(w, &workspace->spare);
    return status == WPG_BAD_INPUT ? WPG_OK : status;
}

/* A running estimate of a standard deviation, which no single outlier can inflate much. */
static void adapt_width(double *width, double deviation, double rate) {
    const double per_mean_deviation = 1.25; /* sqrt(pi / 2), as for a Gaussian */
    const double most_widths = 20;
    *width += rate * (per_mean_deviation * fmin(fabs(deviation), most_widths * *width) - *width);
}

static wpg_status move_one(walker *w, int32_t label, move_kind kind, double rate, bool *accepted,
                           wpg_error *error) {
    wpg_workspace *workspace = w->workspace;
    wpg_random *random = &workspace->random;
    const size_t count = w->gas->count;
    double *memory = w->chain->memory, total = 0, bias = 0;
    size_t index = 0;
    for (size_t i = 0; i < count; i++) {
        index = w->gas->label[i] == label ? i : index;
        total += w->gas->x[i];
    }
    WPG_TRY(wpg_gas_copy(&workspace->spare, w->gas, error));
    double theta = w->gas->theta[index], bare = take_out(w, index, workspace->shifts);
    /* The sums of x and of X are equal, so this is the mean X of the others. */
    const double centre =
        count > 1 ? (total - bare) / (double)(count - 1) : wpg_trap_quantile(w->trap, 0.5);
    adapt_width(memory + BARE_WIDTH, bare - centre, rate);
    adapt_width(memory + THETA_WIDTH, theta, rate);
    if (kind == JUMP) {
        bias = jump(random, centre, memory[BARE_WIDTH], &bare);
        bias += jump(random, 0, memory[THETA_WIDTH], &theta);
    } else if (kind == STEP_BARE) {
        bare += memory[BARE_STEP] * wpg_random_between(random, -2, 2);
    } else {
        theta += memory[THETA_STEP] * wpg_random_between(random, -2, 2);
    }
    put_in(w, bare, theta, label, workspace->shifts);
    WPG_TRY(settle_trial(w, accepted, error));
    *accepted = *accepted && accept_or_reject(w, bias);
    if (kind == JUMP) {
        memory[JUMP_SUCCESS] += rate * (*accepted - memory[JUMP_SUCCESS]);
    } else {
        double *step = memory + (kind == STEP_BARE ? BARE_STEP : THETA_STEP);
        *step *= 1 + STEP_GAIN * rate * (*accepted ? STEP_GROWTH : -STEP_SHRINKAGE);
    }
    return WPG_OK;
}

/* Single moves carry a stiff cloud along only slowly. Its centre spreads by about width / sqrt(N);
 * translations reach four times that, and favour short distances. */
static wpg_status translate_all(walker *w, wpg_error *error) {
    wpg_workspace *workspace = w->workspace;
    wpg_gas *trial = &workspace->spare;
    const wpg_geometry geometry = workspace->sampler->geometry;
    const double reach = w->trap->potential || !wpg_is_ring(geometry)
                             ? 4 * w->trap->width / sqrt((double)w->gas->count)
                             : geometry.period;
    const double size = reach * pow(wpg_random_uniform(&workspace->random), 2);
    const double translation = wpg_random_bits(&workspace->random) & 1 ? size : -size;
    WPG_TRY(wpg_gas_copy(trial, w->gas, error));
    for (size_t i = 0; i < trial->count; i++) {
        trial->x[i] += translation;
        trial->y[i] += translation;
    }
    accept_or_reject(w, 0);
    return WPG_OK;
}

static void cut_anew(walker *w) {
    const wpg_geometry geometry = w->workspace->sampler->geometry;
    if (wpg_is_ring(geometry)) {
        w->centre = geometry.period * (wpg_random_uniform(&w->workspace->random) - 0.5);
        wpg_arrange_wrap(w->gas, geometry, w->centre);
    }
}

/* An accepted jump renews a packet entirely, so steps are frequent only where jumps often fail. */
static move_kind kind_of(const wpg_chain *chain, int64_t slot) {
    const int64_t period =
        chain->memory[JUMP_SUCCESS] > GOOD_JUMP_SUCCESS ? RARE_STEP_CYCLE : FREQUENT_STEP_CYCLE;
    return slot % period == 0 ? STEP_BARE : slot % period == period / 2 ? STEP_THETA : JUMP;
}

/* The trend compares the last quarter of the moves with the second. */
static void update_diagnostics(const walker *w, int64_t move, int64_t moves, bool accepted) {
    const int64_t quarter = moves >= 4 ? moves / 4 : 1;
    if (move >= moves - quarter) {
        w->chain->acceptance += accepted / (double)quarter;
        w->chain->trend += w->energy / (double)quarter;
    }
    const int64_t earlier = moves >= 4 ? quarter : 0;
    if (move >= earlier && move < earlier + quarter) {
        w->chain->trend -= w->energy / (double)quarter;
    }
}

/* Where the map has several branches, a chain remembers its way; a cold start does not. */
static wpg_status forget_history(walker *w, wpg_error *error) {
    const wpg_sampler *sampler = w->workspace->sampler;
    if (sampler->rod > 0 || wpg_kernel_is_convex(sampler->kernel)) {
        return WPG_OK;
    }
    wpg_gas *cold = &w->workspace->spare;
    WPG_TRY(wpg_gas_copy(cold, w->gas, error));
    WPG_TRY(wpg_map_to_bare(w->workspace->map, w->gas, cold->y, error));
    const wpg_status status = wpg_map_from_bare(w->workspace->map, cold, error);
    /* On a crowded ring a cold start may find no branch at all, and in a box one that does not fit.
     * The chain's own then stands. */
    return status == WPG_OK && wpg_sampler_holds(sampler, cold) ? wpg_gas_copy(w->gas, cold, error)
           : status == WPG_BAD_INPUT                            ? WPG_OK
                                                                : status;
}

static wpg_status run_stage(wpg_workspace *workspace, int64_t stage, wpg_gas *gas, wpg_chain *chain,
                            wpg_error *error) {
    const plan *p = workspace->sampler->plan;
    const int64_t count = workspace->sampler->spec.particles, first = stage * p->moves_per_stage;
    const int64_t end =
        p->moves - first > p->moves_per_stage ? first + p->moves_per_stage : p->moves;
    walker w = {.workspace = workspace, .trap = &p->trap, .gas = gas, .chain = chain};
    WPG_TRY(wpg_workspace_reserve(workspace, (size_t)count, error));
    if (stage == 0) {
        WPG_TRY(start(&w, error));
    }
    w.energy = energy_of(&w, gas);
    for (int64_t move = first; move < end; move++) {
        WPG_TRY(wpg_stop_or(WPG_OK, error));
        const int64_t sweep = move / count, turn = move % count;
        if (turn % MOVES_PER_CUT == 0 || move == first) {
            cut_anew(&w);
            WPG_TRY(translate_all(&w, error));
        }
        const double rate = move < p->moves / ADAPTING_PART
                                ? fmax(1 / (double)(move + PRIOR_MOVES), LEAST_RATE)
                                : 0;
        bool accepted;
        WPG_TRY(move_one(&w, (int32_t)turn, kind_of(chain, sweep + turn), rate, &accepted, error));
        update_diagnostics(&w, move, p->moves, accepted);
    }
    return end == p->moves ? forget_history(&w, error) : WPG_OK;
}

const wpg_method wpg_method_metropolis = {prepare, release, run_stage};
