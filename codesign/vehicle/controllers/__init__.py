"""How a hybrid splits its torque between the engine and the motor."""
