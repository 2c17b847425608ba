from fractions import Fraction

import pytest

from gramian import InputError, TooLargeError, certify, read_certificate, write_certificate
from gramian.files.certificates import MAX_BYTES
from tests.certificates.problems import FIXTURES, camel


@pytest.mark.parametrize(
    ("name", "bound"),
    [
        ("chsh", Fraction("28284271321/10000000000")),
        ("mixed", Fraction("-11642135649/5000000000")),
        ("infeasible", None),
    ],
)
def test_files_of_version_1_open_and_verify(name, bound):
    certificate = read_certificate(FIXTURES / f"{name}.json")
    certificate.verify()
    assert certificate.bound == bound


def test_round_trip(tmp_path):
    certificate = certify(camel().solve())
    write_certificate(certificate, tmp_path / "camel.json")
    assert read_certificate(tmp_path / "camel.json") == certificate


def test_only_a_certificate_is_written(tmp_path):
    with pytest.raises(InputError, match=r"gramian\.certify"):
        write_certificate(camel().solve(), tmp_path / "camel.json")


def test_an_error_names_the_file(tmp_path):
    (tmp_path / "cut.json").write_text((FIXTURES / "chsh.json").read_text()[:300])
    with pytest.raises(InputError, match=r"cut\.json: is not valid JSON: .* line \d+"):
        read_certificate(tmp_path / "cut.json")


def test_a_huge_file_is_not_read(tmp_path):
    with open(tmp_path / "huge.json", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(TooLargeError, match="larger than the limit"):
        read_certificate(tmp_path / "huge.json")
