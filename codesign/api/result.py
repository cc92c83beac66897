"""What every result can do: plot itself, and show itself briefly at a prompt or in a notebook."""

import dataclasses
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    import plotly.graph_objects as go

    from codesign.report.page import Figure
    from codesign.report.views import View


class Result(ABC):
    """The base of every verb's result.

    A subclass is a dataclass with ``repr=False`` and a list of ``warnings``. It imports from ``report`` within its
    methods, so that a script which only reads numbers does not load the plotting libraries.
    """

    @classmethod
    def _extending(cls, plain: Any, **more: Any) -> Self:
        """This result, with the fields of the plain dataclass that it extends, and ``more`` beside or over them."""
        fields = {field.name: getattr(plain, field.name) for field in dataclasses.fields(plain)}
        return cls(**fields | more)

    @abstractmethod
    def _headline(self) -> str:
        """The main figures, in a few words."""

    @abstractmethod
    def _view(self) -> "View":
        """What a notebook shows under the headline."""

    @abstractmethod
    def _figure(self) -> "Figure":
        """The plot."""

    def plot(self) -> "go.Figure":
        """The result as a plotly figure. A notebook shows it; elsewhere, call its ``show`` or ``write_html``."""
        from codesign.report.page import to_plotly

        return to_plotly(self._figure())

    def _warnings(self) -> list[str]:
        return self.warnings  # type: ignore[attr-defined]  # a field of some results, and a property of others

    def __repr__(self) -> str:
        count = len(self._warnings())
        warned = f"; {counted(count, 'warning')}" if count else ""
        return f"<{type(self).__name__}: {self._headline()}{warned}>"

    def _repr_html_(self) -> str:
        from codesign.report.views import as_html

        return as_html(f"{type(self).__name__}: {self._headline()}", self._view(), self._warnings())


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 trial" or "1,200 trials"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
