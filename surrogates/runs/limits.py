"""The largest table that can be analysed."""

# Judgements of the time and memory that a fit may take. The values alone fill 400 MB.
MOST_INPUTS = 300
MOST_RUNS = 200_000
MOST_VALUES = 50_000_000


def check_size(n: int, d: int, m: int) -> None:
    if d > MOST_INPUTS:
        raise ValueError(f"There are {d:,} inputs, and the limit is {MOST_INPUTS}. Screen them first, with morris.")
    if n > MOST_RUNS:
        raise ValueError(f"There are {n:,} runs, and the limit is {MOST_RUNS:,}. A random subset will do as well.")
    if n * m > MOST_VALUES:
        raise ValueError(f"{n:,} runs of {m:,} outputs exceed {MOST_VALUES:,} values. Thin the series or the grid.")
