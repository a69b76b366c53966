/* Prints the result of wpg_thermo, as a table or as JSON, from one list of its quantities. */
#include <stdio.h>
#include <string.h>

#include "cli/thermo_result.h"
#include "input/record.h"
#include "input/units/units.h"
#include "model/models.h"
#include "model/statistics.h"

enum { N = WPG_BASIC_CHARGES, MATRICES = 5, CHARGE_COLUMNS = 4, CURVES = 6, MOST_SCALARS = 26 };

/* The table's rapidities span all but this share of the packets at each end, in at most so many
 * steps. Choices. */
static const double UNSHOWN = 1e-4, MOST_STEPS = 30;

/* It has no curves for longer strings than this, nor for a species below this share. Choices. */
enum { SHOWN_STRINGS = 3 };
static const double NO_SHARE = 1e-50;

/* `unit` is that with [units]. "h" is the unit of a row's or a column's charge, and "charge" that
 * of a user's formula. */
typedef struct {
    const char *name, *unit, *meaning;
} label;

static const char *const CHARGE_NAMES[N] = {"number", "momentum", "energy"};
static const char *const CHARGE_UNITS[N] = {"1", "um/ms", "nK"};

static const label CHARGE_LABELS[CHARGE_COLUMNS] = {{"density", "charge/um", NULL},
                                                    {"current", "charge/ms", NULL},
                                                    {"susceptibility", "charge^2/um", NULL},
                                                    {"drude", "charge^2*um/ms^2", NULL}};

static const label CURVE_LABELS[CURVES] = {{"theta", "um/ms", NULL},   {"filling", "1", NULL},
                                           {"rho", "ms/um^2", NULL},   {"v_eff", "um/ms", NULL},
                                           {"one_dressed", "1", NULL}, {"weight", "um/ms", NULL}};

static const label SPECIES_DENSITY = {"species_density", "1/um", NULL};

typedef struct {
    label label;
    double value;
} scalar;

typedef struct {
    label label;
    double entries[N][N];
    bool is_slope; /* in T */
} matrix;

/* In the units of the output. */
typedef struct {
    bool has_units;
    scalar scalars[MOST_SCALARS]; /* up to one without a name */
    matrix matrices[MATRICES];
} quantities;

static matrix matrix_of(label name, const double (*entries)[N], double energy, bool is_slope) {
    matrix m = {.label = name, .is_slope = is_slope};
    const double units[N] = {1, 1, energy};
    for (size_t k = 0; k < N; k++) {
        for (size_t l = 0; l < N; l++) {
            m.entries[k][l] = entries[k][l] / (units[k] * units[l]) * (is_slope ? energy : 1);
        }
    }
    return m;
}

