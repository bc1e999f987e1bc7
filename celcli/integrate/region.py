"""One part of the density that is drawn from, and the walkers that teach it the posterior's shape there."""

from collections.abc import Sequence

import numpy as np

from celcli.containers import Floats
from celcli.integrate.copies.rows import Row
from celcli.integrate.frame import Frame
from celcli.integrate.integrand import Integrand
from celcli.integrate.loose import Loose
from celcli.mcmc.densities.mixture import Mixture, choose
from celcli.mcmc.densities.proposal import Proposal, fit_proposal, patched
from celcli.mcmc.moves import steps_among
from celcli.model.components import copies_of

# `python -m benchmarks.accuracy.evidence numbers` varies these.
_WALKERS, _WALKERS_AN_AXIS = 256, 32  # at least
_SWEEPS = 8  # in a lesson, of which the later three quarters are learnt from


class Region:
    """A fitted density on the axes of a frame, times those of the parameters that are `loose`.

    Each region has coordinates of its own, so densities are given over the prior's, which is the same in all. With
    no `frame`, every parameter is loose. The walkers are no samples: nothing that is reported rests on their balance.
    """

    def __init__(self, integrand: Integrand, frame: Frame | None = None, loose: Sequence[Loose] = ()) -> None:
        self.integrand, self.frame, self.loose = integrand, frame, loose
        self.walkers, self.heights = np.empty((0, len(integrand.best))), np.empty(0)
        self.size = max(_WALKERS, _WALKERS_AN_AXIS * len(integrand.best))
        self.shape: Mixture | None = None  # from the curvature, or the first guess
        self.rows: Sequence[Row] = ()
        self._proposal: Proposal | None = None
        self._lessons = 0
        count, parts = len(integrand.best), copies_of(integrand.problem.model.components).values()
        blocks = [[slot for copy in copies for slot in copy.every_slot()] for copies in parts]
        self._blocks = np.array([*np.eye(count, dtype=bool), *(np.isin(np.arange(count), x) for x in blocks)])

    def start_from(self, shape: Mixture, rows: Sequence[Row] = ()) -> "Region":
        self.shape, self.rows, self._proposal = shape, rows, shape.widened()
        return self

    def draw(self, random: np.random.RandomState, count: int) -> tuple[Floats, Floats]:
        """Also a value that is -inf for each draw that is void, as one outside the priors is."""
        theta, inside = np.tile(self.integrand.best, (count, 1)), np.zeros(count)
        if self.frame and self._proposal:
            points = self._proposal.draw(random, count)
            for row in self.rows:
                points = row.spread(points, alias := choose(row.shares, random, count))
                inside[row.alias_of(points) != alias] = -np.inf  # so that only one alias adds to a density
            theta, is_placed = self.frame.placed(points)
            inside[~is_placed] = -np.inf
        with np.errstate(all="ignore"):
            for each in self.loose:
                theta = each.draw(random, theta)
            theta = theta + self._shift(theta)
        return theta, inside + self._inside(theta)

    def log_ratio(self, theta: Floats) -> Floats:
        with np.errstate(all="ignore"):
            out = sum((each.log_ratio(theta) for each in self.loose), np.zeros(len(theta)))
            if self.frame and self._proposal:
                points, log_prior = self._located(theta)
                points, more = self.gathered(points)
                out += self._proposal.log_density(points) + more - log_prior
        return np.where(out < np.inf, out, -np.inf)

    def gathered(self, points: Floats) -> tuple[Floats, Floats]:
        """From their aliases to the mode. Also what to add to the log density there."""
        total = np.zeros(len(points))
        for row in self.rows:
            points, more = row.gathered(points)
            total += more
        return points, total

    def learn(self, random: np.random.RandomState, guests: Floats) -> None:
        """`guests` are points that it should have covered. They take the places of some walkers."""
        if not (self.frame and self.shape and self._has_walkers(random)):
            return
        places = random.permutation(self.size)[: min(len(guests), self.size // 2)]
        self.walkers[places], self.heights[places] = guests[: len(places)], self.integrand(guests[: len(places)])
        window, heights, self._lessons = [], [], self._lessons + 1
        for _ in range(sweeps := round(_SWEEPS * np.sqrt(self._lessons))):
            self.sweep(random)
            points, log_prior = self._located(self.walkers)
            window.append(points)
            with np.errstate(all="ignore"):
                heights.append(self.heights + log_prior - sum(x.log_ratio(self.walkers) for x in self.loose))
        visited, shape = np.vstack(window[sweeps // 4 :]), (-1, self.size)
        self.rows = [row.after(visited) for row in self.rows]
        points, more = self.gathered(visited)
        points, tops = points.reshape(*shape, points.shape[1]), _finite(np.hstack(heights[sweeps // 4 :]) - more)
        self._proposal = patched(fit_proposal(points, self.shape, random), points, tops.reshape(shape))

    def sweep(self, random: np.random.RandomState, coldness: float = 1.0) -> None:
        """Each walker tries a fresh draw, new loose values, a step, and a parameter or a part from the prior."""
        assert self.frame
        count, integrand = len(self.walkers), self.integrand
        with np.errstate(all="ignore"):
            if self._proposal:
                trial, inside = self.draw(random, count)
                old, new = self.log_ratio(np.vstack([self.walkers, trial])).reshape(2, -1)
                self._try(trial, inside, old - new, random, coldness)
            for each in self.loose:
                trial = each.draw(random, self.frame.nearest(self.walkers))
                trial += self._shift(trial) - self._shift(self.walkers)
                self._try(
                    trial, self._inside(trial), each.log_ratio(self.walkers) - each.log_ratio(trial), random, coldness
                )
            points, old = self.frame.located(self.walkers)
            steps = steps_among(self.gathered(points)[0], random, count)
            for row in self.rows:
                steps[:, row.axis] *= row.stretches[row.alias_of(points)]
            trial, new = self.frame.to_natural(points + steps, self.walkers)
            self._try(trial, new, new - old, random, coldness)
            is_redrawn = self._blocks[random.randint(len(self._blocks), size=count)]
            trial = np.where(is_redrawn, integrand.priors.draw(random, count), self.walkers)
            self._try(integrand.labelling.chosen(trial), 0.0, 0.0, random, coldness)

    def _try(
        self,
        trial: Floats,
        inside: Floats | float,
        balance: Floats | float,
        random: np.random.RandomState,
        coldness: float,
    ) -> None:
        heights = self.integrand(trial, inside)
        is_taken = coldness * (heights - self.heights) + balance + random.standard_exponential(len(trial)) > 0
        self.walkers[is_taken], self.heights[is_taken] = trial[is_taken], heights[is_taken]

    def _has_walkers(self, random: np.random.RandomState) -> bool:
        """The first are thinned from many draws by their importance weights (Rubin 1988)."""
        if not len(self.walkers):
            theta, inside = self.draw(random, 4 * self.size)
            heights = self.integrand(theta, inside)
            if (is_finite := np.isfinite(heights)).sum() > 1:
                theta, heights = theta[is_finite], heights[is_finite]
                order = np.argsort(self.log_ratio(theta) - heights - random.gumbel(size=len(theta)))
                chosen = np.resize(order[: max(len(order) // 4, 2)], self.size)
                self.walkers, self.heights = theta[chosen], heights[chosen]
        return bool(len(self.walkers))

    def _shift(self, theta: Floats) -> Floats:
        """Of the parameters that are not loose themselves."""
        shift = sum((each.shift(theta) for each in self.loose), np.zeros(theta.shape))
        shift[:, [slot for each in self.loose for slot in each.slots]] = 0
        return shift

    def _located(self, theta: Floats) -> tuple[Floats, Floats]:
        """In the frame, less the shift. Also the prior's density at `theta` itself; not finite where no draw leads."""
        assert self.frame
        if not (shift := self._shift(theta)).any():
            return self.frame.located(theta)
        with np.errstate(all="ignore"):
            plain = (theta := self.frame.nearest(theta)) - shift
            points, log_prior = self.frame.located(plain)
            change = self.integrand.log_prior(theta) - self.integrand.log_prior(plain) - self._inside(plain)
            return points, log_prior + change

    def _inside(self, theta: Floats) -> Floats:
        """-inf outside the priors, or at another repeat of an epoch than the frame's own; else 0."""
        priors = self.integrand.priors
        is_inside = (theta >= priors.least) & (theta <= priors.most)
        with np.errstate(all="ignore"):
            is_inside &= self.frame.nearest(theta) == theta if self.frame else True
        return np.where(is_inside.all(axis=1), 0.0, -np.inf)


def _finite(heights: Floats) -> Floats:
    """A walker where no draw leads counts as one that is well covered."""
    return np.where(
        is_finite := np.isfinite(heights), heights, heights.min(where=is_finite, initial=np.finfo(float).max)
    )
