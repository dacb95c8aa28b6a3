"""Getting runs: tables, commands and the run store."""
