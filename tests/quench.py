"""A Lieb-Liniger gas whose trap is made twice as tight, and the Euler solution of that quench."""
import json

import numpy as np

from harness import DATA, bins

EULER = {name: np.asarray(value) for name, value in
         json.loads((DATA / "lieb_liniger_quench.json").read_text()).items()}
# Every fifth bin is centred on a point of the Euler solution.
DENSITY_BINS = slice(None, None, 5)


def quench_input(ell, realisations, dt=0.1, tightening=2):
    return {
        "constants": {"ell": ell},
        "model": {"kernel": "lieb-liniger", "c": 1},
        "initial": {"region": ["-6*ell", "6*ell"], "statistics": "fermi", "temperature": 1,
                    "mu": "1 - (x/ell)^2/2"},
        "potential": {"kind": "harmonic", "omega": f"{tightening}/ell"},
        "time": {"times": EULER["t"] * ell, "dt": dt},
        "ensemble": {"realisations": realisations, "seed": 1},
        "measure": {"x": bins("-3.025*ell", "3.025*ell", 121)},
    }
