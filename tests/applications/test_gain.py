import numpy as np
import pytest
from scipy.signal import dlsim

from gramian import InputError, TooLargeError
from gramian.applications import positive_gain
from gramian.lds import Model
from tests.applications.orthant.brute import largest_value

RANDOM = np.random.default_rng(0)
A, B, C, D = (RANDOM.normal(size=shape) / 2 for shape in [(3, 3), (3, 2), (4, 3), (4, 2)])


def test_the_gain_agrees_with_simulation_and_enumeration():
    def outputs(inputs):
        return dlsim((A, B, C, D, 1), inputs.reshape(4, 2))[1].ravel()

    response = np.array([outputs(impulse) for impulse in np.eye(8)])
    gain = positive_gain((A, B, C, D), 4)
    assert gain.vector.shape == (4, 2)
    assert np.linalg.norm(outputs(gain.vector)) == pytest.approx(gain.lower)
    assert gain.upper**2 == pytest.approx(largest_value(response @ response.T), 1e-5)


def test_a_models_worst_input_attains_the_gain_in_its_own_simulation():
    model = Model(A, C.T, np.eye(4), np.eye(3), B=B, D=D, offset=np.ones(4), input_offset=[2, 3])
    gain = positive_gain(model, 6)
    outputs = model.simulate(u=gain.vector + model.input_offset, noise=False)
    assert np.linalg.norm(outputs - model.offset) == pytest.approx(gain.lower)


def test_vectors_and_a_plain_zero_stand_for_matrices():
    assert positive_gain((A, B[:, 0], C[0], 0), 2).upper == pytest.approx(abs(C[0] @ B[:, 0]))
    assert positive_gain((A, B, C, 0), 1).upper == 0


@pytest.mark.parametrize(
    ("system", "steps", "message"),
    [
        ((A, B, C), 3, "four matrices"),
        ((A, B.T, C, D), 3, r"B has the shape \(2, 3\)"),
        ((A, B, C, 1), 3, "D has the shape"),
        ((A * np.nan, B, C, D), 3, "finite"),
        ((A, B, C, D), 0, "steps"),
        ((1e10, 1, 1, 0), 50, "overflows"),
        (Model(G=0.5, F=1.0, V=1.0, W=1.0), 3, "no inputs"),
    ],
)
def test_bad_input_is_named(system, steps, message):
    with pytest.raises(InputError, match=message):
        positive_gain(system, steps)


def test_a_long_horizon_is_refused():
    with pytest.raises(TooLargeError):
        positive_gain((A, B, C, D), 10**9)
