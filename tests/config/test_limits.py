import pytest

import celcli
from celcli import errors
from celcli.config import parse_config, read_config
from celcli.errors import CelcliError
from celcli.jobs.common.options import within_limits
from tests.making import CONFIGS, curve_at, kernel_config, problem_of, times

CURVE = curve_at(times("cadence", 200))
LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(12))


def test_size(tmp_path):
    path = tmp_path / "c.yaml"
    path.write_text("seed: 3\n#".ljust(errors.MAX_CONFIG_BYTES + 1, "x"))
    with pytest.raises(CelcliError, match="may have 1,000,000 bytes"):
        read_config(path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("mean: " + "[" * 200_000, "20 levels"),
        ("".join(" " * depth + "mean:\n" for depth in range(30)), "20 levels"),
        ("mean: [" + "1," * 11_000 + "]", "10,000 values"),
        (LAUGHS, "aliases expand"),
        ("mean: &self [*self]", "aliases expand"),
        ("mean: &self {<<: *self}", "aliases expand"),
        ("mean: " + "1" * 100_000 + ",,", "not a finite number"),
        ("mean: 1 " + "d" * 100_000, "not a finite number"),
        ("fit: {starts: 1e9}", "from 1 to 10,000"),
        ("sample: {walkers: 1e9}", "from 4 to 10,000"),
        ("sample: {steps: 1e12}", "from 1 to 250,000,000"),
        (kernel_config("{type: oscillations, orders: 999999}"), "from 1 to 51"),
        (kernel_config("{type: carma, p: 999999}"), "p ≤ 12"),
        ("mean: {type: polynomial, degree: 999999}", "from 0 to 10"),
    ],
    ids=lambda text: text[:20],
)
def test_too_much_is_refused_in_a_short_message(text, words):
    with pytest.raises(CelcliError, match=words) as caught:
        parse_config(text, "c.yaml")
    assert len(str(caught.value)) < 250


def test_rank():
    fixed = "{type: sho, sigma: 1, rho: 1, Q: 1}"
    assert problem_of(kernel_config(*[fixed] * 256), CURVE).names == []
    with pytest.raises(CelcliError, match="rank 513; the limit is 512"):
        problem_of(kernel_config(*[fixed] * 256, "{type: drw}"), CURVE)
    factors = ", ".join(f"f{index}: {fixed}" for index in range(40))
    with pytest.raises(CelcliError, match=f"rank {2**40}; the limit is 512"):
        problem_of(kernel_config(f"{{type: product, factors: {{{factors}}}}}"), CURVE)


def test_parameters():
    with pytest.raises(CelcliError, match="2002 free parameters; the limit is 2000"):
        problem_of(kernel_config(*["{type: jitter, scale: }"] * 1001), CURVE)


def test_a_long_chain_of_ties_is_followed():
    ties = [f"{{type: jitter, sigma: {{same_as: k{index + 1}.sigma}}}}" for index in range(600)]
    problem = problem_of(kernel_config(*ties, "{type: jitter}"), CURVE)
    assert set(problem.model.ties.values()) == {"k600.sigma"}


@pytest.mark.parametrize("asked", ["steps: 1e7", "ess: 2e8", "steps: 1e4, walkers: 1e4"])
def test_size_of_a_chain(asked):
    with pytest.raises(CelcliError, match=r"limit of 250,000,000 values.* Ask for"):
        within_limits(parse_config(f"sample: {{{asked}}}", "c.yaml"), 5)


@pytest.mark.parametrize(
    ("name", "n", "words"),
    [("quasar", 10**12, "from 1 to 10,000,000"), ("quasar", 0, "from 1 to"), ("asteroseismic", 3_100_000, "rank 32")],
)
def test_size_of_a_simulation(tmp_path, name, n, words):
    with pytest.raises(CelcliError, match=words):
        celcli.simulate(CONFIGS / f"{name}.yaml", n=n, output=tmp_path / "lc.csv")
    assert not list(tmp_path.iterdir())
