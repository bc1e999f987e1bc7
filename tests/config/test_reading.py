import math
import unicodedata

import pytest

from celcli.config import parse_config, read_config
from celcli.errors import CelcliError
from celcli.model.model import Model
from celcli.results.stored_model import store_model
from tests.making import curve_at, times

CURVE = curve_at(times("cadence", 500))
STAR = """\
# Rotation d'une étoile
data:
  unit: ppm
  select: {caméra: bé}
kernel:
  spots:
    type: rotation
    variance: {log_uniform: [exp(-10), 1]}
    period:
      uniform: [1, 5]
      init: 3.8
    factor: 0.1
  qp:
    type: product
    factors:
      ring: {type: sho, w0: 50 µHz}
      fade: {type: drw, sigma: 1}
"""


def model_of(config):
    return Model(config.model, CURVE)


def meaning(config):
    model = model_of(config)
    return store_model(model), model.start.tolist(), config.data, config.sample, config.starts, config.seed


@pytest.mark.parametrize(
    ("kind", "key", "text", "value"),
    [
        ("real", "a", "1e-5", 1e-5),
        ("real", "a", "1E5", 1e5),
        ("real", "a", "-.5e+2", -50),
        ("real", "a", "−2", -2),
        ("real", "a", "010", 10),
        ("real", "a", "089", 89),
        ("real", "a", "+5.", 5),
        ("real", "a", "1_000", 1000),
        ("real", "a", "'2.5'", 2.5),
        ("real", "a", "exp(-10)", math.exp(-10)),
        ("real", "a", "exp( 1.5 )", math.exp(1.5)),
        ("real", "c", "2 1/h", 48),
        ("real", "c", "21/d", 21),
        ("sho", "rho", "3.9 h", 3.9 / 24),
        ("sho", "rho", "30min", 30 / 1440),
        ("sho", "rho", "exp(1) yr", math.e * 365.25),
        ("sho", "rho", "1e3 s", 1000 / 86400),
        ("sho", "w0", "100 uHz", 2 * math.pi * 8.64),
        ("sho", "w0", "2 rad/s", 172_800),
        ("sho", "sigma", "250 ppm", 0.25),
        ("oscillations", "numax", "171.9 uHz", 171.9e-6 * 86400),
        ("oscillations", "numax", "171.9 µHz", 171.9e-6 * 86400),
        ("oscillations", "numax", "171.9μHz", 171.9e-6 * 86400),
        ("oscillations", "numax", "3.1 mHz", 3.1e-3 * 86400),
    ],
)
def test_numbers_mean_what_was_meant(kind, key, text, value):
    config = parse_config(f"data: {{unit: ppt}}\nkernel:\n  k:\n    type: {kind}\n    {key}: {text}", "c.yaml")
    assert model_of(config).fixed == {f"k.{key}": pytest.approx(value, rel=1e-14)}


def test_units_in_priors():
    text = "kernel: {k: {type: sho, rho: {normal: [12 h, 36 min], bounds: [6 h, 1], init: 18 h}}}"
    variable = model_of(parse_config(text, "c.yaml")).variables[0]
    assert [*variable.prior.arguments, *variable.prior.support] == pytest.approx([0.5, 0.025, 0.25, 1])
    assert variable.start == 0.75


def test_words_that_yaml_would_turn_into_something_else():
    text = "data: {clip: no, exposure: off, quality: No, error: no, time: 02, value: on, select: {id: 007, ok: no}}"
    config = parse_config(text + "\nkernel: {no: {type: Jitter}}\nseed: 010\nsample: {ess: 1e3}", "c.yaml")
    data = config.data
    assert (data.clip, data.exposure, data.quality, data.error) == (None, 0, "none", "none")
    assert (data.time, data.value, data.select) == (2, "on", {"id": "007", "ok": "no"})
    assert (config.seed, config.sample.ess, model_of(config).names[0]) == (10, 1000, "no.sigma")


@pytest.mark.parametrize(
    ("text", "free", "fixed"),
    [
        ("seed: 1", ("mean.value",), {}),
        ("mean:", ("mean.value",), {}),
        ("mean: 2", (), {"mean.value": 2}),
        ("mean: {value: 2}", (), {"mean.value": 2}),
        ("mean: {normal: [0, 1]}", ("mean.value",), {}),
        ("mean: {type: polynomial, c1: 3}", ("mean.c0",), {"mean.c1": 3}),
        ("mean: {value: {type: constant}}", ("value.value",), {}),
    ],
)
def test_short_forms_of_the_mean(text, free, fixed):
    model = model_of(parse_config(text, "c.yaml"))
    assert (model.names, model.fixed) == (free, fixed)


def test_an_alias_is_a_copy():
    text = "kernel:\n  a: &walk {type: drw, sigma: 1, tau: 2}\n  b: {<<: *walk, tau: 3}\n  c: *walk\nmean: 0"
    fixed = model_of(parse_config(text, "c.yaml", ["c.sigma=4"])).fixed
    assert fixed == {"a.sigma": 1, "a.tau": 2, "b.sigma": 1, "b.tau": 3, "c.sigma": 4, "c.tau": 2, "mean.value": 0}


