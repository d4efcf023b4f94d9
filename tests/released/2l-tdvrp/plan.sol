Route #1: 1 2
Route #2: 3
Cost 177.130149
Details: {"routes": [{"customers": [1, 2], "departure": 0.0, "load": [{"customer": 1, "item": 0, "x": 0.0, "y": 0.0}, {"customer": 1, "item": 1, "x": 23.0, "y": 12.0}, {"customer": 1, "item": 2, "x": 21.0, "y": 0.0}, {"customer": 2, "item": 0, "x": 0.0, "y": 12.0}]}, {"customers": [3], "departure": 0.0, "load": [{"customer": 3, "item": 0, "x": 0.0, "y": 0.0}, {"customer": 3, "item": 1, "x": 19.0, "y": 0.0}]}]}
