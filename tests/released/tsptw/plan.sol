Route #1: 4 3 2 1
Cost 121.060445
