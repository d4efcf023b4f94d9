"""Orders on pallets, and pallets on a floor with a frozen compartment and an unloading order (Song et al. 2019)."""
