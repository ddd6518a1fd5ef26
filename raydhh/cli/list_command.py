"""The command `list`."""

import json
import textwrap
from typing import Annotated, Any

import typer

from raydhh.core.names import find, match


def list_built_ins(
    topic: Annotated[
        str | None, typer.Argument(metavar="[KIND | NAME]", help="One kind, or a name for its parameters.")
    ] = None,
) -> None:
    """Show the built-in strategies, heuristics, rules, problems and studies."""
    from raydhh.acceptance import ACCEPTANCES
    from raydhh.experiments.design import PAPERS
    from raydhh.heuristics import HEURISTICS
    from raydhh.measuring.rewards import REWARDS
    from raydhh.problems.catalogue import BUILT_IN, get_problem, options_of
    from raydhh.reports.text import aligned
    from raydhh.selection import SELECTIONS
    from raydhh.storage.component_specs import describe
    from raydhh.strategies import STRATEGIES

    registries: dict[str, Any] = {"strategies": STRATEGIES, "heuristics": HEURISTICS, "selection": SELECTIONS}
    registries |= {"acceptance": ACCEPTANCES, "rewards": REWARDS}
    plain = {"problems": list(BUILT_IN), "studies": sorted(file.stem for file in PAPERS.glob("*.toml"))}
    components = {name: kind for registry in registries.values() for name, kind in registry.members.items()}
    topic = topic and match(topic, [*registries, *plain, *components, *BUILT_IN], "kind or name")
    if topic in BUILT_IN:
        print(repr(get_problem(topic)).strip("<>"), f"Options: {', '.join(options_of(topic)) or 'none'}", sep="\n")
    elif topic in components:
        parameters = describe(components[topic]().parameters())
        print(
            _headline(components[topic]),
            *aligned([[key, json.dumps(value)] for key, value in parameters.items()]),
            sep="\n",
        )
    for kind in [kind for kind in (*registries, *plain) if not topic or find(topic, [kind])]:
        if kind in plain:
            lines = textwrap.wrap(
                ", ".join(plain[kind]), 116, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
            )
        else:
            lines = aligned([[name, _headline(member)] for name, member in registries[kind].members.items()])
        print(kind.capitalize(), *lines, "", sep="\n")


def _headline(kind: type) -> str:
    return (kind.__doc__ or "").strip().split("\n")[0]
