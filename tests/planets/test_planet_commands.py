"""From a table and a light curve to a planet, through every command."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from astropy import constants, units

import celcli
from tests.making import write_rows
from tests.support import systems

STAR = "star={mass: {normal: [1.1, 0.11]}, radius: {normal: [1.05, 0.05]}, teff: 6000}"


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    return systems.draw("transit and velocities", 2001, tmp_path_factory.mktemp("system"))


@pytest.fixture(scope="module")
def planet(system):
    overrides = [STAR, "answer=[b.period, b.K]", "sample.burn=150"]
    return celcli.sample(system.config, *system.files, overrides=overrides, steps=300, output=system.config.parent)


def test_derived_values(planet):
    p = {name[2:]: x["value"] for name, x in planet.report["parameters"].items() if name.startswith("b.")}
    found = {name[2:]: x["value"] for name, x in planet.report["derived"].items()}
    period, mass, sine = p["period"] * units.d, found["mass"] * units.M_earth, np.sin(np.radians(found["inclination"]))
    total = 1.1 * units.M_sun + mass
    K = (2 * np.pi * constants.G / period / total**2) ** (1 / 3) * mass * sine / np.sqrt(1 - p["e"] ** 2)
    assert K.to_value("m/s") == pytest.approx(p["K"], rel=1e-5)
    axis = (constants.G * total * period**2 / (4 * np.pi**2)) ** (1 / 3)
    a = (constants.G * p["density"] * units.g / units.cm**3 * period**2 / (3 * np.pi)).to_value("") ** (1 / 3)
    radius, omega = p["ror"] * 1.05 * units.R_sun, np.radians(p["omega"])
    expected = {"semimajor_axis": axis.to_value("au"), "a": a, "radius": radius.to_value("R_earth")}
    expected |= {"teq": 6000 / np.sqrt(2 * a), "depth": p["ror"] ** 2, "density": p["density"]}
    expected["planet_density"] = (mass / (4 / 3 * np.pi * radius**3)).to_value("g/cm3")
    expected["inclination"] = np.degrees(np.arccos(p["b"] / a * (1 + p["e"] * np.sin(omega)) / (1 - p["e"] ** 2)))
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-5)
    at_periastron = systems.velocity(np.array([found["tp"]]), *(p[key] for key in ("period", "t0", "K", "e", "omega")))
    assert at_periastron == pytest.approx(p["K"] * (1 + p["e"]) * np.cos(omega), abs=1e-5)


def test_the_errors_of_the_star_are_carried_through(planet):
    def spread(entry):
        return (entry["p84"] - entry["p16"]) / 2 / entry["median"]

    own, derived = planet.report["parameters"], planet.report["derived"]
    assert spread(derived["b.radius"]) == pytest.approx(np.hypot(spread(own["b.ror"]), 0.05 / 1.05), rel=0.1)
    assert spread(derived["b.mass"]) == pytest.approx(np.hypot(spread(own["b.K"]), 0.1 * 2 / 3), rel=0.15)


def test_the_result_reads_back_and_goes_on(planet, system, run):
    assert celcli.read_result(planet.path).report == planet.report
    given = system.config, *system.files, "--set", "answer=[b.period, b.K]", "--set", "sample.burn=150"
    printed = run("sample", *given, "--set", STAR, "-o", planet.path, "--steps", 300).stdout
    assert "b.mass" in printed and "M_earth" in printed
    assert "the star's mass" in run("sample", *given, "--set", "star.mass=2", "-o", planet.path, status=2).output


def test_predict_and_plot(planet):
    table, p = (
        celcli.predict(planet),
        {x[2:]: y["value"] for x, y in planet.report["parameters"].items() if x[:2] == "b."},
    )
    is_photometry, time = table["series"] == "light", table["time"]
    assert table["b"][is_photometry] == pytest.approx(systems.transit(time[is_photometry], p), abs=1e-7)
    orbit = (p[key] for key in ("period", "t0", "K", "e", "omega"))
    assert table["b"][~is_photometry] == pytest.approx(systems.velocity(time[~is_photometry], *orbit), abs=1e-7)
    figures = celcli.plot(planet, only=["fit", "folded", "transit", "periodogram"], format="svg")["figures"]
    drawn = {name: Path(path).read_text() for name, path in figures.items()}
    assert [name for name in drawn if "Radial velocity (m/s)" in drawn[name]] == ["fit", "folded"]
    assert [name for name in drawn if "Relative flux" in drawn[name]] == ["fit", "transit"]


def test_simulate_bic_and_batch(run):
    celcli.init("rv", output="rv.yaml")
    truth = "--set", "b.period=11.3", "--set", "b.K=25", "--set", "b.e=0.5", "--set", "noise.sigma=2"
    Path("stars").mkdir()
    run("simulate", "rv.yaml", *truth, "-o", "stars/a.csv")
    Path("circle.yaml").write_text(Path("rv.yaml").read_text().replace("# e: 0 ", "e: 0"))
    models = json.loads(run("bic", "circle.yaml", "rv.yaml", "stars/a.csv", "--json").stdout)["models"]
    assert [(model["name"], model["k"]) for model in models] == [("rv", 7), ("circle", 5)]
    run("batch", "fit", "rv.yaml", "stars", "-o", "survey", "--jobs", 1, "--set", "star.mass=1")
    (row,) = csv.DictReader(Path("survey/summary.csv").read_text().splitlines())
    msini = 25 / 0.08946 * np.sqrt(1 - 0.5**2) * (11.3 / 365.25) ** (1 / 3)  # the Earth moves the Sun by 8.946 cm/s
    assert (row["verdict"], float(row["b.msini"])) == ("good", pytest.approx(msini, rel=0.05))


def test_velocities_that_show_nothing_give_an_upper_limit(system):
    rng = np.random.default_rng(1)
    data = systems.write_velocities(
        Path("rv.csv"), systems.nights(rng, 30), rng.normal(0, 2, 30), np.ones(30), np.full(30, "A")
    )
    result = celcli.fit(system.config, system.files[0], data, overrides=["b.K={uniform: [0, 50]}", "b.e=0"])
    assert [reason.code for reason in result.verdict.reasons] == ["upper limit"]


def joint_fit(parts, days, ror=0.08):
    """Of so many days of light, and velocities over three years."""
    rng, orbit = np.random.default_rng(5), {"period": 3.1, "t0": systems.START + 1, "e": 0, "omega": 90}
    time, nights = systems.START + np.arange(0, days, 0.01), systems.nights(rng, 50)
    shape = {"ror": ror, "a": 9, "b": 0.3, "q1": 0.4, "q2": 0.3}
    flux = rng.normal(1 + systems.transit(time, orbit | shape), 5e-4)
    write_rows("lc.csv", time=time, flux=flux, flux_err=0 * time + 5e-4)
    velocity = rng.normal(systems.velocity(nights, K=50, **orbit), 2)
    systems.write_velocities(Path("rv.csv"), nights, velocity, np.full(50, 2), np.full(50, "A"))
    series = "series: {light: {files: auto}, rv: {files: auto, kind: rv}}\nkernel: {noise: {type: jitter, each: true}}"
    Path("c.yaml").write_text(f"{series}\nmean: {{level: {{type: constant, each: true}}, {parts}}}")
    report = celcli.fit("c.yaml", "lc.csv", "rv.csv").report
    return report["parameters"]["b.K"]["value"], [finding["code"] for finding in report["findings"]]


@pytest.mark.parametrize(("days", "ror", "reasons"), [(2.5, 0.08, []), (8, 1e-4, ["no transit"])])
def test_the_velocities_lead_where_the_photometry_cannot(days, ror, reasons):
    K, found = joint_fit("b: {type: planet, e: 0, period: {log_uniform: [0.5, 20]}}", days, ror)
    assert (K, found[:1]) == (pytest.approx(50, abs=1.5), reasons)


def test_transit_times_do_not_take_the_period_from_the_velocities():
    assert joint_fit("b: {type: planet, e: 0, ttv: true}", 11, ror=0.04) == (pytest.approx(50, abs=1.5), [])


def test_a_keplerian_may_be_tied_to_a_transit():
    tied = "type: keplerian, e: 0, period: {same_as: dip.period}, t0: {same_as: dip.t0}"
    assert joint_fit(f"dip: {{type: transit}}, b: {{{tied}}}", 11) == (pytest.approx(50, abs=1.5), [])


def test_each_transit_gets_its_own_time(run):
    time, orbit = np.arange(0, 40, 0.02), {"period": 5.3, "t0": 2.1, "ror": 0.06, "b": 0.3, "q1": 0.4, "q2": 0.3}
    delay = 0.02 * np.sin(np.rint((time - 2.1) / 5.3))
    flux = 1 + systems.transit(time - delay, orbit | {"e": 0, "omega": 90, "a": 12})
    write_rows("lc.csv", time=time, flux=np.random.default_rng(0).normal(flux, 1e-4), flux_err=0 * time + 1e-4)
    Path("c.yaml").write_text("mean: {level: {type: constant}, b: {type: transit, period: {uniform: [4, 7]}}}")
    assert celcli.fit("c.yaml", "lc.csv").verdict.reasons[0].code == "timing varies"
    assert "O − C, min" in run("sample", "c.yaml", "lc.csv", "--set", "b.ttv=true", "--steps", 150).stdout
    report = celcli.read_result("lc.c.h5").report
    rows, events = report["timing"]["b"], np.arange(8)
    observed, errors, delays = (np.array([row[key] for row in rows]) for key in ("observed", "error", "delay"))
    assert np.abs((observed - 2.1 - 5.3 * events - 0.02 * np.sin(events)) / errors).max() < 4 and errors.max() < 0.002
    assert np.polyfit(events, delays, 1, w=1 / errors) == pytest.approx([0, 0], abs=1e-4)
    assert report["derived"]["b.mean_period"]["value"] == pytest.approx(
        np.polyfit(events, observed, 1, w=1 / errors)[0]
    )
    assert [row["median"] for row in rows] == pytest.approx(delays, abs=0.002)
    assert (
        "Observed − calculated"
        in Path(celcli.plot("lc.c.h5", only="timing", format="svg")["figures"]["timing"]).read_text()
    )
