/* One realisation: the method's stages, then the edits that every state allows. */
#include <stdlib.h>

#include "sample/arrange.h"
#include "sample/rows.h"
#include "support/memory.h"

static wpg_status equip(wpg_drawer *drawer, int threads, wpg_error *error) {
    const wpg_sampler *sampler = drawer->sampler;
    drawer->map = drawer->line_map = wpg_map_new(sampler->kernel, sampler->ring, threads, error);
    if (drawer->map && sampler->ring > 0) {
        drawer->line_map = wpg_map_new(sampler->kernel, 0, threads, error);
    }
    if (!drawer->line_map) {
        return error->status;
    }
    if (sampler->rows > 0) {
        drawer->rows = wpg_rows_new(sampler, &drawer->random);
        return drawer->rows ? WPG_OK : wpg_fail_memory(error);
    }
    return WPG_OK;
}

wpg_drawer *wpg_drawer_new(const wpg_sampler *sampler, int threads, const atomic_int *abandon,
                           wpg_error *error) {
    wpg_drawer *drawer = wpg_allocate(1, sizeof *drawer);
    if (!drawer) {
        wpg_fail_memory(error);
        return NULL;
    }
    drawer->sampler = sampler;
    drawer->abandon = abandon;
    if (equip(drawer, threads, error) != WPG_OK) {
        wpg_drawer_free(drawer);
        return NULL;
    }
    return drawer;
}

void wpg_drawer_free(wpg_drawer *drawer) {
    if (!drawer) {
        return;
    }
    if (drawer->line_map != drawer->map) {
        wpg_map_free(drawer->line_map);
    }
    wpg_map_free(drawer->map);
    wpg_rows_free(drawer->rows);
    wpg_gas_release(&drawer->spare);
    free(drawer->first);
    free(drawer->second);
    free(drawer->parent);
    free(drawer);
}

wpg_status wpg_drawer_reserve(wpg_drawer *drawer, size_t count, wpg_error *error) {
    if (count > drawer->capacity) {
        const size_t capacity = count + count / 2 + 64;
        if (!WPG_RESIZE(drawer->first, capacity) || !WPG_RESIZE(drawer->second, capacity) ||
            !WPG_RESIZE(drawer->parent, capacity)) {
            return wpg_fail_memory(error);
        }
        drawer->capacity = capacity;
    }
    return WPG_OK;
}

/* Whole clusters go, and the local frames of the others do not count them, so those stay put. */
static void chop(const wpg_sampler *sampler, wpg_gas *gas) {
    size_t kept = 0;
    for (size_t i = 0; i < gas->count; i++) {
        if (!wpg_sampler_removes(sampler, gas->x[i])) {
            wpg_arrange_move(gas, kept++, i);
        }
    }
    gas->count = kept;
}

/* Closes the gaps that the chop left among labels below `before`, keeping their order. */
static wpg_status compact_labels(wpg_drawer *drawer, wpg_gas *gas, size_t before,
                                 wpg_error *error) {
    WPG_TRY(wpg_drawer_reserve(drawer, before + 1, error));
    size_t *rank = drawer->parent;
    memset(rank, 0, (before + 1) * sizeof *rank);
    for (size_t i = 0; i < gas->count; i++) {
        rank[gas->label[i] + 1] = 1;
    }
    for (size_t label = 0; label < before; label++) {
        rank[label + 1] += rank[label];
    }
    for (size_t i = 0; i < gas->count; i++) {
        gas->label[i] = (int32_t)rank[gas->label[i]];
    }
    return WPG_OK;
}

static wpg_status finish(wpg_drawer *drawer, wpg_gas *gas, wpg_error *error) {
    const wpg_sampler *sampler = drawer->sampler;
    const size_t before = gas->count;
    wpg_arrange_wrap(gas, sampler->ring, 0);
    if (sampler->spec.remove.count > 0) {
        chop(sampler, gas);
    }
    if (sampler->spec.state == WPG_STATE_PARTICLES) {
        WPG_TRY(compact_labels(drawer, gas, before, error));
    } else {
        for (size_t i = 0; i < gas->count; i++) {
            gas->label[i] = (int32_t)i;
        }
    }
    if (gas->count < before && sampler->rod == 0 && !wpg_kernel_is_convex(sampler->kernel)) {
        /* The two sides of a narrow chop may now be close enough to trade places. */
        WPG_TRY(wpg_map_settle(drawer->map, gas, error));
        wpg_arrange_wrap(gas, sampler->ring, 0);
    }
    return sampler->spec.tracers.count > 0 ? wpg_arrange_tracers(drawer, gas, error) : WPG_OK;
}

/* Where the shifts depend on the rapidities and may be negative, an unlucky draw overfills a short
 * ring. The map refuses it, and another is made. */
static wpg_status first_stage(wpg_drawer *drawer, wpg_gas *gas, wpg_chain *chain,
                              wpg_error *error) {
    enum { MOST_TRIES = 100 };
    const wpg_sampler *sampler = drawer->sampler;
    const bool may_overfill = sampler->ring > 0 && sampler->rod == 0;
    for (int tries = 1;; tries++) {
        gas->count = 0;
        gas->work = 0;
        const wpg_status status = sampler->method->stage(drawer, 0, gas, chain, error);
        if (status != WPG_BAD_INPUT || !may_overfill || tries == MOST_TRIES) {
            return status;
        }
    }
}

wpg_status wpg_drawer_stage(wpg_drawer *drawer, uint64_t realisation, int64_t stage, wpg_gas *gas,
                            wpg_chain *chain, wpg_error *error) {
    const wpg_sampler *sampler = drawer->sampler;
    wpg_random_start(&drawer->random, sampler->seed, realisation, (uint64_t)stage);
    WPG_TRY(stage == 0 ? first_stage(drawer, gas, chain, error)
                       : sampler->method->stage(drawer, stage, gas, chain, error));
    return stage + 1 == sampler->stages ? finish(drawer, gas, error) : WPG_OK;
}

wpg_status wpg_drawer_draw(wpg_drawer *drawer, uint64_t realisation, wpg_gas *gas,
                           wpg_error *error) {
    wpg_chain chain = {0};
    for (int64_t stage = 0; stage < drawer->sampler->stages; stage++) {
        WPG_TRY(wpg_drawer_poll(drawer, error));
        WPG_TRY(wpg_drawer_stage(drawer, realisation, stage, gas, &chain, error));
    }
    return WPG_OK;
}