static quantities quantities_of(const wpg_thermo_result *r) {
    const wpg_settings *settings = r->settings;
    const wpg_transport_summary *s = &r->summary;
    const wpg_profile *profile = wpg_sampler_profile(r->system.sampler);
    const double energy = wpg_has_units(settings) ? settings->kernel.nanokelvin : 1;
    const double temperature = s->temperature / energy, mu = s->mu / energy;
    const double density = s->densities[WPG_NUMBER_CHARGE];
    const bool kicked = settings->initial.local.bragg != 0;
    const wpg_kernel *kernel = r->system.kernel;
    const bool general = !wpg_kernel_is_galilean(kernel), chain = kernel->kind == WPG_KERNEL_XXZ;
    const bool has_gamma = settings->kernel.kind == WPG_KERNEL_LIEB_LINIGER && density > 0;
    return (quantities){
        wpg_has_units(settings),
        {{{"x", "um", "the place"}, r->x},
         {{"density", "1/um", chain ? "flipped spins per site" : "packets per length"}, density},
         {{"momentum", "1/ms", general ? "p per length" : "theta per length"},
          s->densities[WPG_MOMENTUM_CHARGE]},
         {{"energy", "nK/um", general ? "e per length" : "theta^2/2 per length"},
          s->densities[WPG_ENERGY_CHARGE] / energy},
         {{"pressure", "nK/um",
           chain ? "minus the free energy per site" : "momentum current in the gas's frame"},
          s->pressure / energy},
         {{"entropy", "1/um", "per length"}, s->entropy},
         {{"temperature", "nK", ""}, kicked ? NAN : temperature},
         {{"mu", "nK", "local chemical potential"}, kicked ? NAN : mu},
         {{"temperature_before_pulse", "nK", ""}, kicked ? temperature : NAN},
         {{"mu_before_pulse", "nK", "local chemical potential"}, kicked ? mu : NAN},
         {{"compressibility", "1/(um*nK)", "d density/d mu at fixed T"},
          s->susceptibility_over_temperature[0][0] * energy},
         {{"gamma", "1", "c/density"}, has_gamma ? settings->kernel.c / density : NAN},
         {{"g2", "1", "local pair correlation"}, s->g2},
         {{"fermi_rapidity", "um/ms", "q"}, s->fermi_rapidity},
         {{"sound_velocity", "um/ms", "v_eff at q"}, s->sound_velocity},
         {{"luttinger_parameter", "1", "K, the square of 1^dr at q"}, s->luttinger_parameter},
         {{"particle_current", "1/ms", ""}, s->currents[WPG_NUMBER_CHARGE]},
         {{"momentum_current", "um/ms^2", ""}, s->currents[WPG_MOMENTUM_CHARGE]},
         {{"energy_current", "nK/ms", ""}, s->currents[WPG_ENERGY_CHARGE] / energy},
         {{"transfer_variance_rate", "1/ms",
           chain ? "Var(flipped spins through a cut)/t" : "Var(packets through a cut)/t"},
          s->transfer_variance_rate},
         {{"number", "1", "mean N of the whole gas, before any remove"},
          wpg_profile_number(profile)},
         {{"global_mu", "nK", "of the whole gas: mu + V"}, wpg_profile_mu(profile) / energy},
         {{"error", "1", "estimated relative error"}, r->error},
         {{chain ? "magnetisation" : NULL, "1", "1/2 - density"}, 0.5 - density},
         {{chain ? "strings" : NULL, "1", "the longest that is kept"},
          (double)kernel->species_count}},
        {matrix_of((label){"susceptibility", "h*h/um", NULL}, s->susceptibility, energy, false),
         matrix_of((label){"drude", "h*h*um/ms^2", NULL}, s->drude, energy, false),
         matrix_of((label){"onsager", "h*h*um/ms", NULL}, r->onsager.matrix, energy, false),
         matrix_of((label){"susceptibility_over_temperature", "h*h/(um*nK)", NULL},
                   s->susceptibility_over_temperature, energy, true),
         matrix_of((label){"drude_over_temperature", "h*h*um/(ms^2*nK)", NULL},
                   s->drude_over_temperature, energy, true)}};
}

static double charge_column(const wpg_charge_transport *charge, size_t column) {
    return (const double[CHARGE_COLUMNS]){charge->density, charge->current, charge->susceptibility,
                                          charge->drude}[column];
}

static double curve_at(const wpg_thermo_result *r, size_t s, size_t curve, double theta,
                       double weight) {
    const wpg_transport_point p = wpg_transport_species_at(r->transport, s, theta);
    return (const double[CURVES]){
        theta, p.filling, p.rho, p.velocity, p.one_dressed, weight}[curve];
}

static const char *kernel_name(const wpg_thermo_result *r) { return r->system.kernel->type->name; }

static const char *statistics_name(const wpg_thermo_result *r) {
    return wpg_statistics_type_of(r->settings->initial.local.statistics)->name;
}

/* The table. */

enum { NAME_WIDTH = 32, COLUMN_WIDTH = 17 };

static void print_cell(double value) {
    if (isfinite(value)) {
        printf("%*.7g", COLUMN_WIDTH, value + 0.0);
    } else {
        printf("%*s", COLUMN_WIDTH, "-");
    }
}

static void print_heads(const quantities *q, const char *title, const label *labels, size_t count) {
    for (int line = 0; line <= q->has_units; line++) {
        printf("%s%-*s", line ? "" : "\n", *title ? NAME_WIDTH : 0, line ? "" : title);
        for (size_t k = 0; k < count; k++) {
            printf("%*s", COLUMN_WIDTH, line ? labels[k].unit : labels[k].name);
        }
        putchar('\n');
    }
}

static void print_scalars(const quantities *q) {
    for (const scalar *s = q->scalars; s->label.name; s++) {
        if (isnan(s->value)) {
            continue;
        }
        const char *unit = q->has_units && strcmp(s->label.unit, "1") != 0 ? s->label.unit : "";
        printf("%-*s", NAME_WIDTH, s->label.name);
        print_cell(s->value);
        if (*s->label.meaning) {
            printf(" %-*s %s", q->has_units ? 10 : 0, unit, s->label.meaning);
        } else if (*unit) {
            printf(" %s", unit);
        }
        putchar('\n');
    }
}

static void print_matrix(const quantities *q, const matrix *m) {
    printf("\n%-*s", NAME_WIDTH, m->label.name);
    for (size_t l = 0; l < N; l++) {
        printf("%*s", COLUMN_WIDTH, CHARGE_NAMES[l]);
    }
    printf("%s%s\n", q->has_units ? "  in " : "", q->has_units ? m->label.unit : "");
    for (size_t k = 0; k < N; k++) {
        printf("  %-*s", NAME_WIDTH - 2, CHARGE_NAMES[k]);
        for (size_t l = 0; l < N; l++) {
            print_cell(m->entries[k][l]);
        }
        printf("%s%s\n", q->has_units ? "  h in " : "", q->has_units ? CHARGE_UNITS[k] : "");
    }
}

