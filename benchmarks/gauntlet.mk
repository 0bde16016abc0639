# Scores `auto` on everything, and compares it with the baseline. An interrupted gauntlet goes on where it stopped.
SEED ?= 1
CODE ?= .
GAUNTLET = $(BIN)/python -m benchmarks.gauntlet run --seed '$(SEED)' --code '$(CODE)' --only '$(value ONLY)' $(FLAGS)

.PHONY: gauntlet gauntlet-long
gauntlet: .venv/installed  ## about half an hour on two cores
	$(GAUNTLET)

gauntlet-long: .venv/installed  ## five times the runs, for final figures
	$(GAUNTLET) --length 5 --problems
