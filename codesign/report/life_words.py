"""A life in words, with its interval and its grade of evidence."""

from collections.abc import Mapping
from typing import Any


def life_interval_words(figures: Mapping[str, Any], evidence: str) -> str:
    """Such as "90 % interval 4.1 to 19.0 years; evidence: extrapolated"."""
    return (
        f"90 % interval {figures['life_low_years']:.1f} to {figures['life_high_years']:.1f} years; evidence: {evidence}"
    )


def life_words(figures: Mapping[str, Any], evidence: str) -> str:
    """The figures' ``life_years``, with its interval and grade in brackets."""
    return f"{figures['life_years']:.1f} years ({life_interval_words(figures, evidence)})"
