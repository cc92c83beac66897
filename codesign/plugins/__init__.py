"""A user's own laws, controllers and metrics: how they are registered, checked, fingerprinted and sent to workers.

A problem file only ever names a plug-in. The user loads its code, with ``--plugin``, an import or an entry point.
"""
