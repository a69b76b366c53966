"""Random inputs, and the check that their results depend on no unit, origin of x or zero of V.

A seed names one problem, in numbers near 1. A `Frame` writes it in other units, elsewhere, or with
a constant in V; the results are taken back to the first frame and compared."""
import math
import random
import re
from collections import namedtuple

import numpy as np

from harness import assert_within_errors, bins, read, run, write_input

# `portable` leaves out what is tied to x = 0 or V = 0: tracers, and the built-in potentials, for
# which formulas then stand.
Frame = namedtuple("Frame", "length speed shift constant portable", defaults=(1, 1, 0, 0, False))
CHANGES = ("units", "shift", "constant")

KERNELS = ("repulsive rods", "attractive rods", "free", "lieb-liniger", "toda", "positive formula",
           "negative formula", "formula of both signs")
LOCAL_STATES = ("density", "mu", "rho")
STATES = (*LOCAL_STATES, "metropolis", "positions", "bare positions")
BUILT_IN = ("harmonic", "quartic", "cosine")
POTENTIALS = ("none", *BUILT_IN, "barrier", "kink", "shaken", "quench", "pulse", "inseparable")
PAIRS = ("none", "dipolar", "formula")
# Each flaw, with the exit status and the words that it must bring.
FLAWS = {"jump": (2, "potential.V"), "seam": (2, "potential.V"), "uneven shift": (2, "model.shift"),
         "jump in U": (2, "pair.U"), "overfull": (2, "initial.density"),
         "too close": (2, "initial.x"), "coarse dt": (0, "energy drift"),
         "narrow wall": (0, "time.dt"), "cut cloud": (0, "region"),
         "short burn-in": (0, "initial.sweeps"), "narrow bins": (0, "miss the theta bins")}
HYDRO_FLAWS = ("jump", "seam", "uneven shift", "jump in U", "overfull", "cut cloud")
# What a flaw needs of the rest of the problem.
NEEDS = {"jump": {"potential": "barrier"}, "seam": {"potential": "barrier", "ring": True},
         "uneven shift": {"kernel": "positive formula"}, "jump in U": {"pair": "formula"},
         "overfull": {"kernel": "repulsive rods", "state": "density"},
         "too close": {"kernel": "negative formula", "state": "positions"},
         "coarse dt": {"potential": "harmonic", "ring": False},
         "narrow wall": {"potential": "barrier", "state": "positions"},
         "cut cloud": {"potential": "harmonic", "ring": False, "state": "mu"},
         "short burn-in": {"state": "metropolis"}, "narrow bins": {}}

CELLS, X_BINS, HYDRO_POINTS = 4, 8, 32
PLACE, TIME = "((x - s)/u)", "(t*w/u)"  # in the first frame


