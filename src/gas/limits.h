/* Which models packets can follow, and which of them need weights. */
#ifndef WPG_GAS_LIMITS_H
#define WPG_GAS_LIMITS_H

#include "model/models.h"
#include "wpg/model.h"

/* Whether a packet's velocity is anything but its theta. */
static inline bool wpg_model_is_weighted(const wpg_model *model) {
    return !wpg_kernel_is_galilean(model->kernel) || (model->charge && model->potential);
}

/* Whether the special steppers for rods apply. */
static inline bool wpg_model_steps_rods(const wpg_model *model) {
    return wpg_kernel_is_hard_rods(model->kernel) && !wpg_model_is_weighted(model);
}

/* Refuses, with the key and the cure, a model that no stepper follows rightly. */
wpg_status wpg_packets_check_model(const wpg_model *model, wpg_error *error);

/* A change of theta that alters p' by less than a sixteenth, wherever it was probed. May be 0. */
double wpg_gentle_change(const wpg_kernel *kernel);

#endif
