"""The two stages of Song et al. (2019). docs/mo-vrlptw.md lists the repairs."""
