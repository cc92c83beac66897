"""One design over its life: the day, the life loop, cost and metrics.

``evaluate.py`` is the way in. It prepares a problem (``routes``, ``assembly``, ``reuse``), simulates it (``day``,
``duty``, ``truck_life``, ``fleet_life``), and then costs it (``truck_cost``, ``fleet_cost``, ``economics``).
"""
