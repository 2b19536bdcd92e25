import pytest

from firstmile.errors import InputError
from firstmile.local.zone import LocalZone
from tests.services import local_settings
from tests.support import free_port


@pytest.mark.parametrize("login", [{"username": "services"}, {"password": "of-another-broker"}], ids=" ".join)
def test_a_login_that_the_embedded_broker_would_refuse_is_told_at_once(tmp_path, login):
    settings = local_settings(tmp_path, secure=True, broker=login, console={"listen": f"127.0.0.1:{free_port()}"})
    with pytest.raises(InputError, match=r"remove them, or set broker\.embedded = false"), LocalZone(settings):
        pass
