"""The search over designs: its space, samplers, store, workers, fronts and uncertainty."""