static void print_charges(const wpg_thermo_result *r, const quantities *q) {
    const wpg_named_charges *charges = &r->settings->measure.charges;
    if (charges->count > 0) {
        print_heads(q, "charge", CHARGE_LABELS, CHARGE_COLUMNS);
    }
    for (size_t k = 0; k < charges->count; k++) {
        printf("  %-*s", NAME_WIDTH - 2, charges->items[k].name);
        for (size_t column = 0; column < CHARGE_COLUMNS; column++) {
            print_cell(charge_column(&r->charges[k], column));
        }
        putchar('\n');
    }
}

static void print_species(const wpg_thermo_result *r, const quantities *q) {
    print_heads(q, "species", &SPECIES_DENSITY, 1);
    for (size_t s = 0; s < r->system.kernel->species_count; s++) {
        printf("  %-*zu", NAME_WIDTH - 2, s + 1);
        print_cell(wpg_transport_species_density(r->transport, s));
        putchar('\n');
    }
}

/* At round rapidities, and without the weights. */
static void print_curves(const wpg_thermo_result *r, const quantities *q, size_t s) {
    const double *theta, *weights, density = wpg_transport_species_density(r->transport, s);
    const size_t count = wpg_transport_nodes(r->transport, &theta, &weights);
    const bool minor = r->system.kernel->period > 0 && s >= SHOWN_STRINGS;
    if (count == 0 || minor || !(density > NO_SHARE * r->summary.densities[WPG_NUMBER_CHARGE])) {
        return;
    }
    double ends[2] = {0, 0};
    for (size_t side = 0; side < 2; side++) {
        double passed = 0;
        for (size_t k = 0; k < count && !(passed > UNSHOWN * density); k++) {
            const size_t i = side ? count - 1 - k : k;
            ends[side] = theta[i];
            passed += weights[i] * wpg_transport_species_at(r->transport, s, theta[i]).rho;
        }
    }
    const double least = (ends[1] - ends[0]) / MOST_STEPS, decade = pow(10, ceil(log10(least)));
    const double step = decade / (decade >= 5 * least ? 5 : decade >= 2 * least ? 2 : 1);
    if (r->system.kernel->numbers_species) {
        printf("\nspecies %zu", s + 1);
    }
    print_heads(q, "", CURVE_LABELS, CURVES - 1);
    const double first = floor(ends[0] / step);
    for (int k = 0; first + k <= ceil(ends[1] / step); k++) {
        const double rapidity = (first + k) * step, period = r->system.kernel->period;
        if (period > 0 && fabs(rapidity) > period / 2) {
            continue;
        }
        for (size_t curve = 0; curve < CURVES - 1; curve++) {
            const double value = curve_at(r, s, curve, rapidity, 0);
            const bool is_speed = strcmp(CURVE_LABELS[curve].unit, CURVE_LABELS[0].unit) == 0;
            print_cell(is_speed && fabs(value) < 1e-10 * step ? 0 : value);
        }
        putchar('\n');
    }
}

void wpg_thermo_result_print_table(const wpg_thermo_result *r) {
    const quantities q = quantities_of(r);
    printf("kernel %s, %s statistics; %s\n", kernel_name(r), statistics_name(r),
           q.has_units                                ? "energies in nK, momenta per unit mass"
           : wpg_kernel_is_galilean(r->system.kernel) ? "hbar = m = 1"
                                                      : "hbar = 1, and one_dressed is (p')^dr");
    for (const char *line = r->notes; *line;) {
        const int length = (int)strcspn(line, "\n");
        printf("note: %.*s\n", length, line);
        line += length + (line[length] != '\0');
    }
    putchar('\n');
    print_scalars(&q);
    for (const matrix *m = q.matrices; m < q.matrices + MATRICES; m++) {
        if (!m->is_slope || !isnan(r->summary.sound_velocity)) {
            print_matrix(&q, m);
        }
    }
    print_charges(r, &q);
    if (r->system.kernel->numbers_species) {
        print_species(r, &q);
    }
    for (size_t s = 0; s < r->system.kernel->species_count; s++) {
        print_curves(r, &q, s);
    }
}

/* JSON. */

static const char *comma(size_t index) { return index ? ", " : ""; }

static void put_number(double value) {
    char text[WPG_NUMBER_SIZE] = "null";
    if (isfinite(value)) {
        wpg_format_number(value + 0.0, text);
    }
    fputs(text, stdout);
}

