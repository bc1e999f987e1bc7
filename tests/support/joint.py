"""The real planets in joint/, under the models and priors of its answers.md, and what that gives for them."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from celcli.model.problem import Problem
from tests.support.stars import SHARED

_NOISE = "kernel: {noise: {type: jitter, each: true, sigma: {uniform: [0, 100]}}}\n"
_LEVELS = "mean:\n  level: {type: constant, each: true}\n"
_FLAT = "{type: keplerian, e: {uniform: [0, 1]}}"


class System(NamedTuple):
    files: tuple[str, ...]
    config: str
    log_likelihood: float
    posterior: dict[str, tuple[float, float]]  # the median and the deviation; an epoch counts modulo its period

    @property
    def paths(self) -> list[Path]:
        return [SHARED / "joint" / name for name in self.files]

    def write_config(self, folder: str | Path) -> Path:
        (path := Path(folder, "orbits.yaml")).write_text(self.config)
        return path

    def misses(self, report: dict) -> dict[str, float]:
        """How far each median lies from the reference, in its deviations."""
        medians = {name: x["median"] for name, x in (report["derived"] | report["parameters"]).items()}
        for name in (name for name in self.posterior if name.endswith((".t0", ".tp"))):
            period = medians[f"{name[:-3]}.period"]
            medians[name] += period * round((self.posterior[name][0] - medians[name]) / period)
        return {name: (medians[name] - median) / error for name, (median, error) in self.posterior.items()}


TOI_141_EVIDENCE = -821.91, -804.58, -689.11  # with no planet, one and two


def toi_141_configs(folder: str | Path) -> list[Path]:
    lines, paths = SYSTEMS["TOI-141"].config.splitlines(), [Path(folder, f"{x}.yaml") for x in ("none", "one", "two")]
    for count, path in enumerate(paths):
        path.write_text("\n".join(lines[: len(lines) - 2 + count]) + "\n")
    return paths


def as_batman_averages(problem: Problem, steps: int = 15) -> Problem:
    """batman's steps run from the start of an exposure to its end, so they stand for one that is a step longer."""
    return problem.on(replace(problem.curve, exposures=problem.curve.exposures * steps / (steps - 1)))


SYSTEMS = {
    "HD 164922": System(
        ("hd164922/164922_fixed.txt",),
        f"data: {{split: tel, repeats: keep}}\n{_NOISE}{_LEVELS}  b: {_FLAT}\n  c: {_FLAT}\n",
        -991.734,
        {"b.period": (1198.7, 4.4), "b.t0": (2455571, 14), "b.K": (7.24, 0.25), "b.e": (0.089, 0.038)}
        | {"b.omega": (147, 25), "c.period": (75.729, 0.042), "c.t0": (2456279.3, 3.0), "c.K": (2.24, 0.29)}
        | {"c.e": (0.29, 0.17), "c.omega": (120, 30)},
    ),
    "TOI-141": System(
        ("toi141/rvs_toi141.dat",),
        "data: {split: 3}\nkernel: {noise: {type: jitter, each: true, sigma: {log_uniform: [0.001, 100]}}}\n"
        "mean:\n  level: {type: constant, each: true, value: {uniform: [-100, 100]}}\n"
        "  b: {type: keplerian, e: 0, K: {uniform: [0, 100]}, period: {normal: [1.007917, 0.000073]},"
        " t0: {normal: [2458325.5386, 0.0011]}}\n"
        "  c: {type: keplerian, e: 0, K: {uniform: [0, 100]}, period: {uniform: [1, 10]},"
        " t0: {uniform: [2458325, 2458330]}}\n",
        -638.264,
        {"b.period": (1.008032, 0.00002), "b.K": (5.17, 0.35), "c.K": (7.08, 0.37)},
    ),
    "HD 80606": System(
        ("hd80606/HD80606_RV.csv",),
        f"data: {{split: Telescope, repeats: distinct}}\n{_NOISE}{_LEVELS}  b: {_FLAT}\n",
        -1035.393,
        {"b.period": (111.43655, 0.0003), "b.t0": (2454876.43, 0.13), "b.tp": (2454870.615, 0.006)}
        | {"b.K": (469.0, 2.8), "b.e": (0.93152, 0.00068), "b.omega": (300.95, 0.25)},
    ),
    "K2-140": System(
        ("k2-140/K2-140_lc.dat", "k2-140/K2-140_rvs.dat"),
        "series:\n  K2: {files: '*lc.dat', select: {3: K2}, unit: raw, exposure: 0.020434}\n"
        "  LCOGT: {files: '*lc.dat', select: {3: LCOGT}, unit: raw}\n"
        "  rv: {files: '*rvs.dat', value_unit: km/s, split: 3}\n"
        "kernel:\n  noise: {type: jitter, each: true, series: rv, sigma: {uniform: [0, 100]}}\n"
        "  scatter: {type: jitter, each: true, series: [K2, LCOGT], sigma: {uniform: [0, 0.005]}}\n"
        f"{_LEVELS}  b: {{type: planet, e: 0, a: {{uniform: [1, 30]}}, ror: {{uniform: [0, 0.3]}}, each: [q1, q2]}}\n",
        14725.94,
        {"b.period": (6.569291, 0.000031), "b.t0": (2457588.28464, 0.00027), "b.ror": (0.1148, 0.0012)}
        | {"b.b": (0.16, 0.13), "b.K": (104.7, 5.9), "b.a": (15.13, 0.37), "b.duration": (0.1524, 0.0013)}
        | {"scatter.K2.sigma": (382e-6, 6e-6), "level.FIES.value": (1131, 4)},
    ),
    "K2-24": System(
        ("k2-24/epic203771098.csv",),
        f"{_NOISE}{_LEVELS}  b: {{type: keplerian, e: 0, period: 20.885258, t0: 2072.79438}}\n"
        "  c: {type: keplerian, e: 0, period: 42.363011, t0: 2082.62516}\n",
        -88.869,
        {"b.K": (5.15, 1.07), "c.K": (5.50, 1.05), "level.value": (-1.25, 0.76), "noise.sigma": (3.84, 0.62)},
    ),
}
