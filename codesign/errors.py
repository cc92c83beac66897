"""The errors that a user is meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the remedy."""


class Infeasible(ValueError):
    """A valid design that cannot do its job. The message says why."""


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest of ``known``, or lists them."""
    names = list(known)
    close = get_close_matches(word.lower(), names, n=1, cutoff=0.6) or [n for n in names if n.startswith(f"{word}_")]
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(names[:40])}."
