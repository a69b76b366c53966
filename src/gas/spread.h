/* The spread of theta within a cluster, which is what a Lieb-Liniger coupling acts on. */
#ifndef WPG_GAS_SPREAD_H
#define WPG_GAS_SPREAD_H

#include "gas/columns.h"

typedef struct {
    size_t end;           /* of the cluster */
    double mean, squares; /* of its theta: the mean, and the sum of (theta - mean)^2 */
} wpg_spread;

/* Of the cluster that starts at `head`. */
static inline wpg_spread wpg_cluster_spread(const wpg_gas *gas, size_t head) {
    wpg_spread spread = {wpg_cluster_end(gas, head), 0, 0};
    for (size_t i = head + 1; i < spread.end; i++) {
        spread.mean += gas->theta[i] - gas->theta[head];
    }
    spread.mean = gas->theta[head] + spread.mean / (double)(spread.end - head);
    for (size_t i = head; i < spread.end; i++) {
        spread.squares += (gas->theta[i] - spread.mean) * (gas->theta[i] - spread.mean);
    }
    return spread;
}

#endif
