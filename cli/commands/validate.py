"""`reliab validate`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kslib import ModelError, ReliabError
from reliab_cli.commands.options import AsJson, Method, Settings

if TYPE_CHECKING:
    from kslib import Spec


def validate(
    paths: Annotated[list[Path], typer.Argument(metavar="SPEC", help="The YAML files to check.")],
    method: Method = None,
    settings: Settings = None,
    try_call: Annotated[bool, typer.Option("--try", help="Also call the model once, at the median.")] = False,
    as_json: AsJson = False,
) -> None:
    """Check a spec, and show each input as it was understood.

    A Python model's file is imported, but without --try no model is called.
    """
    from kslib import load_spec
    from kslib.files.writing import to_json
    from reliab_cli.spec_table import format_reading
    from reliab_cli.streams import print_error

    codes, readings = [], []
    for path in paths:
        try:
            readings.append(_read(load_spec(path, settings=settings or (), method=method), try_call))
        except ReliabError as error:
            print_error(f"{path}: {error}" if isinstance(error, ModelError) else error)
            codes.append(error.exit_code)
        else:
            if not as_json:
                print("\n" * (len(readings) > 1) + format_reading(readings[-1]), flush=True)
    if as_json and readings:
        print(to_json(readings if len(paths) > 1 else readings[0]))
    raise typer.Exit(min(codes, default=0))


def _read(spec: "Spec", try_call: bool) -> dict[str, Any]:
    from kslib.spec.inputs import build_inputs
    from kslib.spec.reading import describe_spec
    from kslib.studies.building.problem import Built, build_problem
    from reliab_cli.streams import results_only_on_stdout

    with results_only_on_stdout():
        built = Built()
        problems = [build_problem(each, built=built) for each in spec.by_check().values() if each.limit_state]
        reading = describe_spec(spec, problems[0].inputs if problems else build_inputs(spec))
        if spec.design:
            from kslib.studies.design.optimum import allowed_design
            from kslib.studies.design.space import DesignSpace

            allowed_design(DesignSpace(spec))
        if try_call:
            from kslib.studies.try_call import try_model

            reading["at_median"] = try_model(spec)
    return reading
