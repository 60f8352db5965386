"""A simulated patient on a virtual cart, in virtual time or with real processes. See docs/simulation.md."""
