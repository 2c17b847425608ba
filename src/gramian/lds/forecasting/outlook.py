"""The forecast of one series: which members to weigh, and the law that they give."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from gramian.arrays import Floats, Integers
from gramian.lds.forecasting import laws
from gramian.lds.forecasting.mixture import Mixture, Trial, mixture, past_errors, trial
from gramian.lds.forecasting.models.posterior import Fitted, fitted_members
from gramian.lds.forecasting.models.prior import DRAWS, FITTED, PRIORS, Prior, drawn_members
from gramian.lds.forecasting.preparation import Prepared, prepared, used_part
from gramian.lds.forecasting.screening import growth, robust
from gramian.lds.forecasting.series.history import History, Settings

# Up to so many steps the members come from the prior. It holds longer for the kinds that taught it.
_SHORT, _SHORT_IF_TAUGHT = 150, 500
# There are only a few draws past so many steps with the horizon, which bounds the memory, or past
# so much work: steps times draws times regressors squared, a quarter of a second's.
_FEW_DRAWS, _LONG_REACH, _WORK = 32, 3000, 2e9
_FEWEST_FOR_POLES = 30  # values
_PREDICTABLE = 1e-3  # the p-value below which free poles are tried
_LAGS = 6  # of Box and Pierce's test
_FREEDOM = (3, 8)  # of Student's law: the fewest, and the most, since no model is right
_FEW_VALUES = 8
_MOSTLY = 0.8  # the share from which a note names a transform


@dataclass(frozen=True, eq=False)
class Outlook:
    """The law of the steps ahead, the periods of the seasons, and what the user should know."""

    law: laws.Law
    seasons: tuple[float, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Analysis:
    """How an outlook came about."""

    series: Prepared
    trial: Trial
    places: Integers  # for each regressor of the trial, the design's column that it counts with
    mixture: Mixture


def outlook(history: History, settings: Settings) -> tuple[Outlook, Analysis | None]:
    """Forecast one series. A constant one needs no analysis."""
    history, notes = used_part(history)
    seen = history.y[~np.isnan(history.y)]
    if seen.min() == seen.max():
        what = "has one value" if len(seen) == 1 else "is constant"
        notes.append(f"The series {what}, so it is forecast to stay so, with no interval.")
        return Outlook(laws.Certain(np.full(history.horizon, seen[0])), (), tuple(notes)), None
    series = prepared(history, settings)
    tried, places, prior = _best_trial(series)
    mixed = mixture(tried, prior, series)
    law = _law(series, tried, mixed)
    notes += [*series.notes, *_notes(series, mixed, len(seen))]
    seasons = tuple(float(season.period) for season in series.design.seasons)
    found = Outlook(
        law if series.open.all() else laws.Closing(law, series.open), seasons, (*notes,)
    )
    return found, Analysis(series, tried, places, mixed)


def _best_trial(series: Prepared) -> tuple[Trial, Integers, Prior]:
    """Members from the prior on a short or sparse series, unless free poles do clearly better."""
    y, design, prior = series.y, series.design, PRIORS[series.kind]
    count, drawn = np.count_nonzero(~np.isnan(y)), None
    reach, width = design.columns.shape
    every, affordable = np.arange(width), _WORK / (reach * width**2)
    short = len(y) <= (_SHORT if series.kind in ("other", "sparse") else _SHORT_IF_TAUGHT)
    if short or count < _FEWEST_FOR_POLES or (series.sparse and affordable >= _FEW_DRAWS):
        draws = DRAWS if reach <= _LONG_REACH and affordable >= DRAWS else _FEW_DRAWS
        members = drawn_members(prior, design, series.sizes, series.heights, draws)
        drawn = trial(members, design.columns, series)
        if count < _FEWEST_FOR_POLES + len(every) or not _predictable(drawn, series.adjusted):
            return drawn, every, prior
    fitted = _fitted(series)
    tried = trial(fitted.members, fitted.columns, series)
    if drawn is not None and tried.evidence - fitted.allowance < drawn.evidence:
        return drawn, every, prior
    return tried, fitted.places, FITTED


def _fitted(series: Prepared) -> Fitted:
    design, transform = series.design, series.transform
    if len(series.heights):
        drift = growth.drift(series.adjusted, series.heights, transform.powers[series.version])
        design = replace(design, columns=np.column_stack([drift, design.columns[:, 1:]]))
    x = transform.forward(series.y)[series.version]
    # The large values of a sparse series are the sales themselves, and must count in full.
    return fitted_members(x, design, turbulent=not series.sparse)


def _predictable(tried: Trial, adjusted: Floats) -> bool:
    """Whether the errors of the best member follow from the errors or the values before them.

    The first is Box and Pierce's test. A slow cycle passes it, and shows in the second.
    """
    version, member = np.unravel_index(tried.likelihoods[0].argmax(), tried.likelihoods.shape[1:])
    errors = tried.errors[version, :, member]
    errors = errors / (np.linalg.norm(errors) + 1e-300)
    correlations = np.correlate(errors, errors, "full")[len(errors) :][:_LAGS]
    values = robust.filled(adjusted)[(tried.rows[:, None] - [1, 2]).clip(0)]
    causes = np.column_stack([values, tried.rows, np.ones(len(errors))])
    parts = correlations, errors @ np.linalg.qr(causes)[0]
    return any(chdtrc(len(part), len(errors) * (part @ part)) < _PREDICTABLE for part in parts)


def _law(series: Prepared, tried: Trial, mixed: Mixture) -> laws.Law:
    transform, count = series.transform, len(tried.rows)
    if not series.sparse:
        freedom = float(np.clip(count, *_FREEDOM))
        shape = laws.shape_of(past_errors(tried, mixed), freedom)
        return laws.Transformed(transform, mixed.shares, mixed.centre, mixed.spread, freedom, shape)
    # The variance of sparse values goes with their mean, which does not quite reach zero.
    usual = float(np.nanmean(series.y))
    mean: Floats = np.maximum(transform.inverse(0, mixed.centre[0]), usual / (count + 1))
    std = transform.unit * mixed.spread[0] * np.sqrt(mean / usual)
    return laws.Counts(mean, std) if series.counts else laws.Amounts(mean, std)


def _notes(series: Prepared, mixed: Mixture, count: int) -> list[str]:
    notes = []
    if count < _FEW_VALUES:
        notes.append(f"With only {count} values, the forecast rests mostly on the prior.")
    if series.sparse:
        what = "small counts" if series.counts else "amounts"
        zeros = np.mean(series.y[~np.isnan(series.y)] == 0)
        notes.append(f"The values are {what}, {zeros:.0%} of them zero; plan by the mean.")
    elif series.counts:
        notes.append("The values are counts, so no forecast is negative.")
    shares = dict(zip(series.transform.powers, mixed.shares, strict=True))
    if len(shares) > 1 and shares[1.0] < 1 - _MOSTLY and np.nanstd(series.y) > 0:
        scale = "logarithm" if shares.get(0.0, 0.0) > shares[0.5] else "square root"
        notes.append(f"Growth and noise go with the level, so mainly the {scale} is modelled.")
    return notes
