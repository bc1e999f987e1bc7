import pytest

from celcli.config import parse_config
from celcli.errors import CelcliError

SHO = "kernel:\n  star:\n    type: sho\n    "  # what follows is at line 4, column 5
PLANET = "mean:\n  planet:\n    type: transit\n    "
# A config, the place that its error must name, and the words of the cause and the remedy.
MISTAKES = [
    ("kernal: {}", "1:1", "unknown key 'kernal'", "Did you mean 'kernel'?"),
    ("data:\n  unti: ppt", "2:3", "unknown key 'unti'", "Did you mean 'unit'?"),
    ("data:\n  unit: ppmm", "2:9", "'ppmm'", "Did you mean 'ppm'?"),
    ("data: {unit:ppt}", "1:8", "unknown key", "space after the colon"),
    ("data: ppt", "1:7", "data is 'ppt'", "'key: value'"),
    ("data:\n  clip: 0.5", "2:9", "data.clip is 0.5", "2 or more"),
    ("data:\n  exposure: -1", "2:13", "data.exposure is -1", "0 or more"),
    ("data:\n  encoding: rot13", "2:13", "no text encoding", "utf-8"),
    ("data:\n  time_range: [2459010.5, 2459000.5]", "2:15", "[2459010.5, 2459000.5]", "earlier time"),
    ("sample:\n  walker: 32", "2:3", "unknown key", "Did you mean 'walkers'?"),
    ("sample:\n  ess: 1.5", "2:8", "sample.ess is '1.5'", "whole number"),
    ("sample:\n  steps: 10\n  burn: 10", "3:9", "leaves none", "Lower it"),
    ("seed: -1", "1:7", "seed is '-1'", "from 0"),
    ("kernel:\n  - type: sho", "2:3", "a name", "{signal: {type: sho}}"),
    ("kernel:\n  type: sho", "2:3", "a name", "{signal: {type: sho}}"),
    ("kernel:\n  star:\n    sigma: 1", "2:3", "has no type", "Add 'type:'"),
    ("kernel:\n  star:\n    typ: sho", "3:5", "unknown key 'typ'", "Did you mean 'type'?"),
    ("kernel:\n  star:\n    type: matern", "3:11", "unknown type 'matern'", "Did you mean 'matern"),
    ("kernel:\n  star:\n    type: transit", "3:11", "unknown type", "belongs under 'mean'"),
    ("kernel:\n  a.b: {type: sho}", "2:3", "cannot name", "Use letters"),
    ("kernel:\n  x: {type: sho}\nmean:\n  x: {type: constant}", "4:3", "taken, at star.yaml:2:3", "Rename"),
    ("kernel:\n  x: {type: carma, p: 2, q: 2}", "2:3", "p is 2 and q is 2", "q < p"),
    ("kernel:\n  x: {type: oscillations, degrees: [1]}", "2:3", "degrees", "must hold 0"),
    ("kernel:\n  x: {type: product, factors: {y: {type: sho}}}", "2:3", "product", "two or more"),
    ("kernel:\n  x: {type: product, factors: {y: {type: sho}, z: {type: jitter}}}", "2:48", "jitter", "beside"),
    ("mean:\n  x: {type: regressors}", "2:3", "no columns", "columns: [airmass]"),
    (SHO + "sigam: 1", "4:5", "unknown key 'sigam'", "Did you mean 'sigma'?"),
    (SHO + "q: 1", "4:5", "unknown key 'q'", "Did you mean 'Q'?"),
    (SHO + "rho: 1\n    w0: 1", "5:5", "both rho and w0", "Keep one"),
    (SHO + "rho: 0", "4:10", "star.rho is 0", "above 0"),
    (SHO + "rho: [1, 2]", "4:10", "is a list", "{uniform: [low, high]}"),
    (SHO + "rho: 1,5", "4:10", "'1,5'", "decimal point"),
    (SHO + "rho: .nan", "4:10", "not a finite number", "1e-5"),
    (SHO + "rho: no", "4:10", "'no'", "1e-5"),
    (SHO + "rho: 1e999", "4:10", "'1e999'", "too large"),
    (SHO + "rho: 3 uHz", "4:10", "not a unit of star.rho", "It takes: d, h, min, s, yr"),
    (SHO + "rho: 3 huors", "4:10", "not a unit", "Did you mean 'hours'?"),
    (SHO + "Q: 2 * 3", "4:8", "no unit or arithmetic", "number alone"),
    (SHO + "sigma: 30 ppm", "4:12", "no unit", "Set data.unit"),
    (SHO + "rho: {loguniform: [1, 2]}", "4:11", "unknown key", "Did you mean 'log_uniform'?"),
    (SHO + "rho: {log_uniform: [0.1, 50], init: 250}", "4:41", "init 250 of star.rho", "log_uniform [0.1, 50]"),
    (SHO + "rho: {log_uniform: [50, 0.1]}", "4:24", "[50, 0.1]", "Swap them"),
    (SHO + "rho: {log_uniform: [-10, 0]}", "4:24", "[-10, 0]", "Did you mean [exp(-10), exp(0)]?"),
    (SHO + "rho: {log_uniform: [0, 10]}", "4:24", "above 0", "Raise the first"),
    (SHO + "rho: {log_uniform: [1e300, 1.0000000000000002e300]}", "4:24", "too narrow", "number alone"),
    (SHO + "rho: {uniform: [2, 2]}", "4:20", "[2, 2]", "number alone"),
    (SHO + "rho: {uniform: [-1, 2]}", "4:20", "must be above 0", "Narrow"),
    (SHO + "rho: {uniform: [0,5, 2]}", "4:20", "two values", "[low, high]"),
    (SHO + "rho: {normal: [1, 0]}", "4:23", "deviation", "above 0"),
    (SHO + "rho: {normal: [-50, 1]}", "4:19", "no weight", "Move the prior"),
    (SHO + "rho: {normal: [1, 1], uniform: [1, 2]}", "4:27", "two priors", "Keep one"),
    (SHO + "rho: {bounds: [1, 2]}", "4:11", "bounds go with normal", "uniform"),
    (SHO + "rho: {same_as: star.sgima}", "4:10", "no parameter", "Did you mean 'star.sigma'?"),
    (SHO + "rho: {same_as: star.Q}\n    Q: {same_as: star.rho}", "4:10", "circle", "Give one a value"),
    (SHO + "rho: {same_as: star.sigma, init: 1}", "4:10", "nothing else", "other parameter"),
    (SHO + "rho: {same_as: star.sigma}\n    sigma: 0", "4:10", "must be above 0", "Untie"),
    (PLANET + "q1: {same_as: planet.b}\n    b: {uniform: [0, 1.2]}", "4:9", "from 0 to 1", "Untie"),
    (PLANET + "t0: {uniform: [2459000.2, 2459000.4], init: 2459000.5}", "4:49", "2459000.5", "[2459000.2, 2459000.4]"),
    (PLANET + "t0: {uniform: [2459000.4, 2459000.2]}", "4:19", "[2459000.4, 2459000.2]", "Swap them"),
    (SHO + "Q: 1\n    Q: 2", "5:5", "duplicate key 'Q', first given at star.yaml:4:5", "Remove"),
    ("mean: 0\nmean: 1", "2:1", "duplicate key 'mean'", "Remove"),
    ("kernel:\n\tstar: {type: sho}", "2:1", "tab", "Use spaces"),
    (SHO + "Q:\t1", "4:7", "tab", "Use spaces"),
    (SHO + "Q: {uniform: [1, 2}", "4:23", "not valid YAML", "brackets"),
    ("mean: 0\n---\nmean: 1", "2:1", "second YAML document", "Remove"),
    ("```yaml\nmean: 0\n```", "1:1", "backtick", "Remove the ```"),
    ("mean: 0\nseed: \x07", "2", "control character", "Delete it"),
]


@pytest.mark.parametrize(("text", "place", "cause", "remedy"), MISTAKES, ids=[row[2] for row in MISTAKES])
def test_a_mistake_gets_its_place_cause_and_remedy(text, place, cause, remedy):
    with pytest.raises(CelcliError) as caught:
        parse_config(text, "star.yaml")
    message = str(caught.value)
    assert message.startswith(f"star.yaml:{place}: ")
    assert cause in message
    assert remedy in message
    assert "\n" not in message


@pytest.mark.parametrize(
    "value",
    [
        "!!python/object/apply:os.mkdir [{}]",
        "!!python/object/new:os.mkdir [{}]",
        "!!python/name:os.mkdir",
        "!include {}",
        "!!binary MA==",
        "__import__('os').mkdir('{}')",
        "exp(__import__('os').mkdir('{}'))",
    ],
)
def test_nothing_is_executed(tmp_path, value):
    value = value.format(tmp_path / "made")
    for text, overrides in (f"mean: {value}", []), ("mean: 0", [f"mean={value}"]):
        with pytest.raises(CelcliError, match=r"plain data|not a finite number"):
            parse_config(text, "star.yaml", overrides)
    assert not list(tmp_path.iterdir())
