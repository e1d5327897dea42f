import numpy as np
import pytest

from sternum.signal.alignment import align, cut


def test_a_piece_is_interpolated_and_filled_beyond_the_ends():
    pieces = cut(np.array([[0.0, 10, 20, 30]]), np.array([0, 1.5, 3, -9, 9]), -1, 2, np.nan)[:, 0]
    np.testing.assert_array_equal(pieces, [[np.nan, 0, 10], [5, 15, 25], [20, 30, np.nan], *[[np.nan] * 3] * 2])


def test_the_ends_can_be_held():
    assert cut(np.array([[1.0, 2, 3]]), np.array([0, 2]), -1, 2, None)[:, 0].tolist() == [[1, 1, 2], [2, 3, 3]]


def test_a_missing_sample_does_not_spoil_its_neighbour():
    assert cut(np.array([[1.0, 2, np.nan]]), np.array([0]), 0, 2).tolist() == [[[1, 2]]]


def test_beats_are_aligned_to_a_fraction_of_a_sample():
    true = np.array([50.3, 120.0, 199.6])
    lead = np.exp(-0.5 * ((np.arange(260)[:, None] - true) / 3) ** 2).sum(axis=1)
    template = np.exp(-0.5 * (np.arange(-12, 13) / 3) ** 2)
    moved = align(np.array([lead, -lead]), np.array([54, 117, 200]), np.array([template, -template]), 6)
    assert moved == pytest.approx(true, abs=0.02)
