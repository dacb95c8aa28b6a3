"""An external program: its folder, its deck, its process and its outputs."""
