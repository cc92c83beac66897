"""The papers' results, recomputed."""
