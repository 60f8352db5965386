"""On an installed cart, the commands that touch keys or ports act as the service does: same user, same folders."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from firmware_bridge.errors import InputError

USER = "rehab-edge"
UNIT_PATH = Path("/etc/systemd/system/rehab-edge.service")
HOME = Path("/var/lib/rehab-cart")
CACHE = Path("/var/cache/rehab-cart")
CONFIG = Path("/etc/rehab-cart/cart.toml")


def default_config() -> Path:
    return CONFIG if CONFIG.exists() and not Path("cart.toml").exists() else Path("cart.toml")


def act_as_service() -> bool:
    """Returns whether it did. Setting REHAB_HOME turns this off."""
    if sys.platform != "linux" or os.environ.get("REHAB_HOME") or not UNIT_PATH.exists():
        return False
    import pwd
    import resource

    try:
        account = pwd.getpwnam(USER)
    except KeyError:
        raise InputError(f"The service's user {USER} is missing. Run 'sudo rehab-edge install' again.") from None
    if os.geteuid() == 0:
        for limit, value in ((resource.RLIMIT_RTPRIO, 50), (resource.RLIMIT_MEMLOCK, resource.RLIM_INFINITY)):
            with suppress(ValueError, OSError):
                resource.setrlimit(limit, (value, value))
        os.initgroups(USER, account.pw_gid)
        os.setgid(account.pw_gid)
        os.setuid(account.pw_uid)
    elif os.geteuid() != account.pw_uid:
        raise InputError("This cart's keys and ports belong to its service. Run the command with sudo.")
    os.environ |= {"REHAB_HOME": str(HOME), "NUMBA_CACHE_DIR": str(CACHE), "HOME": str(HOME)}
    return True
