import numpy as np
import shapely

from emsplan.build.preview import boundary_file, no_sites, with_site
from emsplan.readers import read_areas


def test_clicked_corners_enclose_their_own_squares_whole(town):
    corners = town.grid.to_lonlat(np.array([[1.3, 2.2], [3.9, 2.5], [3.5, 4.5], [1.5, 4.1]]))
    assert boundary_file(town.grid, corners[:2]) is None
    area = read_areas(boundary_file(town.grid, corners), purpose="boundary")[0].union_all()
    position = shapely.transform(area, town.grid.to_position)
    assert position.symmetric_difference(shapely.box(1, 2, 4, 5)).area < 1e-3


def test_a_second_click_on_a_square_adds_no_site(town):
    sites = no_sites().sites
    for square in (3, 9, 3):
        sites = with_site(sites, town.grid.centres[square], "Station")
    assert sites["code"].tolist() == ["Station 1", "Station 2"]
    assert town.grid.locate(sites[["lon", "lat"]].to_numpy()).tolist() == [3, 9]
    assert sites["ambulances"].isna().all()
