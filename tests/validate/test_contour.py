"""The Fermi contour of wpg_ghd against its grid at low temperatures, and against packets."""
import numpy as np

from harness import assert_within_errors, bins, run, simulate, write_input


def bump(scale, temperature):
    """A Lieb-Liniger bump that has broken into several Fermi seas by the end."""
    return {"model": {"kernel": "lieb-liniger", "c": 1}, "system": {"ring": 10 * scale},
            "initial": {"statistics": "fermi", "temperature": temperature,
                        "density": f"1 + 1.5*exp(-(x/{scale})^2)"},
            "time": {"end": 2 * scale, "outputs": 2, "dt": 0.1}, "ensemble": {"realisations": 64},
            "measure": {"x": bins(-5 * scale, 5 * scale, 50)}}


def test_a_breaking_bump_is_the_cold_limit_of_the_grid(tmp_path):
    contour = simulate(tmp_path, bump(1, 0), program="wpg_ghd")
    assert contour["attrs"]["contour_seas"] >= 2
    warm, cold = (simulate(tmp_path, {**bump(1, temperature), "hydro": {
        "x": bins(-5, 5, points), "theta": bins(-3.5, 3.5, points)}}, "--order", "euler",
        program="wpg_ghd") for temperature, points in [(0.05, 256), (0.025, 384)])
    # Sommerfeld's corrections go as T^2, except right at a fold.
    limit = {name: (4 * cold[name] - warm[name]) / 3 for name in ["density", "x_moment"]}
    np.testing.assert_allclose(contour["x_moment"][:, 2], limit["x_moment"][:, 2], rtol=3e-6)
    np.testing.assert_allclose(contour["density"], limit["density"], atol=2e-3)


def test_a_breaking_bump_agrees_with_packets(tmp_path):
    contour = simulate(tmp_path, bump(200, 0), program="wpg_ghd")
    packets = simulate(tmp_path, bump(200, 0), name="packets")
    assert_within_errors(packets["density"], contour["density"], packets["density_err"] + 0.005)


def test_a_gas_that_falls_to_infinity_ends_the_run(tmp_path):
    source = {**bump(1, 0), "potential": {"kind": "formula", "V": "-x^4"}, "system": {}}
    source["initial"]["region"] = [1, 2]
    done = run("wpg_ghd", write_input(tmp_path / "in.toml", source), status=1, cwd=tmp_path)
    assert "soften the forces" in done.stderr
