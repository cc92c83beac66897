"""A cell file from lab tests: its capacity, voltage curve, circuit and thermal values."""

from codesign.diagnostics.fit.cell import Fit, fit_cell

__all__ = ["Fit", "fit_cell"]
