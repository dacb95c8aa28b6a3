"""Side information as further candidates: the runs of coarse models, and gradients."""
