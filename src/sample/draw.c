/* One realisation: the method's stages, then the edits that every state allows. */
#include <stdlib.h>

#include "gas/arrange.h"
#include "gas/settled.h"
#include "sample/local.h"
#include "sample/rows/rows.h"
#include "sample/scratch.h"
#include "support/check.h"
#include "support/memory.h"
#include "support/stop.h"

static wpg_status set_up(wpg_workspace *workspace, int threads, wpg_error *error) {
    const wpg_sampler *sampler = workspace->sampler;
    workspace->map = workspace->line_map =
        wpg_map_new(sampler->kernel, sampler->geometry.period, threads, error);
    if (workspace->map && wpg_is_ring(sampler->geometry)) {
        workspace->line_map = wpg_map_new(sampler->kernel, 0, threads, error);
    }
    if (!workspace->line_map) {
        return error->status;
    }
    if (sampler->rows > 0) {
        workspace->rows = wpg_rows_new(sampler, &workspace->random);
        return workspace->rows ? WPG_OK : wpg_fail_memory(error);
    }
    return WPG_OK;
}

wpg_workspace *wpg_drawer_new(const wpg_sampler *sampler, int threads, const atomic_int *abandon,
                              wpg_error *error) {
    wpg_workspace *workspace = wpg_allocate(1, sizeof *workspace);
    if (!workspace) {
        wpg_fail_memory(error);
        return NULL;
    }
    workspace->sampler = sampler;
    workspace->abandon = abandon;
    if (set_up(workspace, threads, error) != WPG_OK) {
        wpg_drawer_free(workspace);
        return NULL;
    }
    return workspace;
}

void wpg_drawer_free(wpg_workspace *workspace) {
    if (!workspace) {
        return;
    }
    if (workspace->line_map != workspace->map) {
        wpg_map_free(workspace->line_map);
    }
    wpg_map_free(workspace->map);
    wpg_rows_free(workspace->rows);
    wpg_gas_release(&workspace->spare);
    wpg_gas_release(&workspace->rejected);
    free(workspace->candidates);

    wpg_backup_release(&workspace->backup);
    free(workspace->shifts);
    free(workspace->potential);
    free(workspace->excess);
    free(workspace->new_label);
    free(workspace->parent);
    free(workspace);
}

/* A sweep with negative shifts settles its gas on the line, and then on a ring by a second map. */
static double map_bytes(const wpg_sampler *sampler) {
    const double clusters = 22, weights = 72, rotation = 8;
    if (sampler->method != &wpg_method_sweep || wpg_kernel_is_convex(sampler->kernel)) {
        return 0;
    }
    const double map = clusters + (wpg_kernel_is_galilean(sampler->kernel) ? 0 : weights);
    return wpg_is_ring(sampler->geometry) ? 2 * map + rotation : map;
}

double wpg_sampler_scratch_bytes(const wpg_sampler *sampler) {
    const double gas = 34, candidate = 40;
    return map_bytes(sampler) + (sampler->fixes_number ? 2 * gas : 0) +
           (sampler->method == &wpg_method_stratified ? candidate : 0);
}

wpg_status wpg_workspace_reserve(wpg_workspace *workspace, size_t count, wpg_error *error) {
    if (count > workspace->capacity) {
        const size_t capacity = count + count / 2 + 64;
        if (!WPG_RESIZE(workspace->shifts, capacity) ||
            !WPG_RESIZE(workspace->potential, capacity) ||
            !WPG_RESIZE(workspace->excess, capacity) ||
            !WPG_RESIZE(workspace->new_label, capacity) ||
            !WPG_RESIZE(workspace->parent, capacity)) {
            return wpg_fail_memory(error);
        }
        workspace->capacity = capacity;
    }
    return WPG_OK;
}

/* Whole clusters go, and the local frames of the others do not count them, so those stay put. */
static void remove_intervals(const wpg_sampler *sampler, wpg_gas *gas) {
    size_t kept = 0;
    for (size_t i = 0; i < gas->count; i++) {
        if (!wpg_sampler_removes(sampler, gas->x[i])) {
            wpg_gas_move(gas, kept++, i);
        }
    }
    gas->count = kept;
}

/* Closes the gaps that `remove` left among labels below `before`, keeping their order. */
static wpg_status compact_labels(wpg_workspace *workspace, wpg_gas *gas, size_t before,
                                 wpg_error *error) {
    WPG_TRY(wpg_workspace_reserve(workspace, before + 1, error));
    size_t *new_label = workspace->new_label;
    memset(new_label, 0, (before + 1) * sizeof *new_label);
    for (size_t i = 0; i < gas->count; i++) {
        WPG_ASSERT(gas->label[i] >= 0 && (size_t)gas->label[i] < before);
        new_label[gas->label[i] + 1] = 1;
    }
    for (size_t label = 0; label < before; label++) {
        new_label[label + 1] += new_label[label];
    }
    for (size_t i = 0; i < gas->count; i++) {
        gas->label[i] = (int32_t)new_label[gas->label[i]];
    }
    return WPG_OK;
}

