/* The ranks that work on one file. */
#ifndef WPG_FILE_TEAM_H
#define WPG_FILE_TEAM_H

#include <mpi.h>
#include <stddef.h>
#include <stdint.h>

#include "wpg/error.h"

typedef struct {
    MPI_Comm comm;
    int rank, size;
} wpg_team;

/* The kinds of message between two ranks. */
enum { WPG_TAG_SUMS, WPG_TAG_WORK_WANTED, WPG_TAG_WORK_GIVEN };

/* A team of one makes no MPI call, so programs that never start MPI can use it. */
static inline wpg_team wpg_team_alone(void) { return (wpg_team){MPI_COMM_NULL, 0, 1}; }

/* Collective. Gives every rank the status and the error of the first rank that failed. */
wpg_status wpg_team_agree(const wpg_team *team, wpg_status status, wpg_error *error);

/* Collective. In place; sums wrap around. */
void wpg_team_sum(const wpg_team *team, uint64_t *values, size_t count);
void wpg_team_broadcast(const wpg_team *team, void *bytes, size_t size);

/* Collective. The sum of `value` over the ranks before this one, and over all. */
uint64_t wpg_team_offset(const wpg_team *team, uint64_t value, uint64_t *total);

/* Collective. Appends the other ranks' values to those of the first, and leaves them with none. */
wpg_status wpg_team_gather(const wpg_team *team, int64_t **values, size_t *count, wpg_error *error);

/* Where the block of `rank` starts when `total` items are shared out; `rank` may equal the size.
 * Earlier ranks get the larger blocks. */
uint64_t wpg_team_block(const wpg_team *team, uint64_t total, int rank);

/* Collective. In place. */
void wpg_team_max(const wpg_team *team, double *values, size_t count);
void wpg_team_add(const wpg_team *team, double *values, size_t count);

/* Collective. The first `most` ranks as a team of their own; the others get a size of 0. */
wpg_team wpg_team_first(const wpg_team *team, int most);
void wpg_team_leave(const wpg_team *team, wpg_team *part);

/* MPI_Abort after a pause, without which a launcher may drop what was just printed. */
void wpg_abort_ranks(MPI_Comm comm, wpg_status status);

/* For a failure after which neither MPI nor HDF5 can be trusted: prints it and ends every rank. */
_Noreturn void wpg_team_abort(const wpg_team *team, const wpg_error *error);

#endif
