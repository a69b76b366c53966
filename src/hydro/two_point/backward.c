/* Takes the test functions from their rows back to t = 0, snapshot by snapshot. Half of the right
 * side acts on either side of each transport, which is of second order in time. */
#include <omp.h>
#include <stdlib.h>

#include "hydro/two_point/pass.h"
#include "support/memory.h"

/* What is done at one x, in this order. */
typedef struct {
    bool transports;
    wpg_lapse lapse;
    bool begins; /* the next block, whose row this is */
} tasks;

static void begin_block(const wpg_pass *pass, wpg_column *column, ptrdiff_t i) {
    const wpg_family *family = pass->family;
    const size_t places = family->places, functions = wpg_family_functions(family);
    const size_t first = (pass->live - 1) * functions;
    const wpg_matrix bare = wpg_pass_scratch(pass, omp_get_thread_num(), 0);
    const wpg_matrix dressed = wpg_pass_scratch(pass, omp_get_thread_num(), 1);
    for (size_t k = 0; k < column->count; k++) {
        for (size_t c = 0; c < wpg_whole_vectors(family->charge_count); c++) {
            wpg_row_of(bare, k)[c] = wpg_row_of(dressed, k)[c] =
                c < family->charge_count ? family->weights[c].values[column->j[k]] : 0;
        }
    }
    wpg_column_convolve(column, 1, family->charge_count, bare, dressed);
    for (size_t copy = 0; copy < family->span; copy++) {
        const double *profile =
            wpg_row_of(family->profiles, copy * (size_t)column->mesh->nx + (size_t)i);
        for (size_t k = 0; k < (size_t)pass->parts * column->count; k++) {
            const wpg_matrix g = wpg_pass_column(pass, (int)(k / column->count), copy, i);
            double *at = wpg_row_of(g, k % column->count) + first;
            for (size_t c = 0; c < family->charge_count; c++) {
                const double charge = wpg_row_of(dressed, k % column->count)[c];
                for (size_t place = 0; place < places; place++) {
                    at[c * places + place] = charge * profile[place];
                }
            }
            memset(at + functions, 0, (wpg_pass_live_width(pass) - first - functions) * sizeof *at);
        }
    }
}

/* The local covariance with the first row, less the part that is carried. */
static void meet_first_row(const wpg_pass *pass, size_t chunk, const wpg_column *column,
                           ptrdiff_t i) {
    const wpg_matrix rest = wpg_pass_scratch(pass, omp_get_thread_num(), 0);
    for (size_t copy = 0; copy < pass->family->span; copy++) {
        const wpg_matrix whole = wpg_pass_column(pass, WPG_WHOLE, copy, i);
        const wpg_matrix carried = wpg_pass_column(pass, WPG_CARRIED, copy, i);
        for (size_t k = 0; k < column->count; k++) {
            for (size_t f = 0; f < pass->width; f++) {
                wpg_row_of(rest, k)[f] =
                    column->weights[k] * (wpg_row_of(whole, k)[f] - wpg_row_of(carried, k)[f]);
            }
        }
        wpg_sums_add_two_time(pass, chunk, column->count, rest, whole);
    }
}

static void sweep(wpg_pass *pass, tasks todo, wpg_lapse after) {
    const wpg_level *level = pass->level;
    const size_t nx = (size_t)level->mesh.nx;
    const bool dresses = todo.begins || todo.lapse.t != 0 || todo.lapse.log_c != 0;
    wpg_pass next = *pass;
    next.live += todo.begins;
    const bool meets =
        todo.begins && next.live == next.blocks && pass->family->wanted[WPG_TWO_TIME];
#pragma omp parallel for schedule(dynamic) num_threads(level->mesh.threads)
    for (size_t chunk = 0; chunk < pass->chunks; chunk++) {
        wpg_column *column = &level->columns[omp_get_thread_num()];
        const ptrdiff_t end = (ptrdiff_t)((chunk + 1) * nx / pass->chunks);
        for (ptrdiff_t i = (ptrdiff_t)(chunk * nx / pass->chunks); i < end; i++) {
            wpg_column_load(column, &level->history, pass->now, i);
            if (column->count == 0) {
                continue;
            }
            if (todo.transports) {
                wpg_transport_column(pass, chunk, column, i);
            }
            if (dresses) {
                wpg_column_take_dressed(column);
            }
            wpg_source_apply(pass, chunk, column, i, todo.lapse);
            if (todo.begins) {
                begin_block(&next, column, i);
                if (meets) {
                    meet_first_row(&next, chunk, column, i);
                }
                wpg_source_apply(&next, chunk, column, i, after);
            }
        }
    }
    pass->live = next.live;
    pass->parts = meets ? 1 : pass->parts;
}

