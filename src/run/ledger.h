/* Which realisations a file answers for, and which of those have not been started. Shard I of N has
 * the numbers that leave I when divided by N, so raising the total only adds to each shard. */
#ifndef WPG_RUN_LEDGER_H
#define WPG_RUN_LEDGER_H

#include "file/reader.h"

typedef struct {
    int64_t index, count;
} wpg_shard;

/* How many of its realisations lie below `limit`. */
int64_t wpg_shard_size(wpg_shard shard, int64_t limit);

/* The realisations first, first + stride, ... */
typedef struct {
    int64_t first, count, stride;
} wpg_span;

/* Starts zeroed. */
typedef struct {
    wpg_shard *shards;
    size_t shard_count;
    wpg_span *pending;
    size_t pending_count;
} wpg_ledger;

void wpg_ledger_release(wpg_ledger *ledger);

/* Takes on a shard of which nothing below `realisations` has been started. */
wpg_status wpg_ledger_adopt(wpg_ledger *ledger, wpg_shard shard, int64_t realisations,
                            wpg_error *error);

/* Adds a file's ledger, written for `before` realisations, extended to `realisations`. Refuses one
 * whose shards overlap those held. */
wpg_status wpg_ledger_restore(wpg_ledger *ledger, const wpg_reader *reader, int64_t before,
                              int64_t realisations, wpg_error *error);

/* The shards that would complete those held, in an array that the caller frees. */
wpg_status wpg_ledger_missing(const wpg_ledger *ledger, wpg_shard **missing, size_t *count,
                              wpg_error *error);

/* Call when none is missing: lists the shards as the one shard 0/1. */
void wpg_ledger_unite(wpg_ledger *ledger);

/* Keeps this rank's block of the pending realisations. */
void wpg_ledger_share(wpg_ledger *ledger, const wpg_team *team);

int64_t wpg_ledger_pending(const wpg_ledger *ledger);

/* Removes one pending realisation and gives its number, or -1 if there is none. */
int64_t wpg_ledger_take(wpg_ledger *ledger);

/* Collective. The document borrows the ledger. */
void wpg_ledger_store(const wpg_ledger *ledger, const wpg_team *team, wpg_document *document);

#endif
