/* Kick-drift-kick time evolution. */
#ifndef WPG_STEPPER_H
#define WPG_STEPPER_H

#include "wpg/gas.h"
#include "wpg/model.h"

WPG_BEGIN_PUBLIC

/* A run of equal steps: an opening half kick at t if `opens`, then `steps` times a drift and a
 * kick, the last kick being half if `closes`. So a long interval can be cut into legs at no cost,
 * and rapidities are those of the time reached only after a leg that closes. Each kick of length h
 * adds h * sum(dV/dt) to the gas's work. Without any force or c(t), dt may be as long as one
 * likes. A coupling is that of the time reached after every leg, and its work is added alike. */
typedef struct {
    double t, dt;
    int64_t steps;
    bool opens, closes;
    bool anonymous; /* nobody needs labels or laps: they may come back as any valid ones */
} wpg_leg;

/* Scratch space for one caller at a time. It remembers nothing between calls. */
typedef struct wpg_stepper wpg_stepper;

/* Picks the algorithm from the model and the typical number of `packets` alone. `threads` share the
 * work of one realisation. Copies `model`, whose members must outlive the result. */
wpg_stepper *wpg_stepper_new(const wpg_model *model, double packets, int threads, wpg_error *error);
void wpg_stepper_free(wpg_stepper *stepper);

/* How many realisations one call advances for the price of one. */
size_t wpg_stepper_lanes(const wpg_stepper *stepper);
const char *wpg_stepper_name(const wpg_stepper *stepper);

/* Advances 1 to wpg_stepper_lanes settled gases and leaves them settled. The bits of each depend on
 * that gas and the leg alone: not on its lane, its companions or the threads. A gas that turns
 * non-finite is no error here and harms no other; wpg_gas_is_finite then says so. */
wpg_status wpg_stepper_advance(wpg_stepper *stepper, wpg_gas *const *gases, size_t count,
                               const wpg_leg *leg, wpg_error *error);

WPG_END_PUBLIC

#endif
