"""The public verbs, one module for each job, and the results that they give.

A verb writes files only where it is given ``out``. Most results extend a plain dataclass of a lower package with a plot
and a view, because those packages may not import ``report``.
"""
