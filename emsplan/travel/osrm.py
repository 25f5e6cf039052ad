"""Driving times from the table service of the user's own OSRM server."""

import http.client
import json
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any
from urllib.parse import SplitResult, urlsplit

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan._util.progress import Progress, silent
from emsplan.errors import EmsplanError

_FIRST_SIDE = 100  # what osrm-routed takes unless told otherwise
_LONGEST_ANSWER_BYTES = 20_000_000
_BUSY = (429, 500, 502, 503, 504)
_TOO_LONG = (413, 414, 431)
_EXAMPLE = "http://localhost:5000"


@dataclass(frozen=True, eq=False)
class OsrmTable:
    """Seconds between points on the road, inf where there is no way, and each point's gap to it.

    The gap is inf for a point beside which the server finds no road.
    """

    seconds: FloatArray
    origin_gap_m: FloatArray
    destination_gap_m: FloatArray


def ask_osrm(
    address: str,
    origins: FloatArray,
    destinations: FloatArray,
    *,
    timeout_seconds: float = 60,
    pauses_seconds: tuple[float, ...] = (0.5, 2),
    progress: Progress = silent,
) -> OsrmTable:
    """The whole table, asked for in blocks as large as the server takes.

    A request that fails in passing is sent again after each of `pauses_seconds`.
    """
    server = _parse(address)

    def ask(starts: FloatArray, ends: FloatArray) -> tuple[int, dict[str, Any]]:
        path = _table_path(server, starts, ends)
        status, body = _get(server, path, timeout_seconds, pauses_seconds)
        return status, _json(body)

    def on_roads(points: FloatArray) -> bool:
        return ask(points[:1], points)[1].get("code") != "NoSegment"

    seconds = np.full((len(origins), len(destinations)), np.inf)
    table = OsrmTable(seconds, np.zeros(len(origins)), np.zeros(len(destinations)))
    gaps = table.origin_gap_m, table.destination_gap_m
    side, done = _FIRST_SIDE, 0
    blocks = [(np.arange(len(origins)), np.arange(len(destinations)))]
    while blocks:
        rows, columns = (at[~np.isinf(gap[at])] for at, gap in zip(blocks.pop(), gaps, strict=True))
        if not len(rows) or not len(columns):
            continue
        if max(len(rows), len(columns)) > side:
            blocks += [
                (rows[row : row + side], columns[column : column + side])
                for row in range(0, len(rows), side)
                for column in range(0, len(columns), side)
            ]
            continue
        progress(done / seconds.size, "Asking the OSRM server")
        status, answer = ask(origins[rows], destinations[columns])
        if (status in _TOO_LONG or answer.get("code") == "TooBig") and len(rows) * len(columns) > 1:
            side = (max(len(rows), len(columns)) + 1) // 2
            blocks.append((rows, columns))
            continue
        if answer.get("code") == "NoSegment":
            lost_rows = rows[_off_road(origins[rows], on_roads)]
            lost_columns = columns[_off_road(destinations[columns], on_roads)]
            table.origin_gap_m[lost_rows] = table.destination_gap_m[lost_columns] = np.inf
            if len(lost_rows) + len(lost_columns) and not any(np.isinf(gap).all() for gap in gaps):
                blocks.append((rows, columns))
                continue
        block = _read(status, answer, (len(rows), len(columns)))
        seconds[np.ix_(rows, columns)] = block.seconds
        table.origin_gap_m[rows] = block.origin_gap_m
        table.destination_gap_m[columns] = block.destination_gap_m
        done += block.seconds.size
    return table


def _off_road(points: FloatArray, on_roads: Callable[[FloatArray], bool]) -> BoolArray:
    """The points that make the server refuse a table with NoSegment, found by bisection.

    The refusal names a point, but OSRM 5 can name the wrong one.
    """
    accepted = on_roads(points)
    if accepted or len(points) == 1:
        return np.full(len(points), not accepted)
    return np.concatenate([_off_road(half, on_roads) for half in np.array_split(points, 2)])


