"""Users' files -> clean tables, with an account of every row."""

from emsplan.ingest.account import LEFT_OUT, LOAD_ONLY, MERGED, USED, Account
from emsplan.ingest.areas import read_areas
from emsplan.ingest.calls import CallPreview, CallTable, preview_calls, read_calls
from emsplan.ingest.numbers import parse_numbers
from emsplan.ingest.records import CallOptions
from emsplan.ingest.roles import ROLES
from emsplan.ingest.shapes import Layer, read_layers
from emsplan.ingest.sites import read_sites
from emsplan.ingest.source import Source
from emsplan.ingest.table import read_table

__all__ = [
    "LEFT_OUT",
    "LOAD_ONLY",
    "MERGED",
    "ROLES",
    "USED",
    "Account",
    "CallOptions",
    "CallPreview",
    "CallTable",
    "Layer",
    "Source",
    "parse_numbers",
    "preview_calls",
    "read_areas",
    "read_calls",
    "read_layers",
    "read_sites",
    "read_table",
]
