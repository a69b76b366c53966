"""Figures 4 and 5: rods of either sign in harmonic and quartic traps."""
from __future__ import annotations

from ensemble import SECOND_HALF, Ensemble, at_two_steps, markdown, with_error
from relaxation import (EARLY, POWERS, STEP_HEADER, draw_correlations, draw_kurtosis,
                        draw_rapidities, step_columns, trap_strength, window_key)
from runner import Runner
from wpg_plot.drawing import REFERENCE, Figure, gaussian, heat_map, new_figure

COLUMNS = [("repulsive, harmonic", "harmonic_{}"), ("repulsive, quartic", "quartic_{}"),
           ("attractive, harmonic", "harmonic_{}_attractive"),
           ("attractive, quartic", "quartic_{}_attractive")]
BRAGG_REALISATIONS = (1024, 1024, 1024, 1024)
CHOP_REALISATIONS = (512, 256, 512, 256)


def release(runner: Runner, start: str, realisations: tuple[int, ...]) -> tuple[Figure, str]:
    pairs = [at_two_steps(runner, name.format(start), count)
             for (_, name), count in zip(COLUMNS, realisations)]
    figure, grid = new_figure(4, 4, (2.8, 2.0))
    rows = []
    for column, (title, _), pair in zip(grid.T, COLUMNS, pairs):
        column[0].set_title(title)
        draw_kurtosis(column[0], pair)
        draw_rapidities(column[1], pair)
        draw_correlations(column[2:], pair)
        rows += [[title if ensemble is pair[0] else "", *step_columns(ensemble),
                  *(with_error(*ensemble.average("kurtosis", window))
                    for window in (EARLY, SECOND_HALF)),
                  *(trap_strength(ensemble, power, window)
                    for power in POWERS for window in (EARLY, SECOND_HALF))] for ensemble in pair]
    window_key(grid[0, 0], pairs[0][0])
    header = [f"{name} {when}" for name in ("kurtosis", "r00", "r22") for when in ("early", "late")]
    return figure, markdown(["rods, trap", *STEP_HEADER, *header], rows)


def bragg(runner: Runner) -> tuple[Figure, str]:
    return release(runner, "bragg", BRAGG_REALISATIONS)


def chop(runner: Runner) -> tuple[Figure, str]:
    return release(runner, "chop", CHOP_REALISATIONS)


def overview(runner: Runner) -> tuple[Figure, str]:
    """The README's picture: the first swings of the harmonic chop, and where it ends."""
    swings = Ensemble(runner, "harmonic_chop", 16384, "time.end=400", "time.outputs=400").run
    late = Ensemble(runner, "harmonic_chop", CHOP_REALISATIONS[0])
    figure, grid = new_figure(1, 3, (3.4, 2.6))
    density, rapidities, correlations = grid[0]
    density.get_gridspec().set_width_ratios([2, 1.1, 1.25])
    heat_map(density, swings.t, swings.values("x"), swings.values("density"), "density")
    density.set(title="Two clouds of rods in a harmonic trap", xlabel="time t",
                ylabel="position x", ylim=(-120, 120))

    theta, number = late.run.values("theta"), late.run.values("number")[0]
    rapidities.fill_between(theta, late.average("rapidity", SECOND_HALF)[0] / number,
                            color="mediumpurple", linewidth=0)
    variance = late.average("theta_moment", SECOND_HALF)[0][2]
    rapidities.plot(theta, gaussian(theta, 0, variance), label="thermal", **REFERENCE)
    rapidities.legend(loc="upper right", handlelength=1.5, borderaxespad=0.1)
    rapidities.set(title="Late rapidities", xlabel="rapidity θ", ylabel="probability density",
                   ylim=(0, 0.14))

    cells = late.run.values("cell")
    heat_map(correlations, cells, cells, late.average("E00", SECOND_HALF)[0], "E00", signed=True)
    correlations.set(title="Late correlations", xlabel="position x", ylabel="position x′",
                     xlim=(-130, 130), ylim=(-130, 130))
    return figure, ""
