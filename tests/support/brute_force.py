"""Problems with weak signals, and their ln Z as the mean likelihood over the prior."""

from pathlib import Path

import numpy as np
from scipy.special import logsumexp

from celcli.model.problem import Problem


def by_brute_force(problem: Problem, count: int, seed: int = 0) -> tuple[float, float]:
    """ln Z and its error, as the mean likelihood of draws from the prior. It knows nothing of modes or coordinates."""
    rng, priors, sums = np.random.default_rng(seed), problem.model.priors, []
    for _ in range(count // 20_000):
        theta = priors.draw(rng, 20_000)
        weight = priors.joint(theta) if priors.joint else np.zeros(len(theta))
        log_densities = problem.log_likelihood(theta) + weight
        sums.append([logsumexp(log_densities), logsumexp(2 * log_densities), logsumexp(weight)])
    total, squares, mass = logsumexp(sums, axis=0)
    return float(total - mass), float(np.exp(squares / 2 - total))


_ORBIT = "{type: keplerian, K: {uniform: [0, 4]}, period: {log_uniform: [1.5, 300]}}"
_NOISE = "kernel: {noise: {type: jitter, sigma: {uniform: [0, 4]}}}\n"
_LEVEL = "level: {type: constant, value: {uniform: [-4, 4]}}"
_TRANSIT = "{type: transit, period: {log_uniform: [1, 9]}, ror: {log_uniform: [0.005, 0.1]}"
WEAK = {
    "an eccentric planet": f"data: {{kind: rv}}\n{_NOISE}mean: {{{_LEVEL}, b: {_ORBIT}}}",
    "two planets with the same priors": f"data: {{kind: rv}}\n{_NOISE}mean: {{{_LEVEL}, b: {_ORBIT}, c: {_ORBIT}}}",
    "a transit": f"data: {{unit: raw, value_unit: ppt}}\nmean: {{b: {_TRANSIT}}}}}",
    "a transit of a known star": "data: {unit: raw, value_unit: ppt}\nstar: {mass: {normal: [1, 0.2]}, radius: 1}\n"
    f"mean: {{b: {_TRANSIT}, a: {{log_uniform: [2, 40]}}, e: {{beta: [1, 4]}}, omega: {{uniform: [0, 360]}}}}}}",
    "an oscillator": f"data: {{unit: raw}}\nkernel: {{ring: {{type: sho}}}}\nmean: {{{_LEVEL}}}",
}


def weak(name: str, seed: int, folder: Path) -> list[Path]:
    """Few points, with a signal at the edge of detection, so that brute force can do the integral."""
    rng, config, data = np.random.default_rng(seed), folder / "weak.yaml", folder / "star.csv"
    time = np.arange(0, 12, 0.05) if "transit" in name else np.sort(rng.uniform(0, 120, 24))
    signal = -1.5 * (np.abs(time % 3.3 - 1) < 0.08) if "transit" in name else 2.2 * np.sin(2 * np.pi * time / 11.3)
    columns = np.column_stack([time, signal + 1.6 * rng.normal(size=len(time)), 1.6 + 0 * time])
    np.savetxt(data, columns, "%.17g", ",", header="time,value,error", comments="")
    config.write_text(WEAK[name])
    return [config, data]
