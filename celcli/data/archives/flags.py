"""The rows that each archive condemns: a rule for each column, beside its source.

The bits of `QUALITY` depend on the mission, and are in `columns.quality`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from celcli.containers import Mask
from celcli.data.formats.table import Column

FLAGGED = "quality flag"
UPPER_LIMIT = "upper limit"
FILLED = "filled gap"
OUTSIDE_GOOD_TIME = "outside good time"
UNEXPOSED = "no exposure"
SUPERSEDED = "other reduction"
_TRUE = ("true", "t", "yes", "y", "<", ">")
_FALSE = ("false", "f", "no", "n")
_GOOD_GRADES = ("g", "good", "0", "")

Test = Callable[[Column], Mask]


class Rule(NamedTuple):
    columns: str  # folded names; {} stands for what `value` captures
    condemns: Test
    beside: str = ""  # other columns, all of which show whose file it is
    reason: str = FLAGGED
    level: str = "default"  # the mildest `data.quality` that applies it
    value: str = ".*"  # a pattern for the folded name of the values that it is about
    is_bits: bool = False  # so that a mask under `data.quality` takes its place


def among(*words: str) -> Test:
    return lambda column: np.array([cell.casefold() in words for cell in column.cells], dtype=bool)


def where(test: Callable[[np.ndarray], Mask]) -> Test:
    """Make a test of numbers into a test of a column. An empty cell condemns nothing."""
    return lambda column: test(column.numbers.values) & np.isfinite(column.numbers.values)


def _truth(number: int, words: tuple[str, ...]) -> Test:
    return lambda column: (column.numbers.values == number) | (column.numbers.is_worded and among(*words)(column))


def has_bits(column: Column, mask: int) -> Mask:
    values = column.numbers.values
    return np.where(np.abs(values) < 2.0**63, values, 0).astype(np.int64) & mask != 0


IS_TRUE = _truth(1, _TRUE)
IS_FALSE = _truth(0, _FALSE)
NOT_ZERO = where(lambda x: x != 0)

RULES = (
    # Names that say what they mark. AAVSO has fainterThan, VizieR l_mag, and the gamma-ray data formats is_ul.
    Rule(
        "upperlimit isupperlimit islimit uplim fainterthan lmag lflux isul upperlim nondetection",
        IS_TRUE,
        reason=UPPER_LIMIT,
        level="none",
    ),
    Rule("inpainted interpolated isinterpolated imputed gapfilled filled isfilled", IS_TRUE, reason=FILLED),
    # lightkurve's `fill_gaps` adds 65536 to the quality of each row that it invents.
    Rule("quality sapquality", lambda column: has_bits(column, 65536), reason=FILLED, is_bits=True),
    # AAVSO, by VStar's table of the codes: discrepant, or bad.
    Rule("validationflag", among("t", "d", "b")),
    # ASAS-3, by each file's header: C is "not measured" in some aperture, and D "probably useless".
    Rule("grade", among("c", "d"), beside="mer0"),
    # ATLAS forced photometry: `err` is the error code of tphot, and a negative `m` stands for a negative flux.
    Rule("err", NOT_ZERO, beside="ujy dujy"),
    Rule("m", where(lambda x: x < 0), beside="ujy dujy", value="m", reason="negative flux", level="none"),
    # CDIPS grades each aperture.
    Rule("irq{}", lambda column: ~among(*_GOOD_GRADES)(column), value=r".*(\d)"),
    # CHEOPS Observers Manual 1.1.1.15, by way of pycheops: each digit of EVENT is a disturbance.
    Rule("status event", NOT_ZERO, beside="bjdtime status event"),
    # CoRoT sets a bit for each point that was disturbed or interpolated.
    Rule("status", NOT_ZERO, beside="whiteflux", is_bits=True),
    Rule("rawstatus statusbar statusbarreg statusfil statussys", NOT_ZERO, is_bits=True),
    # DACE: whether the spectrum passed its pipeline's checks.
    Rule("drsqc spectrodrsqc drsquality", IS_FALSE),
    # Its solar data give the chance that no cloud was in the way, which their users cut at 0.9 or 0.99.
    Rule("obsquality", where(lambda x: x < 0.9), beside="drsquality"),
    Rule("superseded", IS_TRUE, beside="drsversion", reason=SUPERSEDED, level="none"),
    # Gaia DR3 documentation, section 20.7.1.
    Rule("rejectedbyphotometry", IS_TRUE, value="flux|mag|gtransit.*"),
    Rule("rejectedbyvariability", IS_TRUE),
    Rule("variabilityflag{0}reject photometryflag{0}reject", IS_TRUE, value="(g|bp|rp)(?:transit)?(?:flux|mag)"),
    Rule("{}rvflag", IS_TRUE, value="f?(g|bp|rp)(?:mag)?"),  # as VizieR names the last
    # Gammapy's flux points: whether the bin's fit converged.
    Rule("success", IS_FALSE, beside="norm"),
    # K2SFF: a thruster fired.
    Rule("moving", NOT_ZERO, is_bits=True),
    # NEOWISE's description of its columns urges caution with frames that score 0.
    Rule("qualframe", where(lambda x: x == 0), level="hard"),
    # OGIP/93-003, sections 6.3 and 6.4. Under a tenth of a bin's exposure, its rate is mostly its correction.
    Rule("outsidegoodtime", IS_TRUE, reason=OUTSIDE_GOOD_TIME),
    Rule("fracexp", where(lambda x: x <= 0), reason=UNEXPOSED, level="none"),
    Rule("fracexp", where(lambda x: x <= 0.1), level="hard"),
    Rule("exposure", where(lambda x: x <= 0), beside="counts", reason=UNEXPOSED, level="none"),
    # Rubin: the fit of that flux failed.
    Rule("{}flag", IS_TRUE, value="(psf(?:diff)?flux)"),
    # SNANA, and the data quality that the Young Supernova Experiment adds to it.
    Rule("separator", IS_TRUE, beside="fluxcal", reason="separator", level="none"),
    Rule("dq", among("bad"), beside="fluxcal"),
    # Swift/BAT's transient monitor, where 0 is taken for good: its header cuts the definition short.
    Rule("dataflag", NOT_ZERO, beside="rate syserr"),
    # TASOC's CorrectorQualityFlags.
    Rule("quality", lambda column: has_bits(column, 128), beside="pixelquality", reason=FILLED, is_bits=True),
    # TGLC's own flags, which lightkurve leaves alone too.
    Rule("tglcflags", NOT_ZERO, level="hard"),
    # ZTF's data releases; and section 6 of the manual of its forced photometry, where 2²⁵ and up mark a bad image.
    Rule("catflags", NOT_ZERO, is_bits=True),
    Rule("infobitssci", where(lambda x: x >= 2**25), is_bits=True),
    Rule("infobitssci", NOT_ZERO, level="hard", is_bits=True),
    Rule("scisigpix", where(lambda x: x > 25), level="hard"),
    Rule("sciinpseeing", where(lambda x: x > 4), level="hard"),
)