static void put_lines(const char *name, const char *lines) {
    printf("  \"%s\": [%s", name, *lines ? "\"" : "");
    for (const char *c = lines; *c; c++) {
        if (*c == '\n') {
            fputs("\", \"", stdout);
        } else if (*c >= ' ' && *c <= '~') {
            printf("%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
        } else {
            putchar('?');
        }
    }
    printf("%s]", *lines ? "\"" : "");
}

static void put_matrix(const matrix *m) {
    printf("  \"%s\": ", m->label.name);
    if (m->is_slope && isnan(m->entries[0][0])) {
        puts("null,");
        return;
    }
    for (size_t k = 0; k < N; k++) {
        fputs(k ? "], [" : "[[", stdout);
        for (size_t l = 0; l < N; l++) {
            fputs(comma(l), stdout);
            put_number(m->entries[k][l]);
        }
    }
    puts("]],");
}

static void put_charges(const wpg_thermo_result *r) {
    const wpg_named_charges *charges = &r->settings->measure.charges;
    fputs("  \"charges\": {", stdout);
    for (size_t k = 0; k < charges->count; k++) {
        printf("%s\"%s\": {", comma(k), charges->items[k].name);
        for (size_t column = 0; column < CHARGE_COLUMNS; column++) {
            printf("%s\"%s\": ", comma(column), CHARGE_LABELS[column].name);
            put_number(charge_column(&r->charges[k], column));
        }
        putchar('}');
    }
    puts("},");
}

/* The curves run through one species after another, and `species` says whose each point is. */
static void put_species(const wpg_thermo_result *r, size_t points) {
    const size_t count = r->system.kernel->species_count;
    printf("  \"%s\": [", SPECIES_DENSITY.name);
    for (size_t s = 0; s < count; s++) {
        fputs(comma(s), stdout);
        put_number(wpg_transport_species_density(r->transport, s));
    }
    fputs("],\n  \"species\": [", stdout);
    for (size_t i = 0; i < count * points; i++) {
        printf("%s%zu", comma(i), i / points + 1);
    }
    puts("],");
}

static void put_curves(const wpg_thermo_result *r) {
    const double *theta, *weights;
    const size_t count = wpg_transport_nodes(r->transport, &theta, &weights);
    if (r->system.kernel->numbers_species) {
        put_species(r, count);
    }
    for (size_t curve = 0; curve < CURVES; curve++) {
        printf("  \"%s\": [", CURVE_LABELS[curve].name);
        for (size_t i = 0; i < r->system.kernel->species_count * count; i++) {
            fputs(comma(i), stdout);
            put_number(curve_at(r, i / count, curve, theta[i % count], weights[i % count]));
        }
        puts("],");
    }
}

static void put_unit(label name, const char *before) {
    printf("%s\"%s\": \"%s\"", before, name.name, name.unit);
}

static void put_units(const quantities *q, bool numbers_species) {
    if (!q->has_units) {
        puts("  \"units\": null,");
        return;
    }
    printf("  \"units\": {\"h\": [\"%s\", \"%s\", \"%s\"]", CHARGE_UNITS[0], CHARGE_UNITS[1],
           CHARGE_UNITS[2]);
    for (const scalar *s = q->scalars; s->label.name; s++) {
        put_unit(s->label, ", ");
    }
    for (size_t k = 0; k < MATRICES; k++) {
        put_unit(q->matrices[k].label, ", ");
    }
    for (size_t k = 0; k < CURVES; k++) {
        put_unit(CURVE_LABELS[k], ", ");
    }
    if (numbers_species) {
        put_unit(SPECIES_DENSITY, ", ");
    }
    for (size_t k = 0; k < CHARGE_COLUMNS; k++) {
        put_unit(CHARGE_LABELS[k], k ? ", " : ", \"charges\": {");
    }
    puts("}},");
}

void wpg_thermo_result_print_json(const wpg_thermo_result *r) {
    const quantities q = quantities_of(r);
    printf("{\n  \"kernel\": \"%s\",\n  \"statistics\": \"%s\",\n", kernel_name(r),
           statistics_name(r));
    for (const scalar *s = q.scalars; s->label.name; s++) {
        printf("  \"%s\": ", s->label.name);
        put_number(s->value);
        puts(",");
    }
    for (size_t k = 0; k < MATRICES; k++) {
        put_matrix(&q.matrices[k]);
    }
    put_charges(r);
    put_curves(r);
    put_units(&q, r->system.kernel->numbers_species);
    put_lines("notes", r->notes);
    puts(",");
    put_lines("warnings", r->warnings);
    puts("\n}");
}
