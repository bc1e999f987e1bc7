"""No library speaks in a command's place."""

import importlib.util
import os
import subprocess
import sys

import matplotlib

import celcli


def test_plot_prints_nothing_beside_arviz_on_its_first_day(star, tmp_path):
    assert importlib.util.find_spec("arviz")
    given = star("mean: {level: {type: constant}}", [1.0, 2, 3, 4], [0.1, 0.3, -0.2, 0.0])
    celcli.sample(*given, steps=20, output="star.h5")
    command = [sys.executable, "-m", "celcli", "plot", "star.h5", "--only", "corner"]
    # ArviZ keeps there the day on which it last warned.
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "MPLCONFIGDIR": matplotlib.get_cachedir()}
    outcome = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (outcome.stdout, outcome.stderr) == ("star.corner.png\n", "")