/* Half of the way between two snapshots, or nothing. */
static wpg_lapse half_between(const wpg_flow_snapshot *earlier, const wpg_flow_snapshot *later) {
    return earlier && later
               ? (wpg_lapse){(later->t - earlier->t) / 2, (later->log_c - earlier->log_c) / 2}
               : (wpg_lapse){0};
}

/* The pair force acts for half of the time on either side of the rest. */
static void apply_with_pair(wpg_pass *pass, wpg_lapse lapse) {
    const wpg_lapse half = {lapse.t / 2, 0};
    wpg_source_apply_pair(pass, half);
    sweep(pass, (tasks){.lapse = lapse}, (wpg_lapse){0});
    wpg_source_apply_pair(pass, half);
}

static void step_back(wpg_pass *pass, const wpg_flow_snapshot *snapshot) {
    const wpg_flow_snapshot *earlier =
        snapshot > pass->level->history.snapshots ? snapshot - 1 : NULL;
    pass->later = pass->now;
    pass->now = snapshot;
    for (int part = 0; part < pass->parts; part++) {
        double *spare = pass->later_values[part];
        pass->later_values[part] = pass->values[part];
        pass->values[part] = spare;
    }
    if (pass->later) {
        wpg_transport_prepare(pass);
    }
    tasks todo = {pass->later != NULL, half_between(snapshot, pass->later),
                  pass->live < pass->blocks &&
                      snapshot->row == (ptrdiff_t)wpg_pass_row(pass, pass->live)};
    const wpg_lapse after = half_between(earlier, snapshot);
    if (!todo.begins) {
        todo.lapse = (wpg_lapse){todo.lapse.t + after.t, todo.lapse.log_c + after.log_c};
    }
    if (!pass->pair.store) {
        sweep(pass, todo, after);
        return;
    }
    sweep(pass, (tasks){.transports = todo.transports}, (wpg_lapse){0});
    apply_with_pair(pass, todo.lapse);
    if (todo.begins) {
        sweep(pass, (tasks){.begins = true}, (wpg_lapse){0});
        apply_with_pair(pass, after);
    }
}

static wpg_status set_pair(wpg_pass *pass, wpg_error *error) {
    const wpg_level *level = pass->level;
    const size_t copies = wpg_copies_of(&level->mesh.grid);
    wpg_hydro_grid ring = level->mesh.grid;
    ring.x = (wpg_bins){ring.x.min, level->plan->start.geometry.hi, ring.x.count * copies};
    ring.copies = 1;
    const wpg_mesh whole = copies > 1 ? wpg_mesh_of(&ring) : level->mesh;
    WPG_ASSERT(copies == 1 || wpg_mesh_is_even(&level->mesh));
    pass->pair_moments = wpg_allocate(3 * ring.x.count * pass->width + WPG_LANES, sizeof(double));
    return pass->pair_moments
               ? wpg_mean_field_set(&pass->pair, &whole, level->plan->model->pair, error)
               : wpg_fail_memory(error);
}

