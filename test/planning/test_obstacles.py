import numpy as np
import pytest

import splinetraj_ros as st
from splinetraj_ros.planning.obstacles import grid_rectangles


def test_a_grid_is_the_same_from_text_lists_and_arrays():
    text = st.OccupancyGrid(["#..", ".##"], 0.5)
    for cells in ([[1, 0, 0], [0, 1, 1]], np.array([[True, False], [False, True], [False, True]]).T):
        assert {st.OccupancyGrid(cells, 0.5)} == {text}


@pytest.mark.parametrize(
    "cells", [[], [""], "#.", 3, [1, 0], ["#.", "#"], ["#o"], [[0, 100]], [[0, 1], [1]], [[None]], ["#", [1]]]
)
def test_bad_cells_are_refused(cells):
    with pytest.raises(ValueError, match="a grid's cells"):
        st.OccupancyGrid(cells, 1.0)


def test_occupied_cells_merge_into_rectangles():
    centres, sides = grid_rectangles(st.OccupancyGrid(["##.#", "##..", "...#"], 0.5, (1, 2, 0), np.pi / 2))
    assert centres == pytest.approx(np.array([(0.5, 2.5), (0.75, 3.75), (-0.25, 3.75)]))
    assert sides.tolist() == [[1, 1], [0.5, 0.5], [0.5, 0.5]]
    assert grid_rectangles(st.OccupancyGrid([".."], 1.0))[0].shape == (0, 2)
