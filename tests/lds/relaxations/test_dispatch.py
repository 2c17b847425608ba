import subprocess
import sys

import pytest

from gramian.errors import InputError
from gramian.lds import Model, fit

Y = Model(0.7, 1.0, 0.1, 1.0).simulate(60, seed=0)


def test_the_default_fit_is_certified_unless_told_otherwise():
    certified, plain = fit(Y, dim=1), fit(Y, dim=1, certify=False)
    best = fit(Y, dim=1, method="global").certificate
    assert certified.certificate.bound <= best.loss <= certified.certificate.loss
    assert (plain.certificate, plain.relaxation) == (None, None)
    assert plain.reason
    assert (plain.model.G == certified.model.G).all()
    with pytest.raises(InputError, match="certify must be True or False"):
        fit(Y, certify="no")


def test_the_entry_point_loads_no_method_before_it_is_used():
    script = "import sys, gramian; gramian.lds.fit; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "gramian.lds.fitting" in loaded
    assert not [x for x in loaded if x.startswith(("gramian.problem", "gramian.lds.certified"))]
