"""The uncertain inputs: the map from standard-normal u to physical x."""
