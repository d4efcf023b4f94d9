"""Whether rectangles fit on a floor, without rotation: bounds, packers, an exact search, and the oracle over them."""
