"""kima and TLS, each asked how many planets there are, on one core.

python -m benchmarks.peers.counts kima|tls FILE    prints the seconds and what was found, given a file of arrays
"""

import contextlib
import json
import os
import sys
import tempfile
import time
from typing import Any

import numpy as np

MAX_PLANETS = 8  # as in the ready configs
KIMA_STEPS = 10_000  # saved samples of its first run; each later run has twice as many
KIMA_MAX_STEPS = 80_000
KIMA_ESS = 200  # effective samples of the posterior, at which a run is long enough
TLS_THRESHOLD = 9.0  # its signal detection efficiency for a false alarm in 10,000 (Hippke and Heller 2019)
TLS_WINDOW = 0.75  # days, of the running median that flattens a light curve for it


def with_kima(arrays: Any) -> dict[str, Any]:
    """Its default priors and white noise, and the count by its own rule. Only the last, longest run is timed."""
    import kima
    from kima.pykima.analysis import np_bayes_factor_threshold

    instruments = [arrays["series"] == index for index in np.unique(arrays["series"])]
    columns = [[arrays[key][rows].tolist() for rows in instruments] for key in ("time", "value", "error")]
    steps = KIMA_STEPS
    while True:
        if len(instruments) == 1:
            data = kima.RVData(*(column[0] for column in columns))
        else:
            data = kima.RVData(*columns, instruments=[f"i{index}" for index in range(len(instruments))])
        model = kima.RVmodel(fix=False, npmax=MAX_PLANETS, data=data)
        began = time.process_time()
        kima.run(model, steps=steps, num_threads=1, num_particles=2, new_level_interval=5000, seed=1, print_thin=10**6)
        seconds = time.process_time() - began
        results = kima.load_results(model, verbose=False)
        if results.ESS >= KIMA_ESS or steps >= KIMA_MAX_STEPS:
            count = int(np_bayes_factor_threshold(results))
            return {"seconds": seconds, "count": count, "remark": f"{results.ESS} effective samples of {steps}"}
        steps *= 2


def with_tls(arrays: Any) -> dict[str, Any]:
    """As its tutorial on several planets does: search, mask the transits, and search again."""
    from scipy.ndimage import median_filter
    from transitleastsquares import transit_mask, transitleastsquares

    time_, flux = arrays["time"], 1 + arrays["value"] / 1e3
    flux = flux / median_filter(flux, 2 * round(TLS_WINDOW / 2 / np.median(np.diff(time_))) + 1, mode="mirror")
    is_kept = flux < 1 + 3 * np.std(flux)
    settings = {"use_threads": 1, "show_progress_bar": False, "verbose": False}
    transitleastsquares(time_[:500], flux[:500], verbose=False).power(period_min=0.1, **settings)  # which compiles it
    began, periods = sum(os.times()[:4]), list[float]()  # with the time of any worker process
    while len(periods) < MAX_PLANETS:
        found = transitleastsquares(time_[is_kept], flux[is_kept], verbose=False).power(period_min=0.15, **settings)
        if not found.SDE > TLS_THRESHOLD:
            break
        periods.append(found.period)
        is_kept &= ~transit_mask(time_, found.period, 2 * found.duration, found.T0)
    remark = ", ".join(f"{period:.4g}" for period in sorted(periods))
    return {"seconds": sum(os.times()[:4]) - began, "count": len(periods), "remark": remark}


if __name__ == "__main__":
    peer, arrays = {"kima": with_kima, "tls": with_tls}[sys.argv[1]], dict(np.load(sys.argv[2]))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        outcome = peer(arrays)
    print(f"\n{json.dumps(outcome)}")
