# The peers get an environment of their own. Pystra 2 needs Python 3.12; without one its rows are skipped.
PEERS_PYTHON ?= $(shell for p in python3.12 python3.13 python3.14 $(PYTHON); do \
	$$p -c '' 2>/dev/null && echo $$p && break; done)
PEERS := .venv-peers

.PHONY: compare
compare: .venv/installed $(PEERS)/installed  ## time reliab beside OpenTURNS and Pystra
	$(BIN)/python benchmarks/compare/compare.py $(PEERS)/bin/python

$(PEERS)/installed:
	$(PEERS_PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet numpy 'openturns>=1.28' 'pystra[al]>=2; python_version >= "3.12"'
	touch $@
