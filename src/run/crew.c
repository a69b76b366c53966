#include "run/crew.h"

#include <omp.h>
#include <stdlib.h>

#include "support/clock.h"
#include "support/memory.h"

#define SPARE_TALLY_BYTES 64e6
enum { MOST_BATCHES_AT_ONCE = 16, IDLE_NANOSECONDS = 500000 };

struct wpg_crew {
    const wpg_job *job;
    wpg_staffing staffing;
    wpg_worker *workers;
    wpg_desk *desks;
    wpg_tally *spare_tallies; /* by desk; the first desk uses the ensemble's */
    double *working_times;
    pthread_mutex_t lock; /* for the ensemble's ledger and flights, and for `error` */
    int64_t goal;         /* the sum of the workers' `finished` at which nothing is left */
    size_t fair_share;    /* of the pending realisations, for one worker */
    atomic_bool halt, failed;
    wpg_error error;
};

static bool gains_from_threads_within(const wpg_system *system) {
    return wpg_sampler_scales(system->sampler).packets >= (system->pair ? 1000 : 10000);
}

wpg_staffing wpg_staffing_choose(const wpg_settings *settings, const wpg_system *system,
                                 int threads, double share) {
    /* Whole realisations need no meetings, so they win unless they leave threads idle. */
    const double efficiency_across = share / (ceil(share / threads) * threads);
    const bool within = settings->threads == WPG_THREADS_WITHIN ||
                        (settings->threads == WPG_THREADS_AUTO &&
                         gains_from_threads_within(system) && efficiency_across < 0.8);
    wpg_layout layout;
    wpg_layout_plan(&layout, settings);
    const double spares =
        floor(SPARE_TALLY_BYTES / (wpg_tally_row_bytes(&layout) * (double)settings->times.count));
    const int workers = within ? 1 : threads;
    return (wpg_staffing){.workers = workers,
                          .threads_each = within ? threads : 1,
                          .desks = (int)fmin(workers, 1 + spares)};
}

static wpg_status equip(wpg_crew *crew, wpg_error *error) {
    const wpg_staffing staffing = crew->staffing;
    wpg_ensemble *ensemble = crew->job->ensemble;
    for (int d = 0; d < staffing.desks; d++) {
        crew->desks[d].tally = d == 0 ? &ensemble->tally : &crew->spare_tallies[d];
        for (int i = 0; i < WPG_ROW_LOCKS; i++) {
            pthread_mutex_init(&crew->desks[d].locks[i], NULL);
        }
        if (d > 0) {
            WPG_TRY(wpg_tally_make(crew->desks[d].tally, &ensemble->layout, 0, ensemble->tally.rows,
                                   error));
        }
    }
    for (int w = 0; w < staffing.workers; w++) {
        WPG_TRY(wpg_worker_make(&crew->workers[w], crew->job, &crew->desks[w % staffing.desks],
                                staffing.threads_each, error));
    }
    return WPG_OK;
}

wpg_crew *wpg_crew_new(const wpg_job *job, wpg_staffing staffing, wpg_error *error) {
    const size_t workers = (size_t)staffing.workers, desks = (size_t)staffing.desks;
    wpg_crew *crew = calloc(1, sizeof *crew);
    if (!crew) {
        wpg_fail_memory(error);
        return NULL;
    }
    crew->job = job;
    crew->workers = wpg_allocate(workers, sizeof *crew->workers);
    crew->desks = calloc(desks, sizeof *crew->desks);
    crew->spare_tallies = calloc(desks, sizeof *crew->spare_tallies);
    crew->working_times = calloc(workers, sizeof *crew->working_times);
    pthread_mutex_init(&crew->lock, NULL);
    const bool allocated =
        crew->workers && crew->desks && crew->spare_tallies && crew->working_times;
    crew->staffing = allocated ? staffing : (wpg_staffing){0};
    if ((allocated ? equip(crew, error) : wpg_fail_memory(error)) != WPG_OK) {
        wpg_crew_free(crew);
        return NULL;
    }
    return crew;
}

void wpg_crew_free(wpg_crew *crew) {
    if (!crew) {
        return;
    }
    for (int w = 0; w < crew->staffing.workers; w++) {
        wpg_worker_release(&crew->workers[w]);
    }
    for (int d = 0; d < crew->staffing.desks; d++) {
        wpg_tally_release(&crew->spare_tallies[d]);
    }
    free(crew->workers);
    free(crew->desks);
    free(crew->spare_tallies);
    free(crew->working_times);
    free(crew);
}

const wpg_stepper *wpg_crew_stepper(const wpg_crew *crew) { return crew->workers[0].stepper; }

/* A batch costs as much as its largest gas, so several are drawn at once and sorted by size; fewer
 * towards the end, so that the workers finish together. */
static size_t fresh_count(const wpg_crew *crew, size_t lanes) {
    const size_t pending = (size_t)wpg_ledger_pending(&crew->job->ensemble->ledger);
    const size_t workers = (size_t)crew->staffing.workers;
    size_t batches = lanes == 1 ? 1 : pending / (lanes * (2 * workers - 1));
    batches = batches < 1 ? 1 : batches > MOST_BATCHES_AT_ONCE ? MOST_BATCHES_AT_ONCE : batches;
    const size_t count = batches * lanes < crew->fair_share ? batches * lanes : crew->fair_share;
    return count < pending ? count : pending;
}

