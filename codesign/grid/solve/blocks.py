"""The site and each asset as a block of the program, and the blocks tied together by their couplings."""

from typing import Any, NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.errors import nearest
from codesign.grid.assets.asset import Asset, AssetPlan, Formulation, Share, Terms, total_load
from codesign.grid.site import Site
from codesign.grid.solve.program import join
from codesign.grid.solve.site_model import COUPLINGS, formulate_site
from codesign.grid.solve.stamp import FormulationError


class Block:
    """A formulation, repeated over its rows."""

    def __init__(self, formulation: Formulation) -> None:
        self.stamp = formulation.stamp
        self.count = formulation.rows
        self.copies = formulation.copies
        self.fixed_cost = formulation.fixed_cost
        program = self.stamp.repeat(self.count, **formulation.data)
        self.program = program._replace(cost=program.cost * self.copies)

    def columns(self, variable: str) -> Array:
        """A variable's places in this block, row by row."""
        return self.stamp.columns(variable, self.count)

    def rows(self, constraint: str) -> Array:
        """A constraint's places in this block, row by row."""
        return self.stamp.rows(constraint, self.count)


class Coupling(NamedTuple):
    """An asset's shares in one coupling: ``factor`` times the variable in ``column`` counts in the site's ``step``."""

    step: Array
    column: Array
    factor: Array


class AssetBlock(Block):
    """One asset's part of the program. ``couplings`` has an entry, perhaps empty, for each that the site offers."""

    def __init__(self, asset: Asset[Any], site: Site, terms: Terms) -> None:
        super().__init__(asset.formulate(site, terms))
        self.asset = asset
        shares = asset.couplings(site)
        for name in shares:
            if name not in COUPLINGS:
                raise FormulationError(f"{asset.name}: the site has no coupling {name}. {nearest(name, COUPLINGS)}")
        self.couplings = {name: self._coupling(shares.get(name, []), len(site.buy)) for name in COUPLINGS}

    def _coupling(self, shares: list[Share], steps: int) -> Coupling:
        parts = [Coupling(np.empty(0, int), np.empty(0, int), np.empty(0))]
        for share in shares:
            step = np.arange(steps) if share.step is None else share.step
            if len(step) != self.count or step.max() >= steps:
                raise FormulationError(
                    f"{self.asset.name}: the share of {share.variable} needs one of the site's {steps} steps "
                    f"for each of its {self.count} rows."
                )
            counts = step >= 0
            factor = np.broadcast_to(share.factor, self.count)
            parts.append(Coupling(step[counts], self.columns(share.variable)[counts], factor[counts]))
        return Coupling(*map(np.concatenate, zip(*parts, strict=True)))

    def plan(self, solution: Array) -> AssetPlan:
        """The asset's plan, from the values of this block's variables."""
        return self.asset.read(lambda variable: solution[self.columns(variable)])

    def cost_around(self, plan: AssetPlan) -> Array:
        """The block's objective, made convex from above around a plan."""
        cost = self.program.cost.copy()
        for variable, costs in self.asset.costs_around(plan).items():
            cost[self.columns(variable)] = costs * self.copies
        return cost


class JointProgram:
    """Assets and their site as one program. The site's rows and columns come first, and then each asset's in turn."""

    def __init__(self, assets: list[Asset[Any]], site: Site, terms: Terms) -> None:
        self.site_block = Block(formulate_site(site, assets))
        self.blocks = [AssetBlock(asset, site, terms) for asset in assets]
        parts = [block.program for block in (self.site_block, *self.blocks)]
        self.first_columns = np.cumsum([part.width for part in parts[:-1]])
        self.first_rows = np.cumsum([part.height for part in parts[:-1]])
        self.fixed_cost = sum(block.fixed_cost for block in self.blocks)
        self.program = join(parts)
        for name in COUPLINGS:
            site_rows = self.site_block.rows(name)
            couplings = [block.couplings[name] for block in self.blocks]
            columns = [own.column + first for own, first in zip(couplings, self.first_columns, strict=True)]
            self.program = self.program.with_entries(
                row=np.concatenate([site_rows[own.step] for own in couplings]),
                column=np.concatenate(columns),
                entry=np.concatenate([-own.factor for own in couplings]),
            )

    def plans(self, solution: Array) -> list[AssetPlan]:
        """Each asset's plan, from the values of all variables."""
        return [block.plan(solution[first:]) for block, first in zip(self.blocks, self.first_columns, strict=True)]

    def cost_around(self, plans: list[AssetPlan]) -> Array:
        """The whole objective, made convex from above around these plans."""
        costs = [block.cost_around(plan) for block, plan in zip(self.blocks, plans, strict=True)]
        return np.concatenate([self.site_block.program.cost, *costs])


def own_cost(asset: Asset[Any], plan: AssetPlan, site: Site, terms: Terms) -> float:
    """What the optimiser charges an asset's plan, apart from electricity."""
    return asset.running_cost(plan, site) + asset.shortfall_cost(plan, terms)


def objective(assets: list[Asset[Any]], plans: list[AssetPlan], site: Site, terms: Terms) -> float:
    """What the optimiser minimises, worked out from the plans alone: the site's bill, and each asset's own cost."""
    bill = sum(site.bill(total_load(assets, plans, site)))
    return bill + sum(own_cost(asset, plan, site, terms) for asset, plan in zip(assets, plans, strict=True))
