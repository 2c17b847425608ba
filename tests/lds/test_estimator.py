import pickle
import subprocess
import sys

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from gramian import InputError
from gramian.lds import Estimator
from tests.lds.systems import OSCILLATOR, plant_data

Y = OSCILLATOR.simulate(450, seed=0)


def test_a_clone_has_the_parameters_and_not_the_fit():
    copy = clone(Estimator(dim=1, options={"stable": False}).fit(Y))
    assert copy.get_params() == {"dim": 1, "method": "auto", "options": {"stable": False}}
    with pytest.raises(InputError, match="not fitted"):
        copy.predict(Y)
    with pytest.raises(InputError, match="no parameter 'dimension'"):
        copy.set_params(dimension=2)


def test_a_grid_search_over_a_pipeline_finds_the_dimension():
    pipeline = make_pipeline(StandardScaler(), Estimator())
    search = GridSearchCV(pipeline, {"estimator__dim": [0, 1, 2]}, cv=TimeSeriesSplit(2)).fit(Y)
    assert search.best_params_ == {"estimator__dim": 2}
    assert search.transform(Y).shape == (450, 2)


def test_a_pickled_estimator_predicts_the_same():
    y, u = plant_data(100)
    estimator = Estimator(dim=2).fit(y, u=u)
    copy = pickle.loads(pickle.dumps(estimator))
    assert np.array_equal(copy.predict(y, u=u), estimator.predict(y, u=u))


def test_scikit_learn_is_not_imported():
    code = "import sys; from gramian.lds import Estimator; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
