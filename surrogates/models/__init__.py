"""Example simulators, with their exact indices where known."""

# Not lazy: several functions share their module's name, and only an eager import binds the function for good.
from surrogates.models.analytic import ishigami, linear, morris_function, sobol_g
from surrogates.models.burgers import burgers
from surrogates.models.darcy import darcy
from surrogates.models.diffusion import random_diffusion, reaction_diffusion
from surrogates.models.heat_bar import heat_bar
from surrogates.models.heston import heston
from surrogates.models.thermal_block import thermal_block

__all__ = [
    "burgers",
    "darcy",
    "heat_bar",
    "heston",
    "ishigami",
    "linear",
    "morris_function",
    "random_diffusion",
    "reaction_diffusion",
    "sobol_g",
    "thermal_block",
]
