/* The spread of theta within a cluster, which is what a Lieb-Liniger coupling acts on. */
#ifndef WPG_GAS_SPREAD_H
#define WPG_GAS_SPREAD_H

#include "wpg/gas.h"

typedef struct {
    size_t end;           /* of the cluster */
    double mean, squares; /* of its theta: the mean, and the sum of (theta - mean)^2 */
} wpg_spread;

/* Of the cluster that starts at `head`. */
static inline wpg_spread wpg_cluster_spread(const wpg_gas *gas, size_t head) {
    wpg_spread spread = {head + 1, 0, 0};
    for (; spread.end < gas->count && gas->joined[spread.end]; spread.end++) {
        spread.mean += gas->theta[spread.end] - gas->theta[head];
    }
    spread.mean = gas->theta[head] + spread.mean / (double)(spread.end - head);
    for (size_t i = head; i < spread.end; i++) {
        spread.squares += (gas->theta[i] - spread.mean) * (gas->theta[i] - spread.mean);
    }
    return spread;
}

#endif
