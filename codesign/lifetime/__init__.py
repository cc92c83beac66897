"""One design over its life: the day, the life loop, cost and metrics."""
