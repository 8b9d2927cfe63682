"""The private parts of Streamlit on which the server relies, for want of public ones."""

import pytest
from streamlit import config, net_util
from streamlit.web import bootstrap
from streamlit.web.server.server_util import is_url_from_allowed_origins

from dashboards.app import server


def test_every_option_is_one_that_streamlit_knows():
    assert server.OPTIONS.keys() <= config.get_config_options().keys()


def test_another_origin_is_refused_without_looking_up_our_address(monkeypatch, tmp_path):
    for lookup in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, lookup, lambda: pytest.fail("it looked the address up"))
    for step in ("load_config_options", "run"):
        monkeypatch.setattr(bootstrap, step, lambda *_: None)
    monkeypatch.setenv("METROLIFE_HOME", "")
    server.serve(tmp_path, 8501)
    assert not is_url_from_allowed_origins("http://elsewhere.invalid")
