"""The instance, the plan and the checker, and what follows from them at a glance."""
