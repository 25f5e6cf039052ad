import numpy as np
import shapely

from emsplan.importing.sketch import boundary_file, no_sites, sites_file, with_site
from emsplan.ingest import read_shapes, read_sites


def test_clicked_corners_enclose_their_own_squares_whole(town):
    corners = town.grid.to_lonlat(np.array([[1.3, 2.2], [3.9, 2.5], [3.5, 4.5], [1.5, 4.1]]))
    assert boundary_file(town.grid, corners[:2]) is None
    area = read_shapes(boundary_file(town.grid, corners)).union_all()
    position = shapely.transform(area, town.grid.to_position)
    assert position.symmetric_difference(shapely.box(1, 2, 4, 5)).area < 1e-3


def test_picked_sites_read_back_and_a_second_click_adds_none(town):
    sites = no_sites()
    for square in (3, 9, 3):
        sites = with_site(sites, town.grid.centres[square], "Station")
    read = read_sites(sites_file("picked", sites))
    assert read["code"].tolist() == ["Station 1", "Station 2"]
    assert town.grid.locate(read[["lon", "lat"]].to_numpy()).tolist() == [3, 9]
    assert read["ambulances"].isna().all()
