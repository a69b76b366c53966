/* The currents and charges of the hydrodynamic solver, against formulas that share no code with it,
 * and its limit on work. */
#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>

#include "hydro/current.h"
#include "hydro/output/charge_weights.h"
#include "rod_checks.h"
#include "support/memory.h"

enum { NX = 48, N = 96, PLACE = 13 };

static const wpg_hydro_grid GRID = {{0, 2 * M_PI, NX}, {-6, 6, N}, .copies = 1};
static const double STEP = 12.0 / N;

static double theta_at(int j) { return -6 + (j + 0.5) * STEP; }

/* Two beams whose weights and velocities vary differently. */
static double rho_at(double x, double theta) {
    return (0.08 + 0.03 * sin(x)) * exp(-pow(theta - 1 - 0.3 * cos(x), 2)) +
           (0.06 + 0.02 * cos(x + 1)) * exp(-1.5 * pow(theta + 1, 2));
}

typedef struct {
    double rho[N], slope[N];
    double velocity[N], diffused[N]; /* from the solver: v_eff and D d_x rho */
} column;

static void find_flux(wpg_current_spec spec, double *result) {
    const wpg_mesh mesh = wpg_mesh_of(&GRID);
    const size_t size = wpg_mesh_size(&mesh);
    double *rho = wpg_allocate(3 * size, sizeof *rho);
    for (int j = 0; j < N; j++) {
        for (int i = 0; i < NX; i++) {
            rho[wpg_mesh_row(&mesh, j) + i] = rho_at(wpg_mesh_x(&mesh, i), theta_at(j));
        }
        wpg_mesh_wrap(&mesh, rho + wpg_mesh_row(&mesh, j));
    }
    wpg_error error;
    wpg_pace pace;
    wpg_current *current = wpg_current_new(&mesh, &spec, 0, &error);
    assert_true(wpg_current_find(current, rho, 0, rho + size, rho + 2 * size, &pace));
    for (int j = 0; j < N; j++) {
        result[j] = rho[size + wpg_mesh_row(&mesh, j) + PLACE];
    }
    wpg_current_free(current);
    free(rho);
}

static column solve(wpg_kernel_spec kernel_spec, wpg_statistics statistics, bool general) {
    wpg_error error;
    wpg_kernel *kernel = wpg_kernel_new(&kernel_spec, &error);
    const double x = wpg_bins_centre(&GRID.x, PLACE);
    column c;
    find_flux((wpg_current_spec){kernel, statistics, WPG_EULER, general, 0, false}, c.velocity);
    find_flux((wpg_current_spec){kernel, statistics, WPG_NAVIER_STOKES, general, 0, false},
              c.diffused);
    for (int j = 0; j < N; j++) {
        c.rho[j] = rho_at(x, theta_at(j));
        c.slope[j] = (rho_at(x + 1e-5, theta_at(j)) - rho_at(x - 1e-5, theta_at(j))) / 2e-5;
        c.diffused[j] = 2 * (c.velocity[j] - c.diffused[j]);
        c.velocity[j] /= c.rho[j];
    }
    wpg_kernel_free(kernel);
    return c;
}

static void assert_same_curve(const double *values, const double *expected, double tolerance) {
    double largest = 0, worst = 0;
    for (int j = 0; j < N; j++) {
        largest = fmax(largest, fabs(expected[j]));
        worst = fabs(values[j] - expected[j]) <= worst ? worst : fabs(values[j] - expected[j]);
    }
    assert_close(worst / largest, 0, tolerance);
}

static void both_paths_give_the_closed_form_for_rods(void **state) {
    (void)state;
    for (int k = 0; k < 4; k++) {
        const double a = k % 2 ? 1.5 : -2;
        const wpg_kernel_spec rods = {WPG_KERNEL_HARD_RODS, .a = a};
        const column c = solve(rods, WPG_CLASSICAL, k / 2);
        double room = 1, expected[N] = {0};
        for (int j = 0; j < N; j++) {
            room += a * STEP * c.rho[j];
        }
        for (int j = 0; j < N; j++) {
            for (int m = 0; m < N; m++) {
                expected[j] += a * a / room * STEP * fabs(theta_at(j) - theta_at(m)) *
                               (c.rho[m] * c.slope[j] - c.rho[j] * c.slope[m]);
            }
        }
        assert_same_curve(c.diffused, expected, 1e-7);
        assert_same_curve(solve(rods, WPG_FERMI, k / 2).diffused,
                          solve(rods, WPG_FERMI, !(k / 2)).diffused, 1e-7);
    }
}

