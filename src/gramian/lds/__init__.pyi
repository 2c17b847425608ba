from .estimator import Estimator as Estimator
from .evaluation.diagnostics import Whiteness as Whiteness
from .fitting import fit as fit
from .forecasting.intervals import Forecast as Forecast
from .model import Model as Model
from .model import States as States
from .result import Certificate as Certificate
from .result import Fit as Fit
