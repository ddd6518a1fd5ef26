"""Tracking addresses."""

import pytest

from raydhh.tracking.addresses import redacted, without_secrets


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("https://ada:p@ss/w0rd@host/x", "https://host/x"),
        ("postgresql://ada:w0rd@host/db", "postgresql://ada@host/db"),
        ("mysql://host/db?password=w0rd&a=1", "mysql://host/db?a=1"),
        ("http://host:5000", "http://host:5000"),
    ],
)
def test_passwords_are_cut_out(uri, shown):
    assert redacted(uri) == shown and "w0rd" not in without_secrets(f"cannot reach {uri}", uri)
