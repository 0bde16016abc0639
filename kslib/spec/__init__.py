"""From a YAML file to a validated spec, and from that to a problem."""
