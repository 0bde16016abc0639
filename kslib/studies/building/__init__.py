"""From a spec to a `problem`, whose `costly_models` are functions, a `solver` or `stored_surrogates`."""
