/* Collective operations, which make no MPI call for a team of one. */
#include "file/team.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "support/check.h"
#include "support/memory.h"

static void reduce(const wpg_team *team, void *values, size_t count, MPI_Datatype type, MPI_Op op) {
    if (team->size > 1) {
        MPI_Allreduce(MPI_IN_PLACE, values, (int)count, type, op, team->comm);
    }
}

wpg_status wpg_team_agree(const wpg_team *team, wpg_status status, wpg_error *error) {
    int first = status == WPG_OK ? team->size : team->rank;
    reduce(team, &first, 1, MPI_INT, MPI_MIN);
    if (first == team->size) {
        return WPG_OK;
    }
    error->status = status;
    if (team->size > 1) {
        MPI_Bcast(error, sizeof *error, MPI_BYTE, first, team->comm);
    }
    return error->status;
}

void wpg_team_sum(const wpg_team *team, uint64_t *values, size_t count) {
    reduce(team, values, count, MPI_UINT64_T, MPI_SUM);
}

void wpg_team_max(const wpg_team *team, double *values, size_t count) {
    reduce(team, values, count, MPI_DOUBLE, MPI_MAX);
}

void wpg_team_add(const wpg_team *team, double *values, size_t count) {
    reduce(team, values, count, MPI_DOUBLE, MPI_SUM);
}

void wpg_team_broadcast(const wpg_team *team, void *bytes, size_t size) {
    if (team->size > 1) {
        MPI_Bcast(bytes, (int)size, MPI_BYTE, 0, team->comm);
    }
}

uint64_t wpg_team_offset(const wpg_team *team, uint64_t value, uint64_t *total) {
    uint64_t through = value;
    if (team->size > 1) {
        MPI_Scan(&value, &through, 1, MPI_UINT64_T, MPI_SUM, team->comm);
    }
    *total = value;
    wpg_team_sum(team, total, 1);
    return through - value;
}

wpg_status wpg_team_gather(const wpg_team *team, int64_t **values, size_t *count,
                           wpg_error *error) {
    if (team->size == 1) {
        return WPG_OK;
    }
    const bool leads = team->rank == 0;
    uint64_t total = 0;
    const int start = (int)wpg_team_offset(team, *count, &total), size = (int)*count;
    int *sizes = leads ? calloc(2 * (size_t)team->size, sizeof *sizes) : NULL;
    const bool ready = !leads || (sizes && total <= INT_MAX && WPG_RESIZE(*values, total));
    const wpg_status status = wpg_team_agree(team, ready ? WPG_OK : wpg_fail_memory(error), error);
    if (status == WPG_OK) {
        int *starts = sizes ? sizes + team->size : NULL;
        MPI_Gather(&size, 1, MPI_INT, sizes, 1, MPI_INT, 0, team->comm);
        MPI_Gather(&start, 1, MPI_INT, starts, 1, MPI_INT, 0, team->comm);
        MPI_Gatherv(leads ? MPI_IN_PLACE : *values, size, MPI_INT64_T, *values, sizes, starts,
                    MPI_INT64_T, 0, team->comm);
        *count = leads ? total : 0;
    }
    free(sizes);
    return status;
}

uint64_t wpg_team_block(const wpg_team *team, uint64_t total, int rank) {
    WPG_ASSERT(team->size > 0 && rank >= 0 && rank <= team->size);
    const uint64_t size = (uint64_t)team->size, before = (uint64_t)rank, extra = total % size;
    return before * (total / size) + (before < extra ? before : extra);
}

wpg_team wpg_team_first(const wpg_team *team, int most) {
    wpg_team part = *team;
    if (team->size > most) {
        MPI_Comm_split(team->comm, team->rank < most ? 0 : MPI_UNDEFINED, 0, &part.comm);
        part.size = team->rank < most ? most : 0;
    }
    return part;
}

void wpg_team_leave(const wpg_team *team, wpg_team *part) {
    if (part->size > 0 && part->size < team->size) {
        MPI_Comm_free(&part->comm);
    }
}

void wpg_abort_ranks(MPI_Comm comm, wpg_status status) {
    const struct timespec for_the_message = {.tv_nsec = 100000000};
    nanosleep(&for_the_message, NULL);
    MPI_Abort(comm, (int)status);
}

void wpg_team_abort(const wpg_team *team, const wpg_error *error) {
    fflush(stdout);
    fprintf(stderr, "wpg: error on rank %d: %s\n", team->rank, error->message);
    if (team->size > 1) {
        wpg_abort_ranks(team->comm, error->status);
    }
    _Exit((int)error->status);
}
