from edge.cli.launcher import JsonFlag, print_json


def command(as_json: JsonFlag = False) -> None:
    """List the hosts that may connect to this edge."""
    from edge.deploy.account import act_as_service
    from edge.deploy.key_list import describe_keys, print_keys
    from edge.wire.keys import Allowed

    act_as_service()
    (print_json if as_json else print_keys)(describe_keys(Allowed))
