/* The isotopes of cold-atom experiments, with their masses (CIAAW). */
#include "input/units/atoms.h"

#include <string.h>
#include <strings.h>

#include "support/spelling.h"

/* clang-format off */
#define ATOMS(ROW) \
    ROW(H1, 1.0078250322) ROW(He3, 3.016029322) ROW(He4, 4.0026032545) \
    ROW(Li6, 6.01512289) ROW(Li7, 7.01600344) ROW(Na23, 22.98976928) \
    ROW(K39, 38.96370649) ROW(K40, 39.9639982) ROW(K41, 40.96182526) \
    ROW(Ca40, 39.9625909) ROW(Cr52, 51.940505) ROW(Cr53, 52.940647) \
    ROW(Rb85, 84.91178974) ROW(Rb87, 86.90918053) ROW(Sr84, 83.913419) \
    ROW(Sr86, 85.90926073) ROW(Sr87, 86.90887750) ROW(Sr88, 87.90561226) \
    ROW(Cs133, 132.90545196) ROW(Eu151, 150.919857) ROW(Eu153, 152.921237) \
    ROW(Dy160, 159.925203) ROW(Dy161, 160.926939) ROW(Dy162, 161.926804) \
    ROW(Dy163, 162.928737) ROW(Dy164, 163.929181) ROW(Er166, 165.930299) \
    ROW(Er167, 166.932054) ROW(Er168, 167.932376) ROW(Er170, 169.93547) \
    ROW(Tm169, 168.934218) ROW(Yb168, 167.933889) ROW(Yb170, 169.93476725) \
    ROW(Yb171, 170.93633152) ROW(Yb172, 171.93638666) ROW(Yb173, 172.93821622) \
    ROW(Yb174, 173.93886755) ROW(Yb176, 175.9425747)
/* clang-format on */

#define NAME(name, mass) #name,
#define MASS(name, mass) mass,
const char *const wpg_atom_names[] = {ATOMS(NAME) NULL};
const double wpg_atom_masses[] = {ATOMS(MASS)};

static const char DIGITS[] = "0123456789";

/* The symbol and then the mass number, without what may stand between them. */
static wpg_shown symbol_first(const char *word) {
    wpg_shown name = {""};
    for (int digits = 0; digits < 2; digits++) {
        for (const char *at = word; *at; at++) {
            if (wpg_is_digit(*at) == digits && !strchr(" -_^", *at)) {
                wpg_append_text(name.text, sizeof name.text, "%c", *at);
            }
        }
    }
    return name;
}

wpg_status wpg_atom_find(const char *word, int *row, wpg_error *error) {
    const wpg_shown name = symbol_first(word);
    const size_t letters = strcspn(name.text, DIGITS);
    wpg_guess guess = {.word = name.text};
    char all[384] = "", isotopes[96] = "";
    for (int k = 0; wpg_atom_names[k]; k++) {
        const char *known = wpg_atom_names[k];
        if (wpg_same_word(known, name.text)) {
            *row = k;
            return WPG_OK;
        }
        wpg_guess_offer(&guess, known);
        wpg_append_text(all, sizeof all, "%s%s", k ? ", " : "", known);
        if (strcspn(known, DIGITS) == letters && strncasecmp(known, name.text, letters) == 0) {
            wpg_append_text(isotopes, sizeof isotopes, "%s%s", *isotopes ? " or " : "", known);
        }
    }
    const char *close = *isotopes ? isotopes : guess.best;
    return wpg_fail_input(error, "units.atom",
                          "unknown atom \"%s\"; %s %s%s For any other, give units.mass in atomic "
                          "mass units",
                          word, close ? "did you mean" : "the known ones are", close ? close : all,
                          close ? "?" : ".");
}
