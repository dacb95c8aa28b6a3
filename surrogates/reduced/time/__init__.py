"""Linear parabolic problems by backward Euler, with outputs along time."""
