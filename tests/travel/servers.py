"""A stand-in for osrm-routed on loopback."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import numpy as np
from scipy.spatial.distance import cdist


def mock_seconds(origins, destinations):
    """Slower eastwards, so that a transposed block shows."""
    eastwards = destinations[:, 0] > origins[:, :1]
    return 6000 * cdist(origins, destinations, "cityblock") * (1 + 0.2 * eastwards)


def points_in(path):
    text, query = path.rpartition("/")[2].split("?")
    points = np.array([point.split(",") for point in text.split(";")], dtype=float)
    chosen = parse_qs(query)
    return [points[list(map(int, chosen[k][0].split(";")))] for k in ("sources", "destinations")]


def table(path, *, most=100**2, seconds=mock_seconds, gap_m=0):
    origins, destinations = points_in(path)
    if len(origins) * len(destinations) > most:
        return 400, {"code": "TooBig", "message": "Too many table coordinates"}
    times = seconds(origins, destinations)
    return 200, {
        "code": "Ok",
        "durations": np.where(np.isinf(times), None, times).tolist(),
        "sources": [{"distance": gap_m}] * len(origins),
        "destinations": [{"distance": gap_m}] * len(destinations),
    }


def table_without(path, *, off_road):
    """The table, unless a point is off the road. Like OSRM 5, the refusal does not say which."""
    points = np.vstack(points_in(path))
    if (cdist(points, off_road) < 1e-5).any():
        message = f"Could not find a matching segment for coordinate {len(points) - 1}"
        return 400, {"code": "NoSegment", "message": message}
    return table(path)


@contextmanager
def serving(answer=table):
    """Yields the address, and the list of the paths asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            status, body = answer(self.path)
            with suppress(ConnectionError):
                self.send_response(status)
                self.send_header("Location", "/elsewhere")
                self.end_headers()
                self.wfile.write(json.dumps(body).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", asked
        finally:
            server.shutdown()
