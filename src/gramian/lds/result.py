"""What a fit returns."""

from dataclasses import KW_ONLY, dataclass, field

from gramian.arrays import Floats
from gramian.lds.display import fit_html, fit_text
from gramian.lds.model import Model
from gramian.lds.relaxations.report import Relaxed
from gramian.pickling import Stored


@dataclass(frozen=True)
class Certificate(Stored):
    """How far a model's loss can be from the least possible.

    Attributes
    ----------
    loss : float
        The loss that was attained on the training data.
    bound : float
        A checked lower bound on that loss.
    covers : str
        One sentence on which loss this is, and over which models the bound holds.

    Examples
    --------
    >>> Certificate(loss=2.0, bound=1.5, covers="All predictors of dimension 1.").gap
    0.25
    """

    loss: float
    bound: float
    covers: str

    @property
    def gap(self) -> float:
        """(loss - bound) / loss, and zero if the loss is zero."""
        return (self.loss - self.bound) / self.loss if self.loss else 0.0


@dataclass(frozen=True, eq=False)
class InSample(Stored):
    """Figures on the training data. They flatter the model: judge it on other data.

    Attributes
    ----------
    rmse, last_value_rmse : ndarray
        For each output, the one-step error of the model and of repeating the last value,
        over the rows where both are defined.
    log_likelihood : float
    """

    rmse: Floats
    last_value_rmse: Floats
    log_likelihood: float


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Stored):
    """A learned model, and how it was found.

    Attributes
    ----------
    model : Model
    method : str
        The method that was asked for.
    route : str
        The steps that gave this model.
    certificate : Certificate or None
    reason : str
        Why there is no certificate; empty if there is one.
    evidence : dict
        For each dimension that was tried, its approximate log posterior probability up to a
        constant. Empty if the method does not weigh dimensions.
    notes : tuple of str
        Findings that a user should know, such as a random walk or a trend.
    in_sample : InSample
    relaxation : Relaxed or None
        The bound and the in-sample estimates of the methods "ncpop" and "operator".
    """

    model: Model
    _: KW_ONLY
    method: str
    route: str
    certificate: Certificate | None = None
    reason: str = ""
    evidence: dict[int, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    in_sample: InSample | None = None
    relaxation: Relaxed | None = None

    def __repr__(self) -> str:
        return fit_text(self)

    def _repr_html_(self) -> str:
        return fit_html(self)
