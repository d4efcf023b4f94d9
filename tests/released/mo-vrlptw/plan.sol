Route #1: 2 3 1
Cost 65.43465
Details: {"routes": [{"customers": [2, 3, 1], "departure": 0.0, "load": [{"product": "ambient", "pallet": 0, "x": 100.0, "y": 0.0, "contents": [{"customer": 2, "items": 16}]}, {"product": "ambient", "pallet": 1, "x": 100.0, "y": 80.0, "contents": [{"customer": 2, "items": 6}]}, {"product": "ambient", "pallet": 2, "x": 100.0, "y": 160.0, "contents": [{"customer": 3, "items": 22}]}, {"product": "chilled", "pallet": 0, "x": 0.0, "y": 0.0, "contents": [{"customer": 1, "items": 27}]}], "mixed": []}]}
