"""Checking Streamlit's secrets, since it reports a file that does not parse as absent.

Visitors see these refusals, so none quotes a file's content.
"""

import codecs
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit import config
from streamlit.errors import StreamlitSecretNotFoundError

from emsplan.errors import EmsplanError

_VARIABLES = ("EMSPLAN_PASSWORD", "EMSPLAN_USERS")
_APP_KEYS = ("redirect_uri", "cookie_secret")
_PROVIDER_KEYS = ("client_id", "client_secret", "server_metadata_url")


def check_config_files() -> None:
    """Refuse a config.toml in which a guard would get lost, as Streamlit skips a broken one."""
    for path in map(Path, config.get_config_files("config.toml")):
        text = _read(path) or ""
        if re.search(r"(?mi)^[^#\n]*(\b(auth|secrets)\b|emsplan)", text):
            settings = _parse(path, text)
            for name in _VARIABLES:
                if _spellings(name, settings):
                    raise EmsplanError(f"{name} has no effect in {path}. Move it to secrets.toml.")
            if "auth" in settings:
                raise EmsplanError(f"[auth] has no effect in {path}. Move it to secrets.toml.")


def has_oidc() -> bool:
    """Whether the secrets set up OIDC. Secrets that are unreadable or incomplete are refused."""
    check_config_files()
    on_disk: dict[str, Any] = {}
    for path in map(Path, config.get_option("secrets.files")):
        if path.suffix == ".toml" and (text := _read(path)):
            on_disk |= _parse(path, text)
    secrets = _loaded()
    _check_variables(secrets, on_disk)
    for key in ("auth", *_VARIABLES):
        if key in on_disk and key not in secrets:
            raise EmsplanError("secrets.toml has gained a guard since the start. Restart emsplan.")
    if "auth" in secrets:
        _check_auth(secrets["auth"])
    elif _spellings("cookie_secret", secrets) or _spellings("server_metadata_url", secrets):
        raise EmsplanError(
            "secrets.toml has sign-in settings outside [auth]. Put the line [auth] above them."
        )
    return "auth" in secrets


def _read(path: Path) -> str | None:
    """The text, or None if there is no such file. A broken link is not the same as no file."""
    try:
        content = path.read_bytes()
    except OSError as error:
        absent = isinstance(error, FileNotFoundError | NotADirectoryError)
        if absent and not any(_is_broken_link(each) for each in (path, path.parent)):
            return None
        raise EmsplanError(
            f"Cannot read {path}: {error.strerror}. It may hold sign-in settings, so make it a "
            "readable file or remove it."
        ) from error
    try:
        return content.decode()
    except UnicodeDecodeError:
        raise EmsplanError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def _is_broken_link(path: Path) -> bool:
    return path.is_symlink() and not path.exists()


def _parse(path: Path, text: str) -> dict[str, Any]:
    if text.encode().startswith(codecs.BOM_UTF8):
        raise EmsplanError(f"{path} begins with a byte-order mark. Save it as UTF-8 without BOM.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"\(at (line \d+), column \d+\)$", str(error))
        raise EmsplanError(
            f"{path} is not valid TOML. Look for a missing quote or bracket, or a repeated name, "
            f"near {line[1] if line else 'its end'}."
        ) from None


def _loaded() -> dict[str, Any]:
    """The secrets as Streamlit holds them, including those from folders."""
    try:
        return st.secrets.to_dict()
    except (StreamlitSecretNotFoundError, OSError, ValueError) as error:
        absent = getattr(error, "error_id", None) == "no-secrets-found"
        if absent and not config.is_manually_set("secrets.files"):
            return {}
        raise EmsplanError(
            f"Cannot read the secrets in {', '.join(config.get_option('secrets.files'))}. Check "
            "that the setting secrets.files names readable TOML files or folders of secrets."
        ) from error


def _check_variables(secrets: Mapping[str, Any], on_disk: Mapping[str, Any]) -> None:
    """Refuse a guard's variable wherever it is written so that it would have no effect.

    Streamlit makes environment variables only of texts and numbers at the top level, and keeps
    the case of their names.
    """
    for name in _VARIABLES:
        if _spellings(name, [secrets, on_disk]) - {name}:
            raise EmsplanError(
                f"Write {name} exactly so, in capitals, above the first [section] of secrets.toml."
            )
        if name.lower() in map(str.lower, os.environ.keys() - {name}):
            raise EmsplanError(f"Write {name} in capitals in the environment.")
        if name in secrets and (secrets[name] == "" or os.environ.get(name) != str(secrets[name])):
            raise EmsplanError(f"{name} in secrets.toml has to be one quoted text, and not empty.")


def _check_auth(auth: object) -> None:
    app = auth if isinstance(auth, Mapping) else {}
    provider = app["default"] if isinstance(app.get("default"), Mapping) else app
    given = {key: app.get(key) for key in _APP_KEYS}
    given |= {key: provider.get(key) for key in _PROVIDER_KEYS}
    missing = [
        key for key, value in given.items() if not isinstance(value, str) or not value.strip()
    ]
    if "client_secret" in missing and provider.get("client_secret") == "":  # a public client
        missing.remove("client_secret")
    if missing:
        raise EmsplanError(
            f"[auth] in secrets.toml lacks {', '.join(missing)}. Give each as a quoted text."
        )


def _spellings(name: str, settings: object) -> set[str]:
    """The dotted keys that spell `name` in any section, whatever their case and punctuation."""
    pattern = re.compile(r"(^|\.)" + name.replace("_", r"[\W_]*") + "$", re.IGNORECASE)
    return set(filter(pattern.search, _dotted_keys(settings)))


def _dotted_keys(value: object, prefix: str = "") -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield prefix + key
            yield from _dotted_keys(inner, f"{prefix}{key}.")
    elif isinstance(value, list):
        for inner in value:
            yield from _dotted_keys(inner, prefix)
