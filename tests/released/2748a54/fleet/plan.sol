Route #1: 2
Route #2: 3
Route #3: 5
Cost 79.099515
Details: {"routes": [{"customers": [2], "vehicle_type": "truck"}, {"customers": [3], "vehicle_type": "bike"}, {"customers": [5], "vehicle_type": "van"}]}