/* The forms read up to a vector beyond a block, so each array has one more. */
static wpg_status set_up(wpg_pass *pass, wpg_error *error) {
    const wpg_level *level = pass->level;
    const wpg_mesh *mesh = &level->mesh;
    const wpg_family *family = pass->family;
    pass->blocks = pass->own + (family->wanted[WPG_TWO_TIME] && pass->own <= pass->top);
    pass->width = wpg_whole_vectors(pass->blocks * wpg_family_functions(family));
    pass->parts = wpg_family_is_carried(family) ? WPG_PARTS : 1;
    pass->sums_size = wpg_sums_size(family, pass->own);
    pass->chunks = wpg_chunks_for(pass->sums_size);
    pass->sums = wpg_allocate(pass->chunks * pass->sums_size, sizeof(double));
    pass->nearest = wpg_allocate((size_t)(mesh->nx * mesh->ntheta), sizeof(int32_t));
    pass->scratch = wpg_allocate(
        (size_t)(mesh->threads * mesh->ntheta) * WPG_PASS_SCRATCH * pass->width + WPG_LANES,
        sizeof(double));
    bool allocated = pass->sums && pass->nearest && pass->scratch;
    const size_t size =
        wpg_stored_copies(family) * level->history.most_points * pass->width + WPG_LANES;
    for (int part = 0; part < pass->parts; part++) {
        pass->values[part] = wpg_allocate(size, sizeof(double));
        pass->later_values[part] = wpg_allocate(size, sizeof(double));
        allocated = allocated && pass->values[part] && pass->later_values[part];
    }
    if (!allocated) {
        return wpg_fail_memory(error);
    }
    return level->plan->model->pair ? set_pair(pass, error) : WPG_OK;
}

static void release(wpg_pass *pass) {
    for (int part = 0; part < WPG_PARTS; part++) {
        free(pass->values[part]);
        free(pass->later_values[part]);
    }
    free(pass->sums);
    free(pass->nearest);
    free(pass->scratch);
    free(pass->pair.store);
    free(pass->pair_moments);
}

/* Progress is counted in the functions times the time over which they are taken back. */
typedef struct {
    double done, total;
} progress;

static wpg_status run(wpg_pass *pass, progress *count, wpg_error *error) {
    const wpg_level *level = pass->level;
    WPG_TRY(set_up(pass, error));
    for (size_t k = level->history.count; k-- > 0;) {
        const wpg_flow_snapshot *snapshot = &level->history.snapshots[k];
        if (pass->now) {
            count->done += (pass->now->t - snapshot->t) *
                           (double)(smaller(pass->live, pass->own) * pass->family->span *
                                    wpg_family_functions(pass->family));
            level->advanced(level->context, 1 + count->done / count->total);
        }
        if (pass->now || snapshot->row == (ptrdiff_t)pass->top) {
            step_back(pass, snapshot);
        }
    }
    WPG_ASSERT(pass->live == pass->blocks);
    WPG_TRY(wpg_pass_conclude(pass, error));
    wpg_sums_hand_over(pass);
    return WPG_OK;
}

wpg_status wpg_level_backward(wpg_level *level, wpg_error *error) {
    const wpg_numbers *times = &level->plan->settings->times;
    progress count = {0, WPG_NOT_ZERO};
    for (size_t k = 0; k < WPG_FAMILIES * times->count; k++) {
        const wpg_family *family = &level->families[k % WPG_FAMILIES];
        count.total +=
            times->values[k / WPG_FAMILIES] * (double)(family->span * wpg_family_functions(family));
    }
    for (wpg_family *family = level->families; family < level->families + WPG_FAMILIES; family++) {
        for (size_t left = family->places ? times->count : 0; left > 0;) {
            const size_t rows = wpg_rows_in_pass(family, (double)level->history.most_points);
            wpg_pass pass = {
                .level = level, .family = family, .top = left - 1, .own = smaller(rows, left)};
            const wpg_status status = run(&pass, &count, error);
            left -= pass.own;
            release(&pass);
            WPG_TRY(status);
        }
    }
    return WPG_OK;
}
