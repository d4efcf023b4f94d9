"""Whether a route's goods can be loaded: the interface, and algorithms for packing rectangles on a vehicle's floor."""
