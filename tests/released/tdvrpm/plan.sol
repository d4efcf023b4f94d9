Route #1: 2 3 1
Cost 38.866713
