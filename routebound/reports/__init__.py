"""Pictures of a result, and the page that holds them all."""

PICTURES = ".html", ".htm", ".png", ".svg"