static double lieb_liniger(int j, int m) { return 2 / (1 + pow(theta_at(j) - theta_at(m), 2)); }

/* D = R^-1 (diagonal of w - W) R / (rho_T rho_T'), with R = 1 - n K inverted outright. */
static void lieb_liniger_equals_the_operator_built_from_matrices(void **state) {
    (void)state;
    const column c = solve((wpg_kernel_spec){WPG_KERNEL_LIEB_LINIGER, .c = 1}, WPG_FERMI, true);
    static double r[N][N], inverse[N][N], phi[N][N], dressed[N][N];
    double total[N], n[N], rotated[N] = {0}, v[N] = {0}, inner[N] = {0}, expected[N] = {0};
    for (int j = 0; j < N; j++) {
        total[j] = 1 / (2 * M_PI);
        for (int m = 0; m < N; m++) {
            phi[j][m] = lieb_liniger(j, m) / (2 * M_PI);
            total[j] += phi[j][m] * STEP * c.rho[m];
        }
        n[j] = c.rho[j] / total[j];
        for (int m = 0; m < N; m++) {
            r[j][m] = (j == m) - n[j] * phi[j][m] * STEP;
            rotated[j] += r[j][m] * c.slope[m];
        }
    }
    gsl_matrix_view views[] = {
        gsl_matrix_view_array(*r, N, N), gsl_matrix_view_array(*inverse, N, N),
        gsl_matrix_view_array(*phi, N, N), gsl_matrix_view_array(*dressed, N, N)};
    gsl_permutation *order = gsl_permutation_alloc(N);
    gsl_linalg_LU_decomp(&views[0].matrix, order, &(int){0});
    gsl_linalg_LU_invert(&views[0].matrix, order, &views[1].matrix);
    gsl_permutation_free(order);
    gsl_blas_dgemm(CblasNoTrans, CblasNoTrans, 1, &views[2].matrix, &views[1].matrix, 0,
                   &views[3].matrix);
    for (int k = 0; k < N * N; k++) {
        v[k / N] += inverse[k % N][k / N] * theta_at(k % N) / (2 * M_PI * total[k / N]);
    }
    for (int k = 0; k < N * N; k++) {
        const int j = k / N, m = k % N;
        const double rate = STEP * pow(dressed[j][m], 2) * fabs(v[j] - v[m]) / total[j];
        inner[j] += rate * (c.rho[m] * (1 - n[m]) * rotated[j] / total[j] -
                            c.rho[j] * (1 - n[j]) * rotated[m] / total[m]);
    }
    for (int k = 0; k < N * N; k++) {
        expected[k / N] += inverse[k / N][k % N] * inner[k % N];
    }
    assert_same_curve(c.velocity, v, 1e-6);
    assert_same_curve(c.diffused, expected, 1e-5);
}

static void packets_are_carried_by_the_momentum_alone(void **state) {
    (void)state;
    for (int k = 0; k < 4; k++) {
        const wpg_kernel_spec kernel = {k % 2 ? WPG_KERNEL_TODA : WPG_KERNEL_LIEB_LINIGER,
                                        .c = 0.02};
        const column c = solve(kernel, k / 2 ? WPG_FERMI : WPG_CLASSICAL, true);
        double drift = 0, carried = 0, size = 0;
        for (int j = 0; j < N; j++) {
            drift += STEP * c.rho[j] * (c.velocity[j] - theta_at(j));
            carried += c.diffused[j];
            size += fabs(c.diffused[j]);
        }
        assert_close(drift, 0, 1e-6);
        assert_close(carried / size, 0, 1e-10);
    }
}

