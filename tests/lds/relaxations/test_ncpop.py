import warnings

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import gramian
from gramian.errors import InputError, TooLargeError
from gramian.lds import Model, fit
from tests.lds.systems import PLANT, error, plant_data

pytestmark = pytest.mark.filterwarnings("ignore:.*vacuous")

NOISE = np.random.default_rng(0).normal(size=20)
SHORT = np.array([1.2, 0.3, -0.7, -1.1, -0.9, 0.1])


def ncpop(y, **options):
    return fit(y, method="ncpop", **options)


def scalar_loss(y, G, c1, c2):
    """The least objective for the number G and F = 1, with f_t and nu_t eliminated."""
    after, before = np.eye(len(y) + 1)[1:], np.eye(len(y) + 1)[:-1]
    root = np.sqrt(c1 / (1 + c1))
    matrix = np.vstack([root * after, np.sqrt(c2) * (after - G * before)])
    target = np.r_[root * y, 0 * y]
    return ((matrix @ np.linalg.lstsq(matrix, target)[0] - target) ** 2).sum()


@pytest.mark.parametrize("output", ["linear", "state", "difference"])
@pytest.mark.parametrize("sparsity", ["none", "correlative", "term", "both"])
def test_order_one_follows_white_noise_and_says_that_it_is_vacuous(sparsity, output):
    with pytest.warns(UserWarning, match="vacuous") as caught:
        found = ncpop(NOISE, sparsity=sparsity, output=output)
    relaxed = found.relaxation
    assert caught[0].filename == __file__
    assert (relaxed.status, relaxed.vacuous, found.certificate) == ("optimal", True, None)
    assert "vacuous" in found.reason
    assert relaxed.nrmse > 99.99
    assert relaxed.estimates == pytest.approx(NOISE, abs=5e-3)


def test_the_dense_relaxation_has_the_published_size_and_the_sparse_ones_do_not_grow():
    assert ncpop(NOISE, sparsity="none").relaxation.blocks == (84,)
    assert max(ncpop(NOISE).relaxation.blocks) <= 8
    short, long = (ncpop(y, order=2, sparsity="both").relaxation for y in (SHORT, NOISE))
    assert max(short.blocks) == max(long.blocks)
    assert long.vacuous


def test_order_two_with_norm_bounds_says_something_and_does_not_warn():
    with warnings.catch_warnings(action="error"):
        found = ncpop(SHORT, c1=1, c2=1, order=2, norm_bounds={"G": 1, "F": 1})
    best = minimize_scalar(lambda G: scalar_loss(SHORT, G, 1, 1), bounds=(-1, 1)).fun
    assert not found.relaxation.vacuous
    assert 0.1 * best < found.relaxation.bound <= best
    assert "vacuous" not in found.reason


@pytest.mark.parametrize("scale", [1.0, 1e4])
def test_fixing_the_operators_leaves_the_least_squares_value(scale):
    y = scale * (SHORT + 2)
    found = ncpop(y, c1=2, c2=0.5, constraints=lambda x: [x.G == 0.5, x.F[0] == 1], dim=1)
    assert found.relaxation.bound == pytest.approx(scalar_loss(y, 0.5, 2, 0.5), rel=1e-6)
    assert found.model.G[0, 0] == pytest.approx(0.5)


def test_the_form_without_f_is_the_form_with_f_equal_to_one():
    found = ncpop(SHORT, c1=2, c2=0.5, output="state", constraints=lambda x: x.G == -0.25)
    assert found.relaxation.bound == pytest.approx(scalar_loss(SHORT, -0.25, 2, 0.5), rel=1e-6)


def test_the_higher_order_output_adds_the_difference_of_the_states():
    def fixed(x):
        states = [m == t**2 for t, m in enumerate(x.m)]
        return [x.G == 1, x.F[0] == 2, x.F2[0] == 3, *states, *(nu == 0 for (nu,) in x.nu)]

    t = np.arange(1, 7)
    relaxed = ncpop(SHORT, output="difference", c2=0.5, constraints=fixed).relaxation
    expected = 2 * t**2 + 3 * (2 * t - 1)
    assert relaxed.estimates == pytest.approx(expected, rel=1e-6)
    loss = ((SHORT - expected) ** 2).sum() + 0.5 * ((2 * t - 1) ** 2).sum()
    assert relaxed.bound == pytest.approx(loss, rel=1e-6)
    assert relaxed.nrmse == pytest.approx(
        100 - 100 * ((SHORT - expected) ** 2).mean() / SHORT.var()
    )


@pytest.mark.parametrize("sparsity", ["none", "correlative"])
def test_a_constraint_may_join_distant_time_steps(sparsity):
    def periodic(x):
        return (x.f[0][0] - x.f[5][0]) ** 2 <= 0.01

    bound = ncpop(SHORT, constraints=periodic, sparsity=sparsity).relaxation.bound
    assert bound == pytest.approx((SHORT[0] - SHORT[5] - 0.1) ** 2 / 2, rel=1e-5)


