"""The compact model of `2l-tdvrp`."""
