Route #1: 1 2 3
Cost 253.064968
Details: {"routes": [{"customers": [1, 2, 3], "vehicle_type": "type1"}]}
