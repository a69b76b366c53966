/* What a wpg_coupling holds, for the checks of dt, and the kernel that it makes. */
#ifndef WPG_MODEL_COUPLING_LAYOUT_H
#define WPG_MODEL_COUPLING_LAYOUT_H

#include "formula/evaluate.h"
#include "formula/interval.h"
#include "model/lieb_liniger.h"
#include "wpg/coupling.h"

struct wpg_coupling {
    wpg_formula *c;         /* with its slope */
    wpg_formula *logarithm; /* of c, whose changes are what the gas feels */
    double t_end;
    wpg_switch *switches;
    size_t switch_count;
    wpg_interval blind; /* times that could not be searched for switches; else 0 to 0 */
};

/* The kernel at time t, from that of t = 0. `coupling` may be NULL. */
static inline wpg_kernel wpg_kernel_at(const wpg_kernel *first, const wpg_coupling *coupling,
                                       double t) {
    return coupling ? wpg_lieb_liniger_with(first, wpg_coupling_at(coupling, t)) : *first;
}

#endif