static void work_is_limited_only_when_asked(void **state) {
    (void)state;
    static const char input[] = "[model]\nkernel = 'hard-rods'\na = -1\n[system]\nring = 10\n"
                                "[initial]\ntemperature = 1\ndensity = 0.1\n[time]\nend = 1e8\n";
    wpg_error error;
    wpg_system system;
    wpg_settings *settings = wpg_settings_parse("in", input, sizeof input - 1, NULL, 0, &error);
    assert_non_null(settings);
    assert_int_equal(wpg_system_build(&system, settings, &error), WPG_OK);
    assert_null(
        wpg_hydro_new_within(settings, &system, WPG_EULER, 1e9, WPG_HYDRO_MOST_WORK, &error));
    wpg_hydro *hydro = wpg_hydro_new(settings, &system, WPG_EULER, 1e9, &error);
    assert_non_null(hydro);
    assert_true(wpg_hydro_work_of(hydro) > WPG_HYDRO_MOST_WORK);
    wpg_hydro_free(hydro);
    wpg_system_release(&system);
    wpg_settings_free(settings);
}

/* The integral of the charge times exp(-(theta - 1)^2); NaN if that is refused. */
static double charge_of_beam(const char *text, wpg_error *error) {
    static wpg_measure_spec measure = {.charges.count = 1};
    wpg_formula *formula = wpg_formula_new(&(wpg_formula_source){text, "measure.charges.h", NULL},
                                           (const char *[]){"theta", NULL}, error);
    measure.charges.items[0].formula = formula;
    double rho[N], sum = 0;
    for (int j = 0; j < N; j++) {
        rho[j] = exp(-pow(theta_at(j) - 1, 2));
    }
    wpg_charge_weights weights;
    const bool found =
        wpg_charge_weights_set(&weights, &measure, WPG_FIRST_NAMED, &GRID.theta, error) == WPG_OK &&
        wpg_charge_weights_check(&weights, rho, 0, error) == WPG_OK;
    for (int j = 0; found && j < N; j++) {
        sum += STEP * weights.values[j] * rho[j];
    }
    wpg_charge_weights_release(&weights);
    wpg_formula_free(formula);
    return found ? sum : NAN;
}

static void charges_that_jump_or_are_narrow_are_integrated_in_full(void **state) {
    (void)state;
    const double root = sqrt(M_PI);
    const struct {
        const char *text;
        double value;
    } cases[] = {
        {"theta^2", 1.5 * root},
        {"(theta > 0.3)*(theta <= 1.77)", root / 2 * (erf(0.77) + erf(0.7))},
        {"(abs(theta - 1.01) < 1e-5)/2e-5", exp(-1e-4)},
        {"1e4*exp(-(1e4*(theta - 0.51))^2)", root * exp(-0.49 * 0.49)},
        {"abs(theta - 1)", 1},
        {"sqrt(abs(theta - 1))", tgamma(0.75)},
        {"floor(theta)", root / 2},
        {"1 + cos(300*theta)", root},
        {"sin(theta - 1)/(theta - 1)", M_PI * erf(0.5)},
        {"sqrt(theta + 4)^2", 5 * root},
        {"(theta + 4.5)^2/(theta + 4.5)^4*(theta + 4.5)^2", root},
    };
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        wpg_error error;
        const double value = charge_of_beam(cases[k].text, &error);
        if (!(fabs(value / cases[k].value - 1) < 2e-7)) {
            fail_msg("%s gives %.10g for %.10g", cases[k].text, value, cases[k].value);
        }
    }
}

static void charges_that_cannot_be_integrated_are_refused(void **state) {
    (void)state;
    const char *const cases[][2] = {{"sqrt(theta)", "not finite"},
                                    {"1/(theta - 0.7)", "not finite"},
                                    {"log(abs(theta - 0.0625))", "not finite"},
                                    {"cos(1e5*theta)", "too many"}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        wpg_error error;
        assert_true(isnan(charge_of_beam(cases[k][0], &error)));
        assert_int_equal(error.status, WPG_BAD_INPUT);
        assert_non_null(strstr(error.message, cases[k][1]));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_paths_give_the_closed_form_for_rods),
        cmocka_unit_test(lieb_liniger_equals_the_operator_built_from_matrices),
        cmocka_unit_test(packets_are_carried_by_the_momentum_alone),
        cmocka_unit_test(charges_that_jump_or_are_narrow_are_integrated_in_full),
        cmocka_unit_test(charges_that_cannot_be_integrated_are_refused),
        cmocka_unit_test(work_is_limited_only_when_asked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
