/* Picks the unit in which a duration, a size or an energy reads best. */
#include "support/phrases.h"

#include <math.h>
#include <stdio.h>

wpg_phrase wpg_phrase_duration(double seconds) {
    const double minute = 60, hour = 60 * minute, day = 24 * hour, year = 365.25 * day;
    wpg_phrase phrase = {"an unknown time"};
    const size_t size = sizeof phrase.text;
    if (seconds < 100) {
        snprintf(phrase.text, size, "%.*f s", seconds < 10 ? 2 : 0, seconds);
    } else if (seconds < 100 * minute) {
        snprintf(phrase.text, size, "%.1f min", seconds / minute);
    } else if (seconds < 2 * day) {
        snprintf(phrase.text, size, "%.1f h", seconds / hour);
    } else if (seconds < year) {
        snprintf(phrase.text, size, "%.1f days", seconds / day);
    } else if (isfinite(seconds)) {
        snprintf(phrase.text, size, "%.3g years", seconds / year);
    }
    return phrase;
}

wpg_phrase wpg_phrase_bytes(double bytes) {
    static const char *const units[] = {"kB", "MB", "GB", "TB"};
    int unit = 0;
    bytes /= 1000;
    for (; bytes >= 999.5 && unit < 3; unit++) { /* %.3g would print 999.5 as 1e+03 */
        bytes /= 1000;
    }
    wpg_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.3g %s", bytes, units[unit]);
    return phrase;
}

wpg_phrase wpg_phrase_energy(double energy, double nanokelvin) {
    wpg_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%g%s", nanokelvin > 0 ? energy / nanokelvin : energy,
             nanokelvin > 0 ? " nK" : "");
    return phrase;
}
