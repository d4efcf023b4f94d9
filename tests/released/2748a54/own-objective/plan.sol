Route #1: 2 3 1 4
Cost 240.461964
