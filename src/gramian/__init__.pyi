from . import applications as applications
from . import lds as lds
from .applications.exponentials import fit_exponentials as fit_exponentials
from .errors import InputError as InputError
from .errors import TooLargeError as TooLargeError
from .files.models import read_model as read_model
from .files.models import write_model as write_model
from .files.tables import read_table as read_table
