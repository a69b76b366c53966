#include "run/ledger.h"

#include <stdlib.h>
#include <string.h>

#include "support/memory.h"

enum { LONGEST_CYCLE = 10000000 };

void wpg_ledger_release(wpg_ledger *ledger) {
    free(ledger->shards);
    free(ledger->pending);
    *ledger = (wpg_ledger){0};
}

static int64_t common_divisor(int64_t a, int64_t b) {
    for (int64_t rest = a % b; rest != 0; rest = a % b) {
        a = b;
        b = rest;
    }
    return b;
}

int64_t wpg_shard_size(wpg_shard shard, int64_t limit) {
    return (limit - shard.index + shard.count - 1) / shard.count;
}

/* Adds the shard, with its members from `from` up to `to` pending. */
static wpg_status add_shard(wpg_ledger *ledger, wpg_shard shard, int64_t from, int64_t to,
                            wpg_error *error) {
    if (!WPG_RESIZE(ledger->shards, ledger->shard_count + 1) ||
        !WPG_RESIZE(ledger->pending, ledger->pending_count + 1)) {
        return wpg_fail_memory(error);
    }
    ledger->shards[ledger->shard_count++] = shard;
    const int64_t skipped = wpg_shard_size(shard, from),
                  count = wpg_shard_size(shard, to) - skipped;
    if (count > 0) {
        ledger->pending[ledger->pending_count++] =
            (wpg_span){shard.index + skipped * shard.count, count, shard.count};
    }
    return WPG_OK;
}

wpg_status wpg_ledger_adopt(wpg_ledger *ledger, wpg_shard shard, int64_t realisations,
                            wpg_error *error) {
    return add_shard(ledger, shard, 0, realisations, error);
}

static wpg_status refuse_overlap(const wpg_ledger *ledger, wpg_shard shard, const char *path,
                                 wpg_error *error) {
    for (size_t i = 0; i < ledger->shard_count; i++) {
        const wpg_shard held = ledger->shards[i];
        if ((held.index - shard.index) % common_divisor(held.count, shard.count) == 0) {
            return wpg_fail(error, WPG_BAD_INPUT,
                            "the realisations of %s (shard %lld/%lld) overlap those of an earlier "
                            "file (shard %lld/%lld) and would count twice; give each shard once",
                            path, (long long)shard.index, (long long)shard.count,
                            (long long)held.index, (long long)held.count);
        }
    }
    return WPG_OK;
}

wpg_status wpg_ledger_restore(wpg_ledger *ledger, const wpg_reader *reader, int64_t before,
                              int64_t realisations, wpg_error *error) {
    const size_t spans = wpg_reader_length(reader, "state/pending", 0);
    const size_t shards = wpg_reader_length(reader, "state/shards", 0);
    if (!WPG_RESIZE(ledger->pending, ledger->pending_count + spans)) {
        return wpg_fail_memory(error);
    }
    WPG_TRY(wpg_reader_rows(reader, "state/pending", 0, spans, 3,
                            ledger->pending + ledger->pending_count, error));
    ledger->pending_count += spans;
    for (size_t i = 0; i == 0 || i < shards; i++) {
        wpg_shard shard;
        WPG_TRY(wpg_reader_rows(reader, "state/shards", i, 1, 2, &shard, error));
        if (shard.index < 0 || shard.index >= shard.count) {
            return wpg_reader_damaged(reader, "state/shards", error);
        }
        WPG_TRY(refuse_overlap(ledger, shard, wpg_reader_path(reader), error));
        WPG_TRY(add_shard(ledger, shard, before, realisations, error));
    }
    return WPG_OK;
}

wpg_status wpg_ledger_missing(const wpg_ledger *ledger, wpg_shard **missing, size_t *count,
                              wpg_error *error) {
    int64_t cycle = 1;
    for (size_t i = 0; i < ledger->shard_count; i++) {
        cycle *= ledger->shards[i].count / common_divisor(cycle, ledger->shards[i].count);
        if (cycle > LONGEST_CYCLE) {
            return wpg_fail(error, WPG_BAD_INPUT,
                            "these shards are cut in too many ways; use one N in --shard I/N");
        }
    }
    wpg_shard *list = calloc((size_t)cycle + 1, sizeof *list);
    if (!list) {
        return wpg_fail_memory(error);
    }
    for (size_t i = 0; i < ledger->shard_count; i++) {
        for (int64_t k = ledger->shards[i].index; k < cycle; k += ledger->shards[i].count) {
            list[k].count = cycle;
        }
    }
    *count = 0;
    for (int64_t k = 0; k < cycle; k++) {
        if (list[k].count == 0) {
            list[(*count)++] = (wpg_shard){k, cycle};
        }
    }
    *missing = list;
    return WPG_OK;
}

void wpg_ledger_unite(wpg_ledger *ledger) {
    ledger->shards[0] = (wpg_shard){0, 1};
    ledger->shard_count = 1;
}

int64_t wpg_ledger_pending(const wpg_ledger *ledger) {
    int64_t total = 0;
    for (size_t i = 0; i < ledger->pending_count; i++) {
        total += ledger->pending[i].count;
    }
    return total;
}

void wpg_ledger_share(wpg_ledger *ledger, const wpg_team *team) {
    const uint64_t total = (uint64_t)wpg_ledger_pending(ledger);
    int64_t from = (int64_t)wpg_team_block(team, total, team->rank);
    int64_t to = (int64_t)wpg_team_block(team, total, team->rank + 1);
    size_t kept = 0;
    for (size_t i = 0; i < ledger->pending_count; i++) {
        const wpg_span span = ledger->pending[i];
        const int64_t start = from > 0 ? from : 0, end = to < span.count ? to : span.count;
        if (start < end) {
            ledger->pending[kept++] =
                (wpg_span){span.first + start * span.stride, end - start, span.stride};
        }
        from -= span.count;
        to -= span.count;
    }
    ledger->pending_count = kept;
}

int64_t wpg_ledger_take(wpg_ledger *ledger) {
    if (ledger->pending_count == 0) {
        return -1;
    }
    wpg_span *span = ledger->pending;
    const int64_t realisation = span->first;
    span->first += span->stride;
    if (--span->count == 0) {
        memmove(span, span + 1, --ledger->pending_count * sizeof *span);
    }
    return realisation;
}

void wpg_ledger_store(const wpg_ledger *ledger, const wpg_team *team, wpg_document *document) {
    uint64_t total = 0;
    const uint64_t first = wpg_team_offset(team, ledger->pending_count, &total);
    wpg_document_add(document,
                     &(wpg_dataset){.name = "state/pending",
                                    .long_name = "realisations not started: first, count, stride",
                                    .type = WPG_INTEGER,
                                    .axis_count = 2,
                                    .shape = {total, 3},
                                    .first = first,
                                    .count = ledger->pending_count,
                                    .values = ledger->pending});
    wpg_document_add(document, &(wpg_dataset){.name = "state/shards",
                                              .long_name = "shards held: I, N",
                                              .type = WPG_INTEGER,
                                              .axis_count = 2,
                                              .shape = {ledger->shard_count, 2},
                                              .count = team->rank == 0 ? ledger->shard_count : 0,
                                              .values = ledger->shards});
}
