"""Models and inputs that the tests of wpg_ghd share."""
from harness import bins, simulate

FREE = {"kernel": "hard-rods", "a": 0}
RODS = {"kernel": "hard-rods", "a": -1}
LIEB_LINIGER = {"kernel": "lieb-liniger", "c": 1}
TODA = {"kernel": "toda"}
FORMULA = {"kernel": "formula", "shift": "-exp(-abs(d))"}
CLOUD = {"region": [-7, 7], "temperature": 1, "density": "0.5*exp(-x^2/2)"}


def bosons(c):
    return {"kernel": "lieb-liniger", "c": c}


def tables(model, initial, end, outputs=4, **more):
    return {"model": model, "initial": initial, "ensemble": {"realisations": 2},
            "time": {"end": end, "outputs": outputs, "dt": 0.1}, **more}


def grid(x, x_points, theta, theta_points):
    return {"x": bins(-x, x, x_points), "theta": bins(-theta, theta, theta_points)}


def solve(folder, source, *arguments, **options):
    return simulate(folder, source, *arguments, program="wpg_ghd", **options)