def test_norm_bounds_are_in_the_units_of_the_data():
    y = 100 * SHORT
    relaxed = ncpop(y, c1=1, c2=0, norm_bounds={"F": 2, "m": 25}).relaxation
    assert relaxed.estimates == pytest.approx(np.clip(y, -50, 50), abs=0.02)


def test_constraints_on_g_bind_the_poles_of_the_model():
    y = Model(0.9, 1.0, 0.01, 1.0).simulate(60, seed=1)
    assert ncpop(y, dim=1).model.poles[0].real > 0.7
    assert ncpop(y, dim=1, norm_bounds={"G": 0.5}).model.poles == pytest.approx([0.5])
    poles = ncpop(y, dim=2, constraints=lambda x: [x.G >= 0.3, x.G <= 0.6]).model.poles
    assert poles == pytest.approx([0.6, 0.3])


def pinned(x):
    return [x.G == 0.5, x.F[0] == 1]


def test_where_the_ranks_loop_the_model_is_the_extracted_system():
    found = ncpop(SHORT, c1=1, c2=1, order=2, output="state", norm_bounds=2)
    best = minimize_scalar(lambda G: scalar_loss(SHORT, G, 1, 1), bounds=(-1, 1))
    relaxed, m = found.relaxation, found.relaxation.states[:, 0]
    assert relaxed.ranks == (1, 1, 1)
    assert "GNS" in found.route
    assert (
        found.model.G[0, 0]
        == relaxed.G[0, 0]
        == pytest.approx(m[1:] @ m[:-1] / (m[:-1] @ m[:-1]), abs=0.1)
    )
    assert 0 < found.certificate.gap < 1e-5
    assert found.certificate.loss >= best.fun
    assert relaxed.states @ relaxed.F[:, 0] == pytest.approx(relaxed.estimates, abs=1e-3)
    assert found.notes[-1].endswith(
        "the bound on m, the bound on omega, the bound on nu, the bound on f"
    )


def test_otherwise_the_ranks_are_reported():
    found = ncpop(
        SHORT,
        c1=1,
        c2=1,
        order=2,
        norm_bounds={"G": 1, "F": 1},
        constraints=lambda x: [x.G >= -1, x.F[0] >= -1],
    )
    ranks = found.relaxation.ranks
    assert 1 == ranks[0] < ranks[1] < ranks[2]
    assert (found.certificate, found.relaxation.G) == (None, None)
    assert f"ranks by degree are 1, {ranks[1]}, {ranks[2]}" in found.notes[-2]
    assert found.notes[-1].endswith("need not hold for the model: the bound on F, constraint 2")


def test_the_trace_form_reaches_the_scalar_optimum_where_the_eigenvalue_form_leaves_a_gap():
    options = {"c1": 1, "c2": 1, "order": 2, "norm_bounds": {"G": 1, "F": 1}}
    best = minimize_scalar(lambda G: scalar_loss(SHORT, G, 1, 1), bounds=(-1, 1))
    found = ncpop(SHORT, trace=True, **options)
    assert found.certificate.bound == pytest.approx(best.fun, rel=1e-5)
    assert found.model.poles == pytest.approx([best.x], abs=1e-3)
    assert ncpop(SHORT, **options).relaxation.bound < 0.98 * best.fun


@pytest.mark.parametrize("trace", [False, True])
def test_operators_that_cannot_be_numbers_give_a_larger_model(trace):
    def anticommuting(x):
        F, F2 = x.F[0], x.F2[0]
        return [x.G == 0, F**2 == 1, F2**2 == 1, F * F2 == -F2 * F, *(m == 1 for m in x.m)]

    found = ncpop(
        SHORT + 1, output="difference", constraints=anticommuting, order=2, c1=1, trace=trace
    )
    relaxed = found.relaxation
    assert found.model.dim >= 4
    assert found.certificate.gap < 1e-5
    assert relaxed.states @ relaxed.F[:, 0] == pytest.approx(relaxed.estimates, abs=1e-3)


def test_a_dimension_other_than_the_extracted_one_is_served_by_least_squares():
    found = ncpop(SHORT, dim=2, c1=1, c2=1, constraints=pinned)
    assert (found.model.dim, found.relaxation.G.shape) == (2, (1, 1))
    assert found.notes[-1].endswith("need not hold for the model: constraint 2")


