"""Checks the fields of a parsed file. Each error names the field and the remedy."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from difflib import get_close_matches
from typing import Any

from intersection_manager.errors import InputError

MAX_NUMBER = 1e8


def check_format(data: Any, newest: int) -> dict[str, Any]:
    """Return a stored object without its format number, if this release can read it."""
    if not isinstance(data, dict):
        raise InputError("The file holds no JSON object. Write it as {...}.")
    if data.get("format", 1) not in range(1, newest + 1):
        raise InputError(
            f"format is {shown(data['format'])}, and this release reads up to {newest}. Mend it or upgrade."
        )
    return {key: value for key, value in data.items() if key != "format"}


def known_keys(data: Any, kind: type, where: str) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise InputError(f"{where} is {shown(data)}. Give an object.")
    names = {field.name: field.default is field.default_factory for field in fields(kind)}
    for key in data:
        if key not in names:
            raise InputError(f"{where} has the unknown key {shown(key)}.{hint(key, names)}")
    for name, needed in names.items():
        if needed and name not in data:
            raise InputError(f"{where} lacks {name!r}. Add it.")
    return data


def hint(word: str, choices: Iterable[str]) -> str:
    close = get_close_matches(word[:100], list(choices), 1)
    return f" Did you mean {close[0]!r}?" if close else f" Choose from: {', '.join(list(choices)[:20])}."


def shown(value: Any) -> str:
    return repr(value)[:60]


def identifier(value: Any, where: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or value == "":
        raise InputError(f"{where} is {shown(value)}. Give a text.")
    return str(value)


def bounded(value: Any, where: str, low: float = -MAX_NUMBER, high: float = MAX_NUMBER) -> float:
    if isinstance(value, bool) or not hasattr(value, "__float__") or not low <= value <= high:
        raise InputError(f"{where} is {shown(value)}. Give a number from {low:g} to {high:g}.")
    return float(value)


def entries(value: Any, where: str) -> list[Any]:
    if isinstance(value, str | Mapping) or not hasattr(value, "__len__"):
        raise InputError(f"{where} is {shown(value)}. Give a list.")
    return list(value)
