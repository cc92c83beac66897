"""Published results, recomputed.

Each source has a module with the figures that it gives, its ``GROUP`` title, a ``NOTE`` on how to read the comparison,
and ``checks()``. ``summary`` lists the modules.
"""
