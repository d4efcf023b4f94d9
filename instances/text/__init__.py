"""Files as people save them: encodings, JSON, sheets and cells."""
