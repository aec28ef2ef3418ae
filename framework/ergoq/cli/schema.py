"""`ergoq schema`."""

import json

from ergoq.cli.options import PluginOption


def command(plugin: PluginOption = None) -> None:
    """Print the JSON Schema of specs, for an editor to complete and check them with."""
    from ergoq.registry import Registry
    from ergoq.spec.schema import json_schema

    print(json.dumps(json_schema(Registry.load(plugin or ())), indent=1))
