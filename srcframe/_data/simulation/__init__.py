"""The paper's simulation."""

# Pickles of the first release look for the class here.
from srcframe._data.simulation.simulate import Simulation

__all__ = ["Simulation"]
