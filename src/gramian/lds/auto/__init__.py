"""The default method: candidates, their ranking, and the model that is returned."""
