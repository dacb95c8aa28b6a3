"""The viscous Burgers equation, the one problem that is not linear."""
