/* What a sudden switch does to a gas, and the work that it takes. */
#include "gas/switches.h"

#include "force/potentials.h"
#include "gas/by_species.h"
#include "gas/spread.h"
#include "support/sizes.h"
#include "support/stop.h"

static wpg_event first_from(const wpg_switch *switches, size_t count, double t) {
    size_t first = 0;
    for (size_t end = count; first < end;) {
        const size_t middle = (first + end) / 2;
        if (switches[middle].before < t) {
            first = middle + 1;
        } else {
            end = middle;
        }
    }
    return first < count ? (wpg_event){switches[first].before, switches[first].after, first}
                         : (wpg_event){.before = INFINITY};
}

static wpg_event next_switch(const void *model, double t) {
    const wpg_switch *switches = NULL;
    const size_t count = wpg_potential_switches(((const wpg_model *)model)->potential, &switches);
    return first_from(switches, count, t);
}

/* The sum over the packets of V h just after the switch less V h just before. */
static wpg_status add_work(void *context, wpg_event at, wpg_gas *gas, wpg_random *random,
                           wpg_error *error) {
    (void)random;
    const wpg_model *model = context;
    const wpg_potential *potential = model->potential;
    enum { BLOCK = 256 }; /* a choice: few calls of the potential, and 6 KiB of stack */
    double before[BLOCK], after[BLOCK], charges[BLOCK];
    for (size_t first = 0; first < gas->count && !wpg_stop_is_due(); first += BLOCK) {
        const size_t count = smaller(gas->count - first, BLOCK);
        wpg_potential_values(potential, at.before, count, gas->x + first, before);
        wpg_potential_values(potential, at.after, count, gas->x + first, after);
        wpg_packet_charges(model->charge, model->kernel, count, gas->theta + first,
                           gas->species + first, charges, NULL);
        for (size_t i = 0; i < count; i++) {
            gas->work += (after[i] - before[i]) * charges[i];
        }
    }
    return wpg_stop_or(WPG_OK, error);
}

wpg_event_source wpg_switch_events(const wpg_model *model) {
    const wpg_potential *potential = model->potential;
    const wpg_switch *switches = NULL;
    if (!potential || wpg_potential_switches(potential, &switches) == 0) {
        return (wpg_event_source){0};
    }
    return (wpg_event_source){next_switch, add_work, (void *)model, potential->only_kinks};
}

static wpg_event next_change(const void *coupling, double t) {
    const wpg_switch *switches = NULL;
    const size_t count = wpg_coupling_switches(coupling, &switches);
    return first_from(switches, count, t);
}

/* As wpg_clusters_rescale. */
static wpg_status rescale(void *coupling, wpg_event at, wpg_gas *gas, wpg_random *random,
                          wpg_error *error) {
    (void)random, (void)error;
    const double factor =
        wpg_coupling_at(coupling, at.after) / wpg_coupling_at(coupling, at.before);
    for (size_t i = 0; factor != 1 && i < gas->count;) {
        const wpg_spread spread = wpg_cluster_spread(gas, i);
        gas->work += 0.5 * (factor * factor - 1) * spread.squares;
        for (; i < spread.end; i++) {
            gas->theta[i] = spread.mean + (gas->theta[i] - spread.mean) * factor;
            gas->y[i] = gas->x[i] + (gas->y[i] - gas->x[i]) / factor;
        }
    }
    return WPG_OK;
}

wpg_event_source wpg_coupling_events(const wpg_coupling *coupling) {
    const wpg_switch *switches = NULL;
    if (!coupling || wpg_coupling_switches(coupling, &switches) == 0) {
        return (wpg_event_source){0};
    }
    return (wpg_event_source){next_change, rescale, (void *)coupling, false};
}
