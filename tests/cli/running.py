"""Running the command line in this process, and tables to run it on."""

import contextlib
import io
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from gramian.cli.main import main

SUNSPOTS = Path(__file__).parents[2] / "examples" / "sunspots.csv"


@dataclass
class Ran:
    status: int
    out: str
    err: str


def gramian(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as end,
    ):
        main([str(argument) for argument in arguments])
    return Ran(end.value.code, out.getvalue(), err.getvalue())


def document(*arguments):
    """What a command prints with ``--json``, which must be one strictly valid object."""
    ran = gramian(*arguments, "--json")
    assert ran.status == 0, ran.err
    return json.loads(ran.out, parse_constant=pytest.fail)


def refusal(*arguments):
    """The message of a command that must refuse its input."""
    ran = gramian(*arguments)
    assert (ran.status, ran.out) == (2, "")
    return ran.err


def autoregression(rows, seed=0):
    return 10 + lfilter([1], [1, -0.7], np.random.default_rng(seed).normal(size=rows))


def saved(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def fleet_table(path, names, rows=30):
    """Series in long form, interleaved, with one row for each name and year."""
    values = np.array([autoregression(rows, seed) for seed in range(len(names))])
    years = np.repeat(np.arange(1990, 1990 + rows), len(names))
    return saved(path, year=years, shop=list(names) * rows, sales=values.T.ravel().round(4))
