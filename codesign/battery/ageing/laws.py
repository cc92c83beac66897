"""An ageing law as a cell file gives it: a form, its coefficients and an exponent."""

import inspect
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from codesign.battery.ageing.break_in import BreakIn
from codesign.battery.ageing.forms import CALENDAR_FORMS, CYCLE_FORMS, Cycling, Form, Storage
from codesign.constants import Array
from codesign.errors import nearest
from codesign.files.schema import Section, key

# The corners and the middle of what a law may be asked for. Coefficients are tried on these when they are read.
_FRACTIONS = (0.0, 0.5, 1.0)
_KELVINS = (200.0, 298.0, 380.0)
_VOLTS = (1.5, 3.7, 4.5)
_C_RATES = (0.0, 1.0, 30.0)


class Formula(Section):
    """One effect of one mechanism: ``loss = k · (count_scale · count)^exponent``, where a form gives k."""

    forms: ClassVar[dict[str, Form]]
    trial_conditions: ClassVar[Storage | Cycling]

    form: str = key(..., "The form's name.")
    coefficients: dict[str, float | tuple[float, ...]] = key({}, "The form's coefficients, by name.")
    exponent: float = key(..., "The power of the days or cycles: 1 for steady wear, 0.5 for slowing.", ge=0.1, le=4)
    count_scale: float = key(1.0, "Multiplies the days or cycles, for a law that counts in another unit.", gt=0)

    def __hash__(self) -> int:
        return hash((self.form, self.exponent, frozenset(self.coefficients.items())))

    def damage_rate(self, at: Any) -> Array:
        """The damage of one day or one equivalent full cycle. Where a fit falls below zero, the cell does not heal."""
        return np.maximum(self._k(at), 0) ** (1 / self.exponent) * self.count_scale

    def _k(self, at: Any) -> Array:
        return self.forms[self.form](at, **self.coefficients)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.form not in self.forms:
            raise ValueError(f"there is no form {self.form}. {nearest(self.form, self.forms)[:-1]}")
        self._check_coefficients()
        with np.errstate(all="ignore"):
            if not np.isfinite(self.damage_rate(self.trial_conditions)).all():
                raise ValueError("these coefficients do not give a finite rate everywhere. Check their signs and units")
            if (self._k(self.trial_conditions) < 0).all():
                raise ValueError("these coefficients give a negative rate everywhere. A loss counts as positive")
        return self

    def _check_coefficients(self) -> None:
        """Compare the coefficients with the keyword arguments of the form."""
        parameters = inspect.signature(self.forms[self.form]).parameters.values()
        known = {parameter.name: parameter for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY}
        if not self.coefficients:
            raise ValueError(f"the form {self.form} needs coefficients. It takes {', '.join(known)}")
        for name, value in self.coefficients.items():
            if name not in known:
                raise ValueError(f"the form {self.form} has no coefficient {name}. {nearest(name, known)[:-1]}")
            is_list = isinstance(value, tuple)
            if known[name].annotation is float and is_list:
                raise ValueError(f"the coefficient {name} must be one number")
            if known[name].annotation is not float and not (is_list and value):
                raise ValueError(f"the coefficient {name} must be a list of numbers")
        required = [name for name, parameter in known.items() if parameter.default is parameter.empty]
        if missing := [name for name in required if name not in self.coefficients]:
            raise ValueError(f"the form {self.form} also needs {', '.join(missing)} among its coefficients")


class CalendarFormula(Formula):
    """An effect of time, counted in days."""

    forms = CALENDAR_FORMS
    trial_conditions = Storage(*np.meshgrid(_FRACTIONS, _KELVINS, _VOLTS))

    form: str = key(..., f"One of {', '.join(CALENDAR_FORMS)}.")

    __hash__ = Formula.__hash__


class CycleFormula(Formula):
    """An effect of cycling, counted in equivalent full cycles."""

    forms = CYCLE_FORMS
    trial_conditions = Cycling(*np.meshgrid(_FRACTIONS, _FRACTIONS, _C_RATES, _KELVINS, _VOLTS, _C_RATES, _C_RATES))

    form: str = key(..., f"One of {', '.join(CYCLE_FORMS)}.")

    __hash__ = Formula.__hash__


class CalendarLaw(CalendarFormula):
    """The loss of capacity over time and, where the source covers it, the growth of resistance."""

    resistance: CalendarFormula | None = key(None, "The growth of resistance over time. Unset: none.")

    __hash__ = Formula.__hash__


class CycleLaw(CycleFormula):
    """The loss of capacity over cycles and, where the source covers it, the growth of resistance."""

    of_present_capacity: bool = key(False, "Count cycles and C-rates in the present capacity, not in the new one.")
    resistance: CycleFormula | None = key(None, "The growth of resistance over cycles. Unset: none.")
    break_in: BreakIn | None = key(None, "An early dip under cycling that never rests. Unset: none.")

    __hash__ = Formula.__hash__
