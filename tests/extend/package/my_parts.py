import numpy as np

from celcli.extend import Mean, Term, damped_cosine, parameter


class Qpo(Term):
    """A Lorentzian peak: k(τ) = sigma² exp(−π τ / (Q period)) cos(2π τ / period)."""

    type = "qpo"
    PARAMETERS = (
        parameter("sigma", "amplitude", "standard deviation"),
        parameter("period", "period", "period at the peak"),
        parameter("Q", "number", "the peak's frequency over its full width", limits=(1, 1000)),
    )

    def blocks(self, p):
        frequency = 2 * np.pi / p["period"]
        return [damped_cosine(p["sigma"] ** 2, 0, frequency / (2 * p["Q"]), frequency)]


class Flare(Mean):
    """A Gaussian rise to the peak, and an exponential decay."""

    type = "flare"
    PARAMETERS = (
        parameter("height", "amplitude", "height of the peak"),
        parameter("t0", "epoch", "time of the peak"),
        parameter("rise", "timescale", "deviation of the rise"),
        parameter("decay", "timescale", "e-folding time of the decay"),
    )

    def values(self, time, p):
        since = time - p["t0"]
        return p["height"] * np.exp(np.where(since < 0, -0.5 * (since / p["rise"]) ** 2, -since / p["decay"]))
