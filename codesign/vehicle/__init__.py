"""Routes, road load, machines, controllers and the trip."""
