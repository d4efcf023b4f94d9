import os

from hypothesis import HealthCheck, settings

# The same cases on every run. HYPOTHESIS_PROFILE=thorough draws many fresh ones.
common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=30, derandomize=True, **common)
settings.register_profile("thorough", max_examples=int(os.environ.get("EXAMPLES", "1000")), **common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
