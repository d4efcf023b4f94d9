"""The rows that the route model can have beyond those of its customers, and the families of cuts among them."""
