from .exponentials import fit_exponentials as fit_exponentials
from .measures import measure_from_moments as measure_from_moments
from .spectral import spectral_factor as spectral_factor
from .spectral import univariate_nonnegativity as univariate_nonnegativity
