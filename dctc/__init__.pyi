from dctc import answers as answers
from dctc import formats as formats
from dctc import grids as grids
from dctc import polynomials as polynomials
from dctc import problems as problems
from dctc.inputs import read as read
from dctc.power.certifying.certificate import Certificate as Certificate
from dctc.power.certifying.certifier import certify as certify
from dctc_adapters import *  # noqa: F403
from dctc_pre import *  # type: ignore[assignment, no-redef]  # noqa: F403

__version__: str
