import numpy as np
import pyomo.core as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from codesign.grid.solve.stamp import FormulationError, Stamp, parameter

DATA = {"kept": 0.9, "size": 5.0, "price": 1.0}


def tank(balance=None, cost=None):
    """level = kept · the level before + both inflows, with a price for each inflow."""
    row = pyo.ConcreteModel()
    row.kept = parameter()
    row.size = parameter()
    row.price = parameter(over=range(2))
    row.level = pyo.Var(bounds=(0, 2 * row.size + 1))
    row.before_level = pyo.Var()
    row.inflow = pyo.Var(range(2), bounds=(0, None))
    usual = row.level - row.kept * row.before_level - row.inflow[0] - row.inflow[1] == 0
    row.balance = pyo.Constraint(expr=balance(row) if balance else usual)
    row.cost = pyo.Objective(expr=cost(row) if cost else row.price[0] * row.inflow[0] + row.price[1] * row.inflow[1])
    return row


@given(arrays(float, (4, 3), elements=st.floats(-9, 9)))
def test_a_repeated_stamp_is_the_program_written_out_by_hand(numbers):
    kept, size, first_price, second_price = numbers
    program = Stamp(tank()).repeat(3, kept=kept, size=size, price=np.column_stack([first_price, second_price]))
    assert program.matrix().toarray().tolist() == [
        [1, -1, -1, 0, 0, 0, 0, 0, 0],
        [-kept[1], 0, 0, 1, -1, -1, 0, 0, 0],
        [0, 0, 0, -kept[2], 0, 0, 1, -1, -1],
    ]
    assert program.cost.reshape(3, 3).T.tolist() == [[0, 0, 0], list(first_price), list(second_price)]
    assert program.upper[::3] == pytest.approx(2 * size + 1) and np.isinf(program.upper[1::3]).all()
    assert not program.row_lower.any() and not program.row_upper.any()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"kept": 0.9, "sise": 5.0, "price": 1.0}, "no parameter sise. Did you mean size"),
        ({"kept": 0.9, "price": 1.0}, "No data were given for size"),
        (DATA | {"price": np.ones((2, 3))}, r"price needs one number or the shape \(2, 2\)"),
        (DATA | {"price": np.ones(2)}, "price needs"),
        (DATA | {"size": np.array([1, np.nan])}, "NaN in size"),
    ],
)
def test_data_that_do_not_match_the_model_are_refused(data, message):
    with pytest.raises(FormulationError, match=message):
        Stamp(tank()).repeat(2, **data)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"balance": lambda row: row.kept * row.size * row.level == 1}, "product .* the constraint balance"),
        ({"balance": lambda row: row.level <= row.kept * row.size}, "product .* the constraint balance"),
        ({"cost": lambda row: row.size**2 * row.level}, "product .* the cost of level"),
        ({"balance": lambda row: row.level / row.size == 1}, "divides by a parameter"),
        ({"balance": lambda row: row.level * row.inflow[0] == 1}, "balance is not linear"),
        ({"cost": lambda row: row.before_level}, "own variables"),
        ({"cost": lambda row: row.level + row.size}, "own variables"),
    ],
)
def test_a_model_that_would_compile_wrongly_is_refused(part, message):
    with pytest.raises(FormulationError, match=message):
        Stamp(tank(**part))


def test_a_misspelt_variable_is_refused():
    with pytest.raises(FormulationError, match="Did you mean level"):
        Stamp(tank()).columns("levl", 2)
    row = tank()
    row.before_levl = pyo.Var()
    with pytest.raises(FormulationError, match="before_levl stands for levl"):
        Stamp(row)
