"""Old field names.  # SHIM"""
# ruff: noqa
# mypy: ignore-errors

from numba.core import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr

from codesign.battery import circuit, thermal

circuit.source = circuit.thevenin
circuit.LIMIT_OUT, circuit.LIMIT_IN = circuit.DISCHARGE_LIMIT, circuit.CHARGE_LIMIT
for cls, old, new in (
    (circuit.State, "x", "values"),
    (circuit.Electrics, "charge", "coulombs"),
    (circuit.Electrics, "current_out", "discharge_limit"),
    (circuit.Electrics, "current_in", "charge_limit"),
    (thermal.Network, "capacity", "heat_capacity"),
    (thermal.Network, "inner", "inner_conductance"),
    (thermal.Network, "outer", "outer_conductance"),
):
    setattr(cls, old, getattr(cls, new))


@infer_getattr
class _Old(AttributeTemplate):
    key = types.BaseNamedTuple

    def resolve_x(self, tup):
        return tup[0] if tup.instance_class is circuit.State else None

    def resolve_charge(self, tup):
        return tup[2] if tup.instance_class is circuit.Electrics else None


for old, new in (("x", "values"), ("charge", "coulombs")):

    @lower_getattr(types.BaseNamedTuple, old)
    def _get(context, builder, typ, value, old=old, new=new):
        return builder.extract_value(value, typ.fields.index(old if old in typ.fields else new))
