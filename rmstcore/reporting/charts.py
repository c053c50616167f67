"""What a figure shows, as plain data. `reporting.drawing` decides how it looks.

Labels are text, never markup. Numbers may be NaN or infinite: those are left out, or run off the axis.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from rmstcore.reporting.text import Text

if TYPE_CHECKING:
    from numpy.typing import NDArray

Values: TypeAlias = "Sequence[float] | NDArray[Any]"
# Which axes hold times, and so are converted to the display unit. A chart in a cut's report must say.
TimeAxes: TypeAlias = Literal["neither", "x", "y", "both"] | None


@dataclass(frozen=True)
class Subhead:
    """Heads the rows below it, in a table or a forest plot."""

    text: Text


@dataclass(frozen=True)
class Curve:
    """A survival curve, which is 1 before its first time and ends at its last.

    The number at risk at t is `at_risk` at the first `risk_time` (by default `time`) that is not before t, else 0.
    """

    label: str
    time: Values
    survival: Values
    at_risk: Values = ()
    risk_time: "Values | None" = None
    censored: Values = ()  # the times to mark
    limits: Sequence["Curve"] = ()  # its lower and upper confidence limits


@dataclass(frozen=True)
class SurvivalPanel:
    title: str
    curves: Sequence[Curve]  # the control is last


@dataclass(frozen=True)
class SurvivalChart:
    """One large panel, or many small ones. Between a panel's two curves, the area is shaded up to `horizon`."""

    panels: Sequence[SurvivalPanel]
    horizon: float | None
    x_label: str
    y_label: str = "Proportion without the event"
    ticks: Values = ()  # the times of the numbers at risk, where only these are known


@dataclass(frozen=True)
class StackedPanel:
    curves: Sequence[Curve]  # only that of having no outcome, whose label heads the panel
    heights: Sequence[Values]  # for each layer, its cumulative incidence at the curve's times

    @property
    def curve(self) -> Curve:
        return self.curves[0]


@dataclass(frozen=True)
class StackedChart:
    """Cumulative incidences, one on top of the other, in panels side by side."""

    layers: Sequence[str]  # from the bottom up
    panels: Sequence[StackedPanel]
    horizon: float
    x_label: str
    ticks: Values  # the times of the numbers at risk
    y_label: str = "Cumulative incidence"


@dataclass(frozen=True)
class ForestRow:
    label: str
    estimate: float
    lower: float
    upper: float
    cells: Sequence[Text] = ()  # one for each of the chart's columns
    _: KW_ONLY
    weight: float | None = None  # the marker's area, on any scale
    summary: bool = False  # a diamond
    shrunken: tuple[float, float, float] | None = None  # with its limits
    prediction: tuple[float, float] | None = None


@dataclass(frozen=True)
class ForestChart:
    """Estimates and intervals beside columns of numbers. A long one continues over pages."""

    heading: str  # of the labels
    columns: Sequence[str]
    rows: Sequence[ForestRow | Subhead]
    x_label: str
    _: KW_ONLY
    favours: tuple[str, str] | None = None  # the arms favoured below and above no effect
    log: bool = False  # for ratios, with no effect at 1
    marks: Sequence[tuple[str, float]] = ()  # further named lines, such as a margin
    times: TimeAxes = None


@dataclass(frozen=True)
class LovePanel:
    title: str
    series: Mapping[str, Values]  # such as before and after weighting; a value for each covariate


@dataclass(frozen=True)
class LoveChart:
    covariates: Sequence[str]
    panels: Sequence[LovePanel]
    x_label: str = "Absolute standardised mean difference"
    threshold: float = 0.1


@dataclass(frozen=True)
class Line:
    """`lower` and `upper` give each point an interval. An empty label keeps it out of the legend."""

    label: str
    x: Values
    y: Values
    _: KW_ONLY
    style: Literal["line", "points", "joined points"] = "line"
    lower: Values = ()
    upper: Values = ()


@dataclass(frozen=True)
class Band:
    label: str
    x: Values
    lower: Values
    upper: Values


@dataclass(frozen=True)
class LineChart:
    """For a curve over the horizon with its bands, stopping boundaries, estimates across cuts, and accrual."""

    lines: Sequence[Line]
    x_label: str
    y_label: str
    _: KW_ONLY
    bands: Sequence[Band] = ()  # the widest first
    reference: float | None = None  # a horizontal line
    favours: tuple[str, str] | None = None  # the arms favoured below and above it
    marks: Sequence[tuple[str, float]] = ()  # named vertical lines, such as horizons or cutoffs
    x_ticks: Sequence[tuple[str, float]] = ()  # named places instead of a scale, such as cuts
    dates: bool = False  # x is days since 1970-01-01
    log: bool = False  # of y
    log_x: bool = False
    times: TimeAxes = None


@dataclass(frozen=True)
class MapChart:
    """A finite quantity over two logarithmic axes, shaded on either side of a threshold."""

    x: Values
    y: Values
    values: Sequence[Values]  # a row for each y
    x_label: str
    y_label: str
    _: KW_ONLY
    threshold: float
    better: int  # 1 where values above it are the better ones, −1 where those below are
    sides: tuple[str, str]  # what the worse and the better side mean
    unit: str  # of the values and the threshold, which are times
    decimals: int  # of the values that are printed on the map
    points: Sequence[tuple[str, float, float]] = ()  # named places


@dataclass(frozen=True)
class Box:
    label: str
    least: float
    q1: float
    median: float
    q3: float
    most: float


@dataclass(frozen=True)
class BoxChart:
    boxes: Sequence[Box]
    x_label: str
    reference: float | None = None
    times: TimeAxes = None


@dataclass(frozen=True)
class GraphChart:
    """Steps from left to right: for each, the steps that it needs."""

    needs: Mapping[str, Sequence[str]]


Chart: TypeAlias = SurvivalChart | StackedChart | MapChart | ForestChart | LoveChart | LineChart | BoxChart | GraphChart
