Route #1: 1 4 2
Route #2: 3
Cost 145.547584
Details: {"routes": [{"customers": [1, 4, 2], "departure": 52.35837224385793, "vehicle": "small", "stops": [{"customer": 1, "start": 179.44070775906633}, {"customer": 4, "start": 240.0}, {"customer": 2, "start": 272.45033460588985}]}, {"customers": [3], "departure": 411.3629837478347, "vehicle": "small", "stops": [{"customer": 3, "start": 480.0}]}], "transfers": []}
