"""Routes, their file formats, and the shipped ones.

``tables`` and ``gpx`` read what a file says: either target speeds by distance, or a trace that was recorded in time.
``driving`` turns targets into a trace, ``recorded`` and ``altitude`` clean up measurements, and ``reading`` joins
these steps into a ``route.Route``.
"""
