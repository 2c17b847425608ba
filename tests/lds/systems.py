"""Systems with known answers, and the textbook filter that the tests compare with."""

import numpy as np

from gramian.lds import Model


def rotation(radius, angle):
    return radius * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


OSCILLATOR = Model(rotation(0.95, 0.5), [1.0, 0.0], 0.2, 0.3 * np.eye(2), offset=5.0)
PLANT = Model(
    rotation(0.9, 0.8),
    [[1.0, 0.3], [-0.5, 1.0]],
    [[0.3, 0.05], [0.05, 0.2]],
    0.2 * np.eye(2),
    B=[1.0, -0.5],
    D=[0.7, 0.0],
    S=[[0.1, 0.0], [0.05, -0.1]],
    offset=[1.0, -2.0],
    input_offset=0.5,
    initial_state=[0.4, -0.3],
)


def plant_data(steps, *, gaps=0.0, seed=0):
    random = np.random.default_rng(seed)
    u = random.normal(size=(steps, 1))
    y = PLANT.simulate(u=u, seed=random)
    y[random.random(y.shape) < gaps] = np.nan
    return y, u


def textbook_predictions(model, y, u=None):
    """The covariance form of the Kalman filter, on the model's public matrices alone."""
    y = np.reshape(y, (len(y), -1))
    v = np.zeros((len(y), 0)) if u is None else np.reshape(u, (len(y), -1)) - model.input_offset
    x, P, G, predictions = model.initial_state, model.initial_covariance, model.G, []
    for row, driving in zip(y, v, strict=True):
        predictions.append(model.F.T @ x + model.D @ driving + model.offset)
        seen = ~np.isnan(row)
        F = model.F[:, seen]
        cross = G @ P @ F + model.S[:, seen]
        gain = cross @ np.linalg.inv(F.T @ P @ F + model.V[np.ix_(seen, seen)])
        x = G @ x + model.B @ driving + gain @ (row - predictions[-1])[seen]
        P = G @ P @ G.T + model.W - gain @ cross.T
    return np.array(predictions)


def error(model, y, start, u=None):
    """The root mean squared one-step error from row ``start`` on, for each output."""
    return np.sqrt(np.nanmean((y - model.predict(y, u))[start:] ** 2, axis=0))
