import itertools

import numpy as np
import pytest

from gramian.extraction.atoms import Atoms, NoAtoms, extract_atoms


def monomials(variables, degree):
    grid = itertools.product(range(degree + 1), repeat=variables)
    return np.array(sorted((a for a in grid if sum(a) <= degree), key=sum))


def moments(points, exponents, weights=None, noise=0.0, seed=0):
    points = np.array(points)
    weights = np.full(len(points), 1 / len(points)) if weights is None else np.array(weights)
    values = np.prod(points[:, None, :] ** exponents, axis=2)
    matrix = values.conj().T @ np.diag(weights) @ values
    error = np.random.default_rng(seed).normal(size=matrix.shape)
    size = np.sqrt(np.maximum(matrix.diagonal().real, 1))
    return matrix + noise * (error + error.T) / 2 * np.outer(size, size)


def distance(atoms, points):
    assert atoms.points.shape == np.shape(points)
    return np.abs(atoms.points[:, None] - np.array(points)).max(axis=2).min(axis=0).max()


@pytest.mark.parametrize("noise", [0, 1e-8, 1e-6, 1e-4])
@pytest.mark.parametrize("seed", range(5))
def test_real_atoms_with_shared_coordinates_survive_noise(noise, seed):
    points, exponents = [[-1.0, 1], [1, -1], [1, 1]], monomials(2, 3)
    atoms = extract_atoms(moments(points, exponents, [0.2, 0.3, 0.5], noise, seed), exponents)
    assert atoms.points.dtype == float
    assert distance(atoms, points) < 1e-12 + 20 * noise
    assert np.sort(atoms.weights) == pytest.approx([0.2, 0.3, 0.5], abs=1e-12 + 20 * noise)


def test_complex_atoms_are_not_conjugated():
    points, exponents = [[1 + 2j, -0.5j], [0.3, 1 - 1j]], monomials(2, 2)
    matrix = moments(points, exponents)
    atoms = extract_atoms(matrix, exponents)
    assert distance(atoms, points) < 1e-12
    assert atoms.moment_matrix(exponents) == pytest.approx(matrix)


def test_a_real_toeplitz_matrix_has_complex_atoms():
    points, exponents = np.exp([[1j], [-1j]]), monomials(1, 2)
    assert distance(extract_atoms(moments(points, exponents).real, exponents), points) < 1e-12


@pytest.mark.parametrize(
    "points",
    [[[1e3, 0.5], [-2e3, 0.1]], [[100.0, 0], [101, 0]], [[0.0, 0]], [[0.01, 0], [-0.01, 0]]],
)
def test_badly_scaled_atoms(points):
    exponents = monomials(2, 3)
    atoms = extract_atoms(moments(points, exponents, noise=1e-10), exponents)
    assert distance(atoms, points) < 1e-4


@pytest.mark.parametrize("degree", [2, 3])
def test_a_free_top_block_is_ignored(degree):
    points, exponents = [[0.09, -0.71], [-0.09, 0.71]], monomials(2, degree)
    matrix = moments(points, exponents, noise=1e-8)
    matrix += np.diag(1e4 * (exponents.sum(axis=1) == degree))
    assert distance(extract_atoms(matrix, exponents), points) < 1e-6


def test_multilinear_monomials_in_any_order():
    points, exponents = [[1.0, -1], [-1, 1]], np.array([[1, 1], [0, 1], [0, 0], [1, 0]])
    assert distance(extract_atoms(moments(points, exponents), exponents), points) < 1e-12


def test_one_variable_may_part_the_atoms_for_the_others():
    points, exponents = [[1.0, 5], [2, -3]], np.array([[0, 0], [1, 0], [0, 1], [2, 0]])
    assert distance(extract_atoms(moments(points, exponents), exponents), points) < 1e-12


def test_a_given_rank_finds_an_atom_below_the_noise_floor():
    points, exponents = [[0.0], [1.0]], monomials(1, 3)
    matrix = moments(points, exponents, [1, 1e-10])
    assert len(extract_atoms(matrix, exponents).weights) == 1
    assert distance(extract_atoms(matrix, exponents, rank=2), points) < 1e-4


def test_a_circle_is_not_flat():
    angles, exponents = np.linspace(0, 6, 50), monomials(2, 3)
    matrix = moments(np.column_stack([np.cos(angles), np.sin(angles)]), exponents, noise=1e-9)
    with pytest.raises(NoAtoms, match=r"not flat.* 1, 3, 5, 7"):
        extract_atoms(matrix, exponents)


def test_a_missing_variable_is_not_guessed():
    with pytest.raises(NoAtoms, match="too few"):
        extract_atoms(np.ones((2, 2)), np.array([[0, 0], [1, 0]]))


def test_shifts_that_are_not_normal_are_named():
    shift, start = np.array([[0.5, 1], [0, -0.5]]), np.array([0.3, 1])
    factor = np.column_stack([start, shift @ start, shift @ shift @ start])
    with pytest.raises(NoAtoms, match="not hyponormal"):
        extract_atoms(factor.T @ factor, monomials(1, 2))


def test_shifts_that_do_not_exist_are_named():
    factor = np.array([[1.0, 2, 1, 0, 5], [0, 1, 1, 3, 0]])
    with pytest.raises(NoAtoms, match="no shift operators"):
        extract_atoms(factor.T @ factor, monomials(1, 4))


def test_moment_matrix_of_one_atom():
    matrix = Atoms(np.array([[2j]]), np.array([3.0])).moment_matrix(monomials(1, 1))
    assert matrix == pytest.approx(np.array([[3, 6j], [-6j, 12]]))