static wpg_status refill(wpg_crew *crew, wpg_worker *worker, wpg_error *error) {
    wpg_ensemble *ensemble = crew->job->ensemble;
    const size_t lanes = wpg_stepper_lanes(worker->stepper);
    wpg_flights *queue = &worker->queue;
    const size_t resumed = wpg_flights_batch(&ensemble->flights, lanes);
    const size_t fresh = resumed > 0 ? 0 : fresh_count(crew, lanes);
    WPG_TRY(wpg_flights_move(queue, &ensemble->flights, resumed, error));
    WPG_TRY(wpg_flights_reserve(queue, fresh, error));
    for (size_t k = 0; k < fresh; k++) {
        queue->items[queue->count++] =
            (wpg_flight){.realisation = wpg_ledger_take(&ensemble->ledger)};
    }
    worker->undrawn = queue->count > 0 && queue->items[0].stage != WPG_DRAWN ? queue->count : 0;
    return WPG_OK;
}

/* False when there is nothing more for this worker to do. */
static bool take_turn(wpg_crew *crew, wpg_worker *worker) {
    wpg_error error;
    wpg_status status = WPG_OK;
    if (worker->queue.count == 0) {
        pthread_mutex_lock(&crew->lock);
        status = refill(crew, worker, &error);
        pthread_mutex_unlock(&crew->lock);
    }
    if (status == WPG_OK && worker->queue.count == 0) {
        return false;
    }
    if (status == WPG_OK) {
        status = wpg_worker_turn(worker, &error);
    }
    if (status != WPG_OK) {
        pthread_mutex_lock(&crew->lock);
        if (!crew->failed) {
            crew->error = error;
            crew->failed = true;
        }
        pthread_mutex_unlock(&crew->lock);
    }
    return !crew->failed && !*crew->job->abandon;
}

static int64_t finished(const wpg_crew *crew) {
    int64_t total = 0;
    for (int w = 0; w < crew->staffing.workers; w++) {
        total += crew->workers[w].finished;
    }
    return total;
}

wpg_crew_report wpg_crew_status(const wpg_crew *crew) {
    wpg_crew_report report = {.busy = finished(crew) < crew->goal, .failed = crew->failed};
    for (int w = 0; w < crew->staffing.workers; w++) {
        report.progress += crew->workers[w].progress;
        report.packet_steps += crew->workers[w].packet_steps;
    }
    return report;
}

static void lead(wpg_crew *crew, wpg_supervisor *supervise, void *context) {
    bool working = true;
    double next_look = 0;
    while (!crew->halt) {
        working = working && take_turn(crew, &crew->workers[0]);
        const double now = wpg_now();
        if (working && now < next_look) {
            continue;
        }
        next_look = now + 1e-9 * IDLE_NANOSECONDS;
        const wpg_crew_report report = wpg_crew_status(crew);
        crew->halt = supervise(context, &report);
        if (!working && !crew->halt) {
            nanosleep(&(struct timespec){.tv_nsec = IDLE_NANOSECONDS}, NULL);
        }
    }
}

static void follow(wpg_crew *crew, wpg_worker *worker) {
    while (take_turn(crew, worker) && !crew->halt) {
    }
}

static wpg_status hand_back(wpg_crew *crew, wpg_error *error) {
    wpg_ensemble *ensemble = crew->job->ensemble;
    for (int w = 0; w < crew->staffing.workers; w++) {
        wpg_worker *worker = &crew->workers[w];
        WPG_TRY(wpg_flights_move(&ensemble->flights, &worker->queue, worker->queue.count, error));
        for (int cost = WPG_SAMPLING; cost <= WPG_MEASURING; cost++) {
            crew->working_times[w] += worker->costs[cost];
            ensemble->costs[cost] += worker->costs[cost];
            worker->costs[cost] = 0;
        }
    }
    for (int d = 1; d < crew->staffing.desks; d++) {
        wpg_tally_absorb(&ensemble->tally, crew->desks[d].tally);
    }
    wpg_flights_sort(&ensemble->flights);
    return WPG_OK;
}

wpg_status wpg_crew_shift(wpg_crew *crew, wpg_supervisor *supervise, void *context,
                          wpg_error *error) {
    wpg_ensemble *ensemble = crew->job->ensemble;
    const int workers = crew->staffing.workers;
    const double steps_before = wpg_crew_status(crew).packet_steps;
    crew->goal = finished(crew) + wpg_ensemble_unfinished(ensemble);
    crew->fair_share = (size_t)((wpg_ledger_pending(&ensemble->ledger) + workers - 1) / workers);
    crew->halt = false;
    wpg_flights_sort(&ensemble->flights);

    /* No region around a lone worker: its own regions would be nested, and far slower to start. */
    if (workers == 1) {
        lead(crew, supervise, context);
    } else {
#pragma omp parallel num_threads(workers)
        if (omp_get_thread_num() == 0) {
            lead(crew, supervise, context);
        } else {
            follow(crew, &crew->workers[omp_get_thread_num()]);
        }
    }

    if (crew->failed) {
        *error = crew->error;
        return error->status;
    }
    ensemble->costs[WPG_PACKET_STEPS] += wpg_crew_status(crew).packet_steps - steps_before;
    return hand_back(crew, error);
}

double wpg_crew_working_time(const wpg_crew *crew) {
    double longest = 0;
    for (int w = 0; w < crew->staffing.workers; w++) {
        longest = fmax(longest, crew->working_times[w]);
    }
    return longest;
}
