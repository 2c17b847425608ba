from .measures import measure_from_moments as measure_from_moments