@pytest.mark.parametrize("sparsity", ["none", "correlative"])
def test_the_worst_of_two_groups_is_minimised(sparsity):
    def groups(x):  # each sees the series with its own bias, and the second counts four times
        misses = [[y + bias - f for (y,), (f,) in zip(x.y, x.f, strict=True)] for bias in (0, 3)]
        return [weight * sum(e**2 for e in own) for weight, own in zip((1, 4), misses, strict=True)]

    def shape(x):
        return [*pinned(x), *(nu == 0 for (nu,) in x.nu), x.m[0] == 0]

    found = ncpop(SHORT, objective=groups, constraints=shape, sparsity=sparsity)
    assert found.relaxation.bound == pytest.approx(6 * 2**2, rel=1e-6)
    assert found.relaxation.estimates == pytest.approx(SHORT + 2, abs=1e-3)


def test_an_objective_may_join_distant_time_steps():
    def tied(x):
        return sum(x.losses) + 1e4 * (x.f[0][0] - x.f[5][0]) ** 2

    bound = ncpop(SHORT, objective=tied).relaxation.bound
    assert bound == pytest.approx((SHORT[0] - SHORT[5]) ** 2 / 2, rel=1e-3)


def test_the_operators_of_the_inputs_are_extracted_in_the_datas_units():
    u = 1e3 * NOISE
    y = Model(0.5, 1.0, 1e-4, 1e-4, B=2e-3, D=-1e-3, initial_covariance=0.0).simulate(u=u, seed=0)
    model = ncpop(y, u=u, c1=1, c2=1, constraints=pinned).model
    assert [model.B[0, 0], model.D[0, 0]] == pytest.approx([2e-3, -1e-3], rel=0.02)


@pytest.mark.parametrize("bounds", [None, {"G": 0.5}])
def test_a_plant_is_learned_from_the_estimates(bounds):
    y, u = plant_data(300)
    model = ncpop(y[:80], u=u[:80], norm_bounds=bounds).model
    assert abs(model.poles[0]) <= (0.5 if bounds else 1)
    assert (error(model, y, 80, u) < (1.7 if bounds else 1.2) * error(PLANT, y, 80, u)).all()


def test_the_model_predicts_several_outputs_on_later_rows():
    turn = np.array([[0.8, -0.55], [0.55, 0.8]])
    truth = Model(turn, np.diag([1e-2, 1e2]), np.diag([1e-6, 1e2]), np.eye(2), offset=[5, 0])
    y = truth.simulate(300, seed=0)
    found = ncpop(y[:60])
    own, best = (((y - each.predict(y))[60:] ** 2).mean(axis=0) for each in (found.model, truth))
    assert found.relaxation.estimates.shape == (60, 2)
    assert (own < 1.3 * best).all()


def test_prices_are_forecast_near_the_last_one_from_a_recent_window():
    y = 3000 + np.random.default_rng(3).normal(size=5000).cumsum()
    found = ncpop(y, output="state", c1=0.01, c2=0.01, window=20)
    assert found.relaxation.estimates[-1] == pytest.approx(y[-1], abs=1e-2)
    assert found.model.forecast(y, 1).mean[0] == pytest.approx(y[-1], abs=1.0)
    assert "the last 20 of the 5000 rows" in found.notes[0]


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (SHORT, {"trace": 1}, "trace must be one of"),
        (SHORT, {"objective": 1}, "objective must be a function"),
        (SHORT, {"objective": lambda x: 3}, "a polynomial in the operators"),
        (SHORT, {"objective": lambda x: x.G >= 0}, "must be a polynomial"),
        (SHORT, {"objective": lambda x: x.G + gramian.variable("q")}, "holds q"),
        (SHORT, {"objective": lambda x: x.G}, "no lower bound"),
        ([*SHORT, np.nan, 1.0], {}, "no missing value"),
        ([NOISE, NOISE], {}, "needs one run"),
        (NOISE.reshape(10, 2), {"output": "state"}, "takes one output"),
        (SHORT, {"sparsity": "auto"}, "sparsity must be one of"),
        (SHORT, {"output": "F"}, "output must be one of"),
        (SHORT, {"order": 0}, "order must be a whole number"),
        (SHORT, {"c1": -1}, "c1 must be a number at least 0"),
        (SHORT, {"dim": 4}, "support at most 3"),
        (SHORT, {"norm_bounds": {"H": 1}}, "each key of norm_bounds"),
        (SHORT, {"norm_bounds": 0}, "norm_bounds must be a number above 0"),
        (SHORT, {"constraints": [1]}, "must be a function"),
        (SHORT, {"constraints": lambda x: [x.G >= 0, x.G]}, "constraint 2 is a Polynomial"),
        (SHORT, {"constraints": lambda x: [x.G >= 1, x.G <= 0]}, "no operators satisfy"),
    ],
)
def test_bad_input_is_named(y, options, message):
    with pytest.raises(InputError, match=message):
        ncpop(y, **options)


def test_a_dense_relaxation_of_order_two_is_refused_for_its_size():
    with pytest.raises(TooLargeError):
        ncpop(NOISE, order=2, sparsity="none")
