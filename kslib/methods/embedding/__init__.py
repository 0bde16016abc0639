"""The parts of `sser`: a cell of the partition, its fit, its sample, and where to cut it."""
