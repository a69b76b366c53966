/* One cluster at a time, for measurements; the stepper has its own vector loops. */
#include "gas/velocity.h"

#include "gas/spread.h"
#include "model/models.h"

double wpg_cluster_velocity(const wpg_model *model, double t, const wpg_gas *gas, size_t head) {
    const wpg_kernel *kernel = model->kernel;
    const bool coupled = model->charge && model->potential;
    if (wpg_kernel_is_galilean(kernel) && !coupled) {
        return wpg_cluster_spread(gas, head).mean;
    }
    double potential = 0, flux = 0, mass = 0;
    if (coupled) {
        wpg_potential_values(model->potential, t, 1, gas->x + head, &potential);
    }
    for (size_t i = head, end = wpg_cluster_end(gas, head); i < end; i++) {
        double weight = 0, energy_slope = 0, charge = 0, charge_slope = 0;
        wpg_bare_slopes(&kernel->species[gas->species[i]], 1, gas->theta + i, &weight,
                        &energy_slope);
        if (coupled) {
            wpg_potential_charge_values(model->charge, kernel, gas->species[i], 1, gas->theta + i,
                                        &charge, &charge_slope);
        }
        flux += energy_slope + potential * charge_slope;
        mass += weight;
    }
    return flux / mass;
}
