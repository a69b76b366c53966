/* Two Lieb-Liniger packets meet, and each comes out behind its free path by the shift a(2) = 0.4.
 */
#include <stdio.h>
#include <wpg/stepper.h>

int main(void) {
    wpg_error error = {0};
    wpg_gas gas = {0}, *gases[] = {&gas};
    wpg_kernel *kernel =
        wpg_kernel_new(&(wpg_kernel_spec){WPG_KERNEL_LIEB_LINIGER, .c = 1}, &error);
    wpg_stepper *stepper =
        kernel ? wpg_stepper_new(&(wpg_model){.kernel = kernel}, 2, 1, &error) : NULL;
    const wpg_leg leg = {.dt = 10, .steps = 1, .opens = true, .closes = true};
    if (stepper && !wpg_gas_append(&gas, -5, 1, &error) && !wpg_gas_append(&gas, 5, -1, &error) &&
        !wpg_stepper_advance(stepper, gases, 1, &leg, &error)) {
        printf("x = %g and %g\n", gas.x[0], gas.x[1]);
    }
    fputs(error.message, stderr);
    wpg_gas_release(&gas);
    wpg_stepper_free(stepper);
    wpg_kernel_free(kernel);
    return (int)error.status;
}
