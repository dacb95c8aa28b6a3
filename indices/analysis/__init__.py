"""The main job: from a table of runs to indices with intervals."""
