"""The battery: its cell, pack, equivalent circuit, heat flow and ageing, and what its life is worth."""
