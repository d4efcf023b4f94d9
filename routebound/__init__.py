"""Rich vehicle routing with a checked plan, a valid bound and the gap. `__init__.pyi` lists the public names."""

from pathlib import Path

import lazy_loader

_root = Path(__file__).resolve().parent.parent
if (_root / "pyproject.toml").is_file() and (_root / "models").is_dir():
    __path__.append(str(_root))  # in a checkout, the five lower layers lie beside this folder

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
