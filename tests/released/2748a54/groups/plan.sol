Route #1: 2
Route #2: 4 3 1
Cost 27