def _parse(address: str) -> SplitResult:
    address = address.strip()
    try:
        server = urlsplit(address if "://" in address else f"http://{address}")
        plain = address.isascii() and address.isprintable() and " " not in address
        valid = plain and server.scheme in ("http", "https") and server.port != 0
    except ValueError:
        valid = False
    if not valid or not server.hostname or "@" in server.netloc or server.query or server.fragment:
        raise EmsplanError(
            f"The OSRM server's address must look like {_EXAMPLE}: http or https, a host and "
            "perhaps a port and a path, with no password and no query."
        )
    return server


def _table_path(server: SplitResult, origins: FloatArray, destinations: FloatArray) -> str:
    base, _, profile = server.path.rstrip("/").partition("/table/v1/")
    points = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in (*origins, *destinations))
    numbers = [str(number) for number in range(len(origins) + len(destinations))]
    return (
        f"{base}/table/v1/{profile or 'driving'}/{points}?generate_hints=false"
        f"&sources={';'.join(numbers[: len(origins)])}"
        f"&destinations={';'.join(numbers[len(origins) :])}"
    )


def _get(
    server: SplitResult, path: str, timeout_seconds: float, pauses_seconds: tuple[float, ...]
) -> tuple[int, bytes]:
    """The status and body of a GET request, which is repeated after each pause if it fails.

    http.client follows no redirect and uses no proxy, so only this server is spoken to.
    """
    secure = server.scheme == "https"
    connect = http.client.HTTPSConnection if secure else http.client.HTTPConnection
    for pause in (0, *pauses_seconds):
        time.sleep(pause)
        try:
            with closing(connect(server.netloc, timeout=timeout_seconds)) as connection:
                connection.request("GET", path, headers={"User-Agent": "emsplan"})
                with connection.getresponse() as response:
                    if response.status not in _BUSY:
                        return response.status, response.read(_LONGEST_ANSWER_BYTES)
                    failure = f"is busy or failing (HTTP {response.status})"
        except TimeoutError:
            failure = f"did not answer within {timeout_seconds:g} seconds"
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            failure = f"cannot be reached ({getattr(error, 'strerror', None) or 'no valid answer'})"
    raise EmsplanError(
        f"The OSRM server at {server.netloc} {failure}. Check the address and that osrm-routed "
        "is running, or give a road file instead."
    )


def _json(body: bytes) -> dict[str, Any]:
    try:
        answer = json.loads(body)
    except (ValueError, RecursionError):
        return {}
    return answer if isinstance(answer, dict) else {}


def _read(status: int, answer: dict[str, Any], shape: tuple[int, int]) -> OsrmTable:
    code = answer.get("code")
    if 300 <= status < 400:
        raise EmsplanError(
            "The OSRM server's address redirects elsewhere, and emsplan sends positions only "
            "where you name. Give the final address."
        )
    if code == "NoTable":
        return OsrmTable(np.full(shape, np.inf), np.zeros(shape[0]), np.zeros(shape[1]))
    if isinstance(code, str) and code != "Ok":
        raise EmsplanError(
            f"The OSRM server refused the request ({code:.40}: {answer.get('message', '')!s:.200})."
            " Check that it has a car profile and covers the area."
        )
    try:
        seconds = np.array(answer["durations"], dtype=np.float64)
        start, end = (
            np.array([p.get("distance", 0) for p in answer.get(key, [{}] * count)], np.float64)
            for key, count in zip(("sources", "destinations"), shape, strict=True)
        )
        # OSRM's rounding can make a trip of no length slightly negative.
        if seconds.shape == start.shape + end.shape == shape and not (seconds < -1).any():
            return OsrmTable(np.where(np.isnan(seconds), np.inf, seconds.clip(0)), start, end)
    except (KeyError, TypeError, ValueError, AttributeError):
        pass
    raise EmsplanError(
        f"The server's answer (HTTP {status}) is not an OSRM table. Give the address of "
        f"osrm-routed itself, such as {_EXAMPLE}."
    )
