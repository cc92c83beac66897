"""How a cell ages: law forms and their coefficients, cycle counting, damage, and a life followed to its end."""
