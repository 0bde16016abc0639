"""`reliab schema`"""

import json


def schema() -> None:
    """Print the spec's JSON Schema, for editors."""
    from kslib.spec.schema import spec_schema

    print(json.dumps(spec_schema(), indent=2))
