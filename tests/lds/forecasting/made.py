"""Made series whose future is known."""

import numpy as np
import pandas as pd

from gramian import lds


def wave(t, period=12):
    return np.sin(2 * np.pi * t / period) + 0.4 * np.cos(4 * np.pi * t / period)


def noise(t, size=1.0, seed=0):
    return np.random.default_rng(seed).normal(0, size, len(t))


def dated(values, frequency="MS", start="2015-01-05", name="sales"):
    index = pd.date_range(start, periods=len(values), freq=frequency)
    return pd.Series(values, pd.DatetimeIndex(index, freq=None), name=name)


def judged(y, truth, horizon, **options):
    """The forecast of the last steps from the others, and its relative error."""
    found, truth = lds.forecast(y[:-horizon], horizon, **options), np.asarray(truth)[-horizon:]
    return found, np.abs(np.asarray(found.mean) - truth).mean() / np.abs(truth).mean()


def notes(found):
    return " ".join(found.notes)


def long_table(names="abc", months=36):
    """Shops of different sizes, in Nixtla's convention, with the rows shuffled."""
    t, dates = np.arange(months), pd.date_range("2020-01-01", periods=months, freq="MS")
    parts = [
        pd.DataFrame({"unique_id": name, "ds": dates, "y": 50 * i + 9 * wave(t) + noise(t, seed=i)})
        for i, name in enumerate(names, start=1)
    ]
    return pd.concat(parts).sort_values("ds", ascending=False, kind="stable", ignore_index=True)