FORMS = {
    **{name: STAR.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "a comment in another code page": "# 恒星の自転\n".encode("shift_jis") + STAR.encode("cp1252"),
    "CRLF": STAR.replace("\n", "\r\n").encode(),
    "CR": STAR.replace("\n", "\r").encode(),
    "mixed line ends": STAR.replace("\n", "\r\n", 5).encode(),
    "no last line end": STAR.strip().encode(),
    "blank lines": STAR.replace("\n", "\n   \n\n").encode(),
    "trailing spaces": STAR.replace("\n", "  \n").encode(),
    "trailing tabs": STAR.replace("\n", "\t\n").encode(),
    "comments": STAR.replace("\n", "  # why\n").encode(),
    "comments after tabs": STAR.replace("\n", "\t# why\n").encode(),
    "no-break spaces": STAR.replace(" ", "\u00a0").encode(),
    "curly quotes": STAR.replace("ppm", "“ppm”").encode(),
    "decomposed accents": unicodedata.normalize("NFD", STAR.splitlines()[0]).encode() + b"\n" + STAR.encode(),
    "a stray byte in a comment": b"# \xe9\n" + STAR.encode(),
    "a byte that its code page lacks": b"# \x81\n" + STAR.encode("cp1252"),
    "capitals": STAR.replace("ppm", "PPM").replace("rotation", "Rotation").encode(),
    "document marks": f"---\n{STAR}...\n".encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_resaved_config_means_the_same(tmp_path, form):
    path = tmp_path / "mon étoile (2).YAML"
    path.write_bytes(FORMS[form])
    assert meaning(read_config(path)) == meaning(parse_config(STAR, "c.yaml"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "no such config file. Write it with: celcli init rotation"),
        (b"", "the config is empty"),
        (b"# only a comment", "the config is empty"),
        (b"time,flux\n1,2\n2,3\n", "The config comes first"),
        (b"SIMPLE  =    T", "The config comes first"),
        (bytes(range(1, 200)), "binary data"),
    ],
)
def test_a_file_that_is_no_config(tmp_path, content, words):
    if content is not None:
        (tmp_path / "rotation").write_bytes(content)
    with pytest.raises(CelcliError, match=f"rotation: .*{words}"):
        read_config(tmp_path / "rotation")


@pytest.mark.parametrize(
    ("override", "old", "new"),
    [
        ("data.unit=ppt", "ppm", "ppt"),
        ("data.select.caméra=x", "bé", "x"),
        ("spots.factor=2e-1", "0.1", "0.2"),
        ("kernel.spots.factor={uniform: [0, 1]}", "0.1", "{uniform: [0, 1]}"),
        ("spots.factor=null", "    factor: 0.1\n", ""),
        ("spots.factor.init=0.3", "0.1", "{init: 0.3}"),
        ("spots.period.init=48 h", "3.8", "2"),
        ("spots.period.log_uniform=[2, 4]", "uniform: [1, 5]", "log_uniform: [2, 4]"),
        ("spots.period.same_as=qp.fade.tau", "uniform: [1, 5]\n      init: 3.8", "same_as: qp.fade.tau"),
        ("qp.fade.sigma=2", "sigma: 1", "sigma: 2"),
        ("kernel.qp.factors.fade.sigma=2", "sigma: 1", "sigma: 2"),
        ("kernel.noise={type: jitter}", "sigma: 1}\n", "sigma: 1}\n  noise: {type: jitter}\n"),
        ("mean=3", "data:", "mean: 3\ndata:"),
        ("mean.value=3", "data:", "mean: 3\ndata:"),
        ("mean.wave.type=sinusoid", "data:", "mean: {mean: {type: constant}, wave: {type: sinusoid}}\ndata:"),
        ("sample.ess=50", "data:", "sample: {ess: 50}\ndata:"),
        ("sample.steps=null", "", ""),
        ("seed=7", "data:", "seed: 7\ndata:"),
    ],
)
def test_set_equals_editing_the_file(override, old, new):
    assert old in STAR
    assert meaning(parse_config(STAR, "c.yaml", [override])) == meaning(parse_config(STAR.replace(old, new), "c.yaml"))


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("spots.period", "KEY=VALUE"),
        ("spots..period=1", "KEY=VALUE"),
        ("spots.period=", "KEY=VALUE"),
        ("spot.period=1", "Did you mean 'spots'"),
        ("spots.perod=1", "Did you mean 'period'"),
        ("spots.perod=null", "Did you mean 'period'"),
        ("data.qualty=hard", "Did you mean 'quality'"),
        ("spots.period=-1", "above 0"),
        ("spots.period={uniform: [1", "not valid YAML"),
    ],
)
def test_a_bad_set_is_named(override, words):
    with pytest.raises(CelcliError, match=words) as caught:
        parse_config(STAR, "c.yaml", [override])
    assert str(caught.value).startswith(f"--set {override}: ")


@pytest.mark.parametrize("name", ["answer", "series", "data", "fit", "sample", "seed"])
def test_a_part_may_be_named_like_a_section(name):
    changes = [f"{name}.sigma=2", "data.unit=ppm", "fit.starts=3", "sample.steps=50", "seed=4"]
    config = parse_config(f"kernel: {{{name}: {{type: jitter}}}}", "c.yaml", changes)
    assert config.model.kernel[0].settings["sigma"].value == 2
    assert (config.data.unit, config.starts, config.sample.steps, config.seed) == ("ppm", 3, 50, 4)
