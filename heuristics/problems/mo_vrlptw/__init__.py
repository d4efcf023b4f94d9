"""The loading of `mo-vrlptw`: floor plans, the choice of mixed orders and the order of the stops; and its GVNS."""
