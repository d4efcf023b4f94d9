"""The loading of `mo-vrlptw`: floor plans, the choice of mixed orders and the order of the stops; and its GVNS.

A *line* is what one customer orders of one product. It is *mixed* if its first items go onto the last pallet of the
product's previous line on the route. A mix costs money, and may save a pallet.
"""
