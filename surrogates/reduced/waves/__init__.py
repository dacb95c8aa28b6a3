"""Steady problems that are complex or not coercive, such as a frequency response, with an inf-sup bound."""