wpg_status wpg_settle_after_edit(wpg_workspace *workspace, wpg_gas *gas, wpg_error *error) {
    const wpg_sampler *sampler = workspace->sampler;
    if (sampler->rod == 0 && !wpg_kernel_is_convex(sampler->kernel)) {
        /* New neighbours may be close enough to trade places. */
        WPG_TRY(wpg_map_settle(workspace->map, gas, error));
        wpg_arrange_wrap(gas, sampler->geometry, 0);
    }
    return wpg_push_within_walls(workspace, gas, error);
}

static wpg_status finish(wpg_workspace *workspace, wpg_gas *gas, wpg_error *error) {
    const wpg_sampler *sampler = workspace->sampler;
    const size_t before = gas->count;
    wpg_arrange_wrap(gas, sampler->geometry, 0);
    if (sampler->spec.remove.count > 0) {
        remove_intervals(sampler, gas);
    }
    if (sampler->spec.state == WPG_STATE_PARTICLES) {
        WPG_TRY(compact_labels(workspace, gas, before, error));
    } else {
        for (size_t i = 0; i < gas->count; i++) {
            gas->label[i] = (int32_t)i;
        }
    }
    if (gas->count < before) {
        WPG_TRY(wpg_settle_after_edit(workspace, gas, error));
    }
    if (sampler->spec.tracers.count > 0) {
        WPG_TRY(wpg_insert_tracers(workspace, gas, error));
    }
    WPG_ASSERT_SETTLED(gas, sampler->kernel, sampler->geometry);
    return WPG_OK;
}

/* Where the shifts depend on the rapidities and may be negative, an unlucky draw overfills a short
 * ring or box. It is refused, and another is made. */
wpg_status wpg_draw_afresh(wpg_workspace *workspace, wpg_gas *gas, wpg_chain *chain,
                           wpg_error *error) {
    enum { MOST_TRIES = 100 }; /* a choice: if half of the draws fit, all fail once in 10^30 */
    const wpg_sampler *sampler = workspace->sampler;
    const bool may_overfill = wpg_is_bounded(sampler->geometry) && sampler->rod == 0;
    for (int tries = 1;; tries++) {
        gas->count = 0;
        gas->work = 0;
        const wpg_status status = sampler->method->stage(workspace, 0, gas, chain, error);
        if (status != WPG_BAD_INPUT || !may_overfill || tries == MOST_TRIES) {
            return status;
        }
    }
}

static wpg_status first_stage(wpg_workspace *workspace, wpg_gas *gas, wpg_chain *chain,
                              wpg_error *error) {
    const wpg_sampler *sampler = workspace->sampler;
    if (!sampler->fixes_number) {
        return wpg_draw_afresh(workspace, gas, chain, error);
    }
    const double mean = wpg_local_number(sampler), whole = floor(mean);
    const size_t number = (size_t)whole + (wpg_random_uniform(&workspace->random) < mean - whole);
    return wpg_draw_with_number(workspace, number, gas, error);
}

static wpg_status run_stage(wpg_workspace *workspace, int64_t stage, wpg_gas *gas, wpg_chain *chain,
                            wpg_error *error) {
    const wpg_sampler *sampler = workspace->sampler;
    WPG_TRY(stage == 0 ? first_stage(workspace, gas, chain, error)
                       : sampler->method->stage(workspace, stage, gas, chain, error));
    return stage + 1 == sampler->stages ? finish(workspace, gas, error) : WPG_OK;
}

wpg_status wpg_drawer_stage(wpg_workspace *workspace, uint64_t realisation, int64_t stage,
                            wpg_gas *gas, wpg_chain *chain, wpg_error *error) {
    const double began = wpg_stop_clock();
    const wpg_chain chain_before = *chain;
    /* Stage 0 reads nothing of the gas. */
    WPG_TRY(wpg_backup_take(&workspace->backup, &gas, stage > 0 && wpg_stop_is_allowed() ? 1 : 0,
                            error));
    wpg_random_start(&workspace->random, workspace->sampler->seed, realisation, (uint64_t)stage);
    const wpg_status status = wpg_stop_or(run_stage(workspace, stage, gas, chain, error), error);
    if (status == WPG_STOPPED) {
        gas->count = 0;
        wpg_backup_restore(&workspace->backup, &gas);
        *chain = chain_before;
        wpg_stop_note_loss(began);
    }
    return status;
}

wpg_status wpg_drawer_draw(wpg_workspace *workspace, uint64_t realisation, wpg_gas *gas,
                           wpg_error *error) {
    wpg_chain chain = {0};
    for (int64_t stage = 0; stage < workspace->sampler->stages; stage++) {
        WPG_TRY(wpg_workspace_poll(workspace, error));
        WPG_TRY(wpg_drawer_stage(workspace, realisation, stage, gas, &chain, error));
    }
    return WPG_OK;
}
