import numpy as np
import shapely

from emsplan.build.preview import boundary_file
from emsplan.readers import read_areas


def test_clicked_corners_enclose_their_own_squares_whole(town):
    corners = town.grid.to_lonlat(np.array([[1.3, 2.2], [3.9, 2.5], [3.5, 4.5], [1.5, 4.1]]))
    assert boundary_file(town.grid, corners[:2]) is None
    area = read_areas(boundary_file(town.grid, corners), purpose="boundary")[0].union_all()
    position = shapely.transform(area, town.grid.to_position)
    assert position.symmetric_difference(shapely.box(1, 2, 4, 5)).area < 1e-3