class Problem:
    """The choices and numbers that a seed draws. Every third seed has a flaw."""

    def __init__(self, program, seed):
        self.program, self.seed, self.hydro = program, seed, program == "wpg_ghd"
        draw = random.Random(f"{program} {seed}")

        def pick(options):
            return options[int(draw.random() * len(options))]

        flaws = HYDRO_FLAWS if self.hydro else tuple(FLAWS)
        self.flaw = flaws[seed // 3 % len(flaws)] if seed % 3 == 2 else None
        self.kernel, self.state = pick(KERNELS), pick(LOCAL_STATES if self.hydro else STATES)
        self.potential, self.pair = pick(POTENTIALS), pick(("none", *PAIRS))
        self.ring = pick((False, False, True))
        vars(self).update(NEEDS.get(self.flaw, {}))
        if self.ring and self.potential in ("harmonic", "quartic"):
            self.potential = "cosine"
        local = self.state in LOCAL_STATES
        self.statistics = pick(("classical", "fermi")) if local else "classical"
        self.sampler = pick(("sweep", "sweep", "bare-cells")) if local else None
        self.order = pick(("euler", "navier-stokes")) if self.hydro else None
        self.own_grid = self.hydro and pick((True, True, False))
        self.extras = {name for name in ("remove", "bragg", "tracers", "dX", "graded")
                       if draw.random() < 0.35 and self.flaw != "cut cloud"}
        self.numbers_seed = draw.random()
        # Of the two units, the shift and the constant. The last two leave ten digits or more.
        self.powers_of_ten = [draw.uniform(-9, 9), draw.uniform(-9, 9), draw.uniform(1, 4),
                              draw.uniform(0, 6)]
        self.sign, self.turn = pick((-1, 1)), pick(range(1, CELLS))
        self.half = draw.uniform(12, 16)  # of the ring, or of the bins on the line
        # Two of Toda's packets at one rapidity repel by 55, so a short ring fails by chance.
        self.half *= 5 if self.kernel == "toda" and self.ring and not self.hydro else 1
        # Enough packets for clusters whose subsets are too many to try.
        if self.state == "bare positions" and self.kernel != "toda" and draw.random() < 0.6:
            self.extras.add("crowd")

    def __str__(self):
        words = [self.kernel, self.state, self.statistics, self.sampler, self.order,
                 "ring" if self.ring else "line", f"V {self.potential}", f"U {self.pair}",
                 *sorted(self.extras), self.own_grid and "own grid", self.flaw]
        return f"{self.program} {self.seed}: " + ", ".join(filter(None, words))

    def allows(self, change):
        """Toda's shift fixes both units."""
        return {"units": self.kernel != "toda", "shift": True,
                "constant": self.potential != "none" or self.state == "metropolis"}[change]

    def frames(self, change):
        length, speed, shift, constant = (10**power for power in self.powers_of_ten)
        if self.flaw == "narrow wall":  # a step that is too long magnifies the rounding of x
            shift = min(shift, 100)
        if change == "units":
            keeps_hbar = self.statistics == "fermi" or self.kernel == "lieb-liniger"
            return Frame(), Frame(length, 1 / length if keeps_hbar else speed)
        first = Frame(portable=True)
        if change == "constant":
            return first, first._replace(constant=self.sign * constant)
        return first, first._replace(
            shift=2 * self.half * self.turn / CELLS if self.ring else self.sign * shift)

    def tables(self, frame):
        return Writer(self, frame).tables()


class Writer:
    """Writes a problem in a frame. It draws the same numbers in every frame."""

    def __init__(self, problem, frame):
        self.problem, self.frame = problem, frame
        self.u, self.w = frame.length, frame.speed
        self.between = random.Random(problem.numbers_seed).uniform
        self.omega, self.temperature = self.between(0.35, 0.45), self.between(0.7, 1.3)
        self.wall = 0  # `initial` puts it in the way of a packet
        self.wave = f"({math.pi / problem.half!r}*{PLACE})"  # a phase that goes once round a ring

    def about(self, value):
        return value * self.between(0.8, 1.2)

    def places(self, *values):
        return [value * self.u + self.frame.shift for value in values]

    def energy(self, formula):
        return f"w^2*({formula}) + V0"

    def well(self):
        if self.problem.ring:
            return f"{self.about(0.5)}*cos({self.wave} + {self.between(0, 6)})"
        return f"({self.omega}*{PLACE})^2/2"

    def distance(self, centre):
        """From a point that may move; on a ring, along a chord."""
        if self.problem.ring:
            radius = self.problem.half / math.pi
            return f"({2 * radius!r}*sin(({PLACE} - {centre})/{2 * radius!r}))"
        return f"({PLACE} - {centre})"

    def model(self):
        size, d = self.about(0.4), f"(d/w/{self.about(1)})"
        if self.problem.flaw == "uneven shift":
            d = f"({d} - {self.about(0.3)})"
        shifts = {"positive formula": f"exp(-{d}^2)", "negative formula": f"-1/(1 + {d}^2)",
                  "formula of both signs": f"({d}^2 - 1)/(1 + {d}^4)"}
        signs = {"repulsive rods": -1, "attractive rods": 1, "free": 0}
        kernel = self.problem.kernel
        if kernel in shifts:
            return {"kernel": "formula", "shift": f"{size}*u*({shifts[kernel]})"}
        if kernel in signs:
            return {"kernel": "hard-rods", "a": signs[kernel] * size * self.u}
        return {"kernel": kernel, **({} if kernel == "toda" else {"c": self.w / size})}

    def local_state(self):
        problem, extras = self.problem, self.problem.extras
        well, density = self.well(), self.about(0.3)
        if problem.kernel == "toda":
            density *= 7 / problem.half * (0.6 if problem.ring else 1)
        temperature = str(self.temperature)
        if "graded" in extras:
            temperature = f"({temperature}*(1 + 0.2*sin({self.wave})))"
        elif problem.ring:
            well = "0"
        if problem.flaw == "overfull":
            density *= 20
        table = {"statistics": problem.statistics, "sampler": problem.sampler}
        if problem.state == "rho":
            table["rho"] = (f"{density / 5}/(u*w)*exp(-({well}))"
                            f"*exp(-(theta/w - {self.about(0.3)})^2/2/{temperature})")
        elif problem.state == "density":
            table["density"] = f"{density}/u*exp(-({well}))"
        else:
            # hbar stays 1, so a classical mu has the logarithm of the unit of action.
            table["mu"] = f"w^2*({math.log(2 * density)} - ({well}) - {temperature}*log(u*w))"
        if problem.state != "rho":
            table["temperature"] = f"w^2*{temperature}"
        if not problem.ring:
            reach = 4 if problem.flaw == "cut cloud" else 12 if problem.state == "mu" else 7
            table["region"] = self.places(-self.about(reach), self.about(reach))
        if "bragg" in extras:
            table["bragg"] = self.about(0.7) * self.w
        if "dX" in extras and problem.statistics == "fermi":
            table["dX"] = self.about(8) * self.u
        return table

    def initial(self):
        problem = self.problem
        count = int(self.between(1, 3.5 if problem.kernel == "toda" else 9))
        if "crowd" in problem.extras:
            count += 32
        if problem.state in LOCAL_STATES:
            table = self.local_state()
        elif problem.state == "metropolis":
            table = {"state": "metropolis", "particles": count + 1,
                     "temperature": self.temperature * self.w**2,
                     "potential": self.energy(self.well()),
                     **({"sweeps": 2} if problem.flaw == "short burn-in" else {})}
        else:
            x = [(16 * (k + self.between(0.3, 0.7)) / count - 8) for k in range(count)]
            x += [x[0] + 0.01] if problem.flaw == "too close" else []
            # Toda's shift keeps close rapidities far apart.
            theta = [self.about(1) * (k - 1.3 if problem.kernel == "toda" else self.between(-2, 2))
                     for k in range(len(x))]
            if problem.flaw == "narrow wall":
                self.wall, theta[0] = x[0] + 0.5, 2
            table = {"state": "particles", "theta": [value * self.w for value in theta],
                     "x" if problem.state == "positions" else "bare": self.places(*x)}
        if "remove" in problem.extras and (problem.state in LOCAL_STATES or count > 2):
            table["remove"] = [self.places(-self.about(1.5), self.about(1.5))]
        return table

    def potential(self):
        kind, flaw = self.problem.potential, self.problem.flaw
        if kind == "none":
            return {}
        height, centre = self.about(0.6), self.between(-3, 3)
        omega = self.omega * (0.6 if kind == "quartic" else 1)
        if kind in BUILT_IN and not self.frame.portable:
            return {"kind": kind, **{
                "harmonic": {"omega": omega * self.w / self.u},
                "quartic": {"omega": omega * self.w**0.5 / self.u},
                "cosine": {"amplitude": height * self.w**2, "period": self.problem.half * self.u}
            }[kind]}
        well, r, start = self.well(), self.distance(centre), self.between(0.2, 0.5)
        moving = self.distance(f"{centre} - sin({TIME})")
        formula = {
            "harmonic": f"({omega}*{PLACE})^2/2", "quartic": f"({omega}*{PLACE})^4/4",
            "cosine": f"{height}*cos(2*{self.wave})",
            "barrier": f"{well} + {height}*exp(-({r}/2)^2)",
            "kink": f"{well} + {height / 5}*abs({r})",
            "shaken": f"{well} + {height}*exp(-({moving}/2)^2)",
            "quench": f"({TIME} < {start} ? 1 : 2)*({well})",
            "pulse": f"({TIME} > {start} && {TIME} < {start + 0.004} ? 40 : 1)*({well})",
            "inseparable": f"{well} + {height}*exp(-{r}^2/(4 + {TIME}))"}[kind]
        formula += {"jump": f" + (abs({r}) < 1 ? {height} : 0)", "seam": f" + {PLACE}/50",
                    "narrow wall": f" + 4*exp(-({self.distance(self.wall)}/0.003)^2)"}.get(flaw, "")
        return {"kind": "formula", "V": self.energy(formula)}

    def pair(self):
        strength, reach = self.about(0.3), self.about(2)
        cut = f"*(r/u < {reach})" if self.problem.flaw == "jump in U" else ""
        return {"none": {},
                "dipolar": {"kind": "dipolar", "strength": strength * self.u * self.w**2,
                            "range": reach * self.u},
                "formula": {"kind": "formula", "U": f"{strength}*w^2*exp(-(r/u/{reach})^2){cut}"}
                }[self.problem.pair]

    def tables(self):
        problem, frame, u, w = self.problem, self.frame, self.u, self.w
        coarse = problem.flaw == "coarse dt"
        may_be_redrawn = problem.ring and frame.portable and not problem.state.endswith("positions")
        tables = {
            "constants": {"u": u, "w": w, "s": frame.shift, "V0": frame.constant},
            "model": self.model(), "system": {"ring": 2 * problem.half * u} if problem.ring else {},
            "initial": self.initial(), "pair": self.pair(),
            "time": {"end": self.about(12 if coarse else 0.8 if problem.hydro else 3) * u / w,
                     "outputs": 2, "dt": self.about(3 if coarse else 0.02) * u / w},
            "ensemble": {"realisations": 200 if may_be_redrawn else 8, "seed": problem.seed}}
        fastest = 0.01 if problem.flaw == "narrow bins" else self.about(7)
        ends = ([-problem.half * u, problem.half * u] if problem.ring
                else self.places(-problem.half, problem.half))
        tables["measure"] = {"x": bins(*ends, X_BINS), "theta": bins(-fastest * w, fastest * w, 7),
                             "phase_space": True}
        if not problem.hydro:
            tables["measure"].update(cells=bins(*ends, CELLS), trajectories=1,
                                     correlations=[[0, 0], [2, 2], [0, 1], [4, 4]],
                                     charges={"fast": "theta > 0.37*w"}, two_time=True,
                                     three_point=True)
            if not (problem.ring and frame.portable):  # these do not turn with a ring
                tables["measure"].update(cuts=self.places(0.31), transfer=[-64, 64],
                                         **({"modes": [1, 3]} if problem.ring else {}))
            # With g2 or currents, Fermi cells would be of another length.
            if problem.statistics == "classical":
                tables["measure"]["currents"] = True
            if "tracers" in problem.extras and not frame.portable:
                tables["measure"]["tracers"] = [0.83 * w]
        elif problem.own_grid or (problem.ring and frame.portable):
            # Only a grid that a turn of the ring takes into itself gives the same numbers.
            tables["hydro"] = {"x": bins(*ends, HYDRO_POINTS),
                               "theta": bins(-7 * w, 7 * w, HYDRO_POINTS)}
        tables["potential"] = self.potential()
        return {name: table for name, table in tables.items() if table}


# The powers of length and speed in each dataset.
DIMENSIONS = {
    "t": (1, -1), "x": (1, 0), "X": (1, 0), "cell": (1, 0), "cell2": (1, 0), "theta": (0, 1),
    "tracer": (0, 1), "energy": (0, 2), "energy_scale": (0, 2), "x_moment": (np.arange(5), 0),
    "theta_moment": (0, np.arange(5)), "density": (-1, 0), "momentum_density": (-1, 1),
    "energy_density": (-1, 2), "rapidity": (0, -1), "phase_space": (-1, -1),
    "phase_space_variance": (-1, -1), "tracer_mean": (1, 0), "tracer_variance": (2, 0),
    "tracer_velocity_predicted": (0, 1), "tracer_spreading_predicted": (1, 1),
    **{f"{kind}{p}{q}": (power, p + q) for kind, power in (("E", -2), ("C", -1), ("S", -2))
       for p in range(5) for q in range(5)},
    "cell3": (1, 0), "cut": (1, 0), "E000": (-3, 0), "structure_factor": (-1, 0),
    "fast_density": (-1, 0), "fast_current": (-1, 1), "particle_current": (-1, 1),
    "momentum_current": (-1, 2), "energy_current": (-1, 3), "current_window": (1, -1),
    **dict.fromkeys(["fast_total", "mode", "order", "transfer", "transfer_cumulant",
                     "transfer_distribution", "outside_transfer"], (0, 0)),
    **dict.fromkeys(["power", "particle", "samples", "number", "kurtosis", "energy_drift",
                     "outside_x", "outside_theta", "metropolis_acceptance", "metropolis_trend",
                     "number_drift", "entropy", "unresolved"], (0, 0))}
ALONG_X = r"\w*density|\w+_current|phase_space(_variance)?|[ECS]\d\d+"
# Means whose scatter over 200 realisations is close to Gaussian.
WELL_SAMPLED = ("number", "energy", "kurtosis", "theta_moment", "density", "momentum_density")
# Roundings grow over the steps and collisions of a run, and through iterations that stop short of
# them. A share of a dataset's largest value, or of 1.
TOLERANCE = 1e-7

Outcome = namedtuple("Outcome", "status messages results")
NUMBER = r"(?<![\w.])[-+]?\d+\.?\d*(?:e[-+]?\d+)?"


def stem(name):
    return re.sub(r"^.*/|_err$", "", name)


def outcome(folder, name, problem, frame):
    """The results are in the units of the first frame."""
    write_input(folder / f"{name}.toml", problem.tables(frame))
    order = ["--order", problem.order] if problem.hydro else []
    done = run(problem.program, f"{name}.toml", "-o", f"{name}.h5", "--fresh", "--quiet", *order,
               status=None, cwd=folder, timeout=120)
    results = read(folder / f"{name}.h5") if done.returncode == 0 else {"attrs": None}
    del results["attrs"]
    for key, values in results.items():
        length, speed = DIMENSIONS[stem(key)]
        results[key] = values / float(frame.length)**length / float(frame.speed)**speed
    if "entropy" in results:
        results["entropy"] -= results["number"] * math.log(frame.length * frame.speed)
    return Outcome(done.returncode, done.stderr.replace(f"{name}.toml", "input"), results)


def undo_constant(problem, first, second, constant):
    """energy_scale holds the constant by its definition; the drift as an energy does not."""
    if problem.potential == "none":
        return
    second["energy"] -= constant * second["number"]
    for results in (first, second):
        results["energy_drift"] *= results["energy_scale"]
        for name in ("energy_scale", "energy_scale_err", "energy_drift_err", "energy_err"):
            results.pop(name, None)
    # What a grid loses of the gas takes its share of the constant along.
    lost = np.abs(constant * (second["number"] - second["number"][0]))
    second["energy_drift"] -= np.clip(second["energy_drift"] - first["energy_drift"], -lost, lost)


def undo_shift(first, second, shift):
    """The higher moments are compared where they are large, as they have no more digits."""
    for name in second:
        if stem(name) in ("x", "X", "cell", "cell2", "cell3", "cut"):
            second[name] -= shift
    moments = first["x_moment"]
    moved = np.transpose([sum(math.comb(p, k) * shift**(p - k) * moments[:, k]
                              for k in range(p + 1)) for p in range(5)])
    second["x_moment"] = moments + (second["x_moment"] - moved) / abs(shift)**np.r_[0, 0:4]
    for results in (first, second):
        if "x_moment_err" in results:
            results["x_moment_err"] = results["x_moment_err"][:, :2]


def undo_turn(problem, first, second):
    """Moments of x and bare positions depend on where a ring is cut."""
    for name in list(second):
        if stem(name) in ("x_moment", "X"):
            del first[name], second[name]
        elif name.endswith("/x"):
            for results, turn in ((first, 0), (second, problem.turn)):
                results[name] = np.exp(1j * np.pi * (results[name] / problem.half
                                                     - 2 * turn / CELLS))
        elif re.fullmatch(ALONG_X, stem(name)):
            second[name] = np.roll(second[name], -problem.turn * second[name].shape[1] // CELLS,
                                   tuple(range(1, second[name].ndim)) if name[0] in "ES" else 1)


def assert_same_messages(first, second, same_draw):
    assert first.status == second.status, f"status {first.status} became {second.status}"
    # The drift is that of the few realisations with a trade or a close encounter.
    by_chance = "" if same_draw else r".*energy drift.*\n"
    words = [re.sub(NUMBER, "#", re.sub(by_chance, "", each.messages)) for each in (first, second)]
    assert words[0] == words[1], "messages"
    shares = [list(map(float, re.findall(rf"({NUMBER})(?:%| of the)", each.messages)))
              for each in (first, second)]
    # A share is printed with two digits or more.
    assert not same_draw or np.allclose(*shares, rtol=0.1, atol=0), "shares in the messages"


def assert_same_results(first, second):
    assert set(first) == set(second), "datasets"
    for name, values in first.items():
        assert values.shape == second[name].shape, f"shape of {name}"
        assert (np.isnan(values) == np.isnan(second[name])).all(), f"NaN in {name}"
        estimate = first.get(stem(name), values) if name.endswith("_err") else values
        size = np.nanmax(np.abs(np.r_[1, values.ravel(), estimate.ravel()]))
        miss = np.nanmax(np.abs(values - second[name]), initial=0) / size
        assert miss <= TOLERANCE, f"{name} differs by {miss:.2g}"


def assert_same_ensemble(first, second):
    for name in WELL_SAMPLED:
        error = np.hypot(first[name + "_err"], second[name + "_err"])
        assert_within_errors(second[name], first[name], error + TOLERANCE, sigmas=5.5)


def compare(problem, change, frame, first, second):
    # A sampler goes round a ring from its cut, so a turned ring is another draw.
    turned = change == "shift" and problem.ring
    same_draw = not turned or problem.hydro or problem.state.endswith("positions")
    assert_same_messages(first, second, same_draw)
    if first.status != 0:
        return
    if change == "constant":
        undo_constant(problem, first.results, second.results, frame.constant)
    elif turned:
        undo_turn(problem, first.results, second.results)
    elif change == "shift":
        undo_shift(first.results, second.results, frame.shift)
    (assert_same_results if same_draw else assert_same_ensemble)(first.results, second.results)


def check(folder, problem, change):
    """A failure leaves first.toml and second.toml in the folder."""
    frames = problem.frames(change)
    first = outcome(folder, "first", problem, frames[0])
    second = outcome(folder, "second", problem, frames[1])
    try:
        compare(problem, change, frames[1], first, second)
        status, words = FLAWS.get(problem.flaw, (0, ""))
        assert first.status == status and words in first.messages, "not what the flaw calls for"
    except AssertionError as error:
        raise AssertionError(f"{error}\n{problem}\n{frames[1]} in {folder}\n"
                             f"first: {first.messages}\nsecond: {second.messages}") from error


def cases(seeds):
    """(program, seed, change) for every change that is allowed, from {program: seeds}."""
    return [(program, seed, change) for program in seeds for seed in seeds[program]
            for change in CHANGES if Problem(program, seed).allows(change)]
