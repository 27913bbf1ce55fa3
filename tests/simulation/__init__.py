"""A simulation of the whole business. docs/simulation.md explains it. All its people and figures are made up."""
