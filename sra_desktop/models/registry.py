"""The list of models. Each is imported only when it is first needed."""

import importlib
from dataclasses import dataclass

from sra_desktop.core.spec import ModelSpec
from sra_desktop.util.errors import InputError, suggestion


@dataclass(frozen=True)
class Entry:
    module: str  # in this package, with a ModelSpec called SPEC
    tab: str
    title: str = ""  # among the models that share its tab


_TOOLS = "Data tools"
MODELS = {
    "sra": Entry("sra.spec", "Stock reduction"),
    "crab-monthly": Entry("crab.monthly.spec", "Mud crab", "Monthly model"),
    "crab-harvest": Entry("crab.harvest", "Mud crab", "Harvest by sex"),
    "crab-equilibrium": Entry("crab.equilibrium.spec", "Mud crab", "Equilibrium"),
    "integrated": Entry("integrated.spec", "Integrated"),
    "river-flow": Entry("river.spec", "River flow"),
    "length-only": Entry("length_only", "Lengths"),
    "catch-reconstruction": Entry("tools.reconstruction.spec", _TOOLS, "Catch history"),
    "spatial-cpue": Entry("tools.spatial", _TOOLS, "Spatial CPUE"),
    "cpue-standardisation": Entry("tools.standardisation.spec", _TOOLS, "CPUE standardisation"),
    "growth-mortality": Entry("tools.growth.spec", _TOOLS, "Growth and mortality"),
}


def spec_for(name: object) -> ModelSpec:
    if not isinstance(name, str) or name not in MODELS:
        problem = "it is missing" if name is None else f"there is no model called {name!r}"
        raise InputError(problem, suggestion(str(name), MODELS), key=("model",))
    spec: ModelSpec = importlib.import_module(f"{__package__}.{MODELS[name].module}").SPEC
    return spec
