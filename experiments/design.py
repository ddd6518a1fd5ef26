"""A study's design: strategies x problems x trials, read from a TOML file or a dict."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from raydhh.components.registry import listed
from raydhh.core.errors import InputError, legible
from raydhh.core.limits import finite_number, positive_number, whole_number
from raydhh.core.names import find, match
from raydhh.core.options import ExecutionOptions, SearchOptions
from raydhh.core.problem import Problem
from raydhh.core.random_streams import derive
from raydhh.experiments.scoring import INDICATORS
from raydhh.experiments.true_regions import check_indicator
from raydhh.inputs.python_files import is_reference
from raydhh.inputs.toml_files import known_keys, read_toml
from raydhh.preferences.decision_maker import plain_preferences, read_preferences
from raydhh.problems.catalogue import get_problem
from raydhh.problems.sources import is_file_name, to_problem
from raydhh.running.checking import check_execution, make_plan
from raydhh.sequencing.search import SequenceSearch
from raydhh.sequencing.settings import Settings
from raydhh.sequencing.start import settings_of, synthetic_preferences
from raydhh.strategies import Strategy, build_strategy, subject
from raydhh.strategies.sequence import Sequence

PAPERS = Path(__file__).parent / "papers"
MOST_TRIALS = 1_000_000
_DEFAULTS: dict[str, Any] = {"trials": 10, "evaluations": 25_000, "population": 100, "seed": 1, "reference": 1.1}
_DEFAULTS |= {"ud_radius": 0.01, "rank_by": "median"}
_CASE_KEYS = ("name", "label", "evaluations", "population", "reference_point", "preferences", "synthetic")


class Trial(NamedTuple):
    problem: int
    strategy: int
    number: int

    @property
    def file_name(self) -> str:
        return "p{:03d}-s{:03d}-t{:04d}.parquet".format(*self)


@dataclass
class Case:
    """A problem with its sizes. With `reference_point`, hypervolume is in the problem's own units."""

    problem: Problem
    label: str
    evaluations: int
    population: int
    reference_point: list[float] | None
    preferences: dict[str, Any] | None = None


@dataclass
class Design:
    name: str
    strategies: dict[str, Strategy]
    cases: list[Case]
    trials: int
    seed: int
    indicators: list[str]
    reference: float
    ud_radius: float
    rank_by: str
    searches: dict[str, dict[str, Any]] = field(default_factory=dict)  # HyperACO's settings, by the strategy's label
    found: dict[tuple[int, str], Strategy] = field(default_factory=dict)  # its sequences, by problem and label

    def strategy_for(self, problem: int, label: str) -> Strategy:
        """A sequence that has no preferences of its own gets the problem's."""
        strategy, preferences = self.strategies[label], self.cases[problem].preferences
        if preferences and isinstance(strategy, Sequence) and not strategy.has_preferences():
            strategy = strategy.replace({"preferences": preferences})
        return self.found.get((problem, label), strategy)

    def search_for(self, problem: int, label: str) -> SequenceSearch:
        """Its runs are as long as a trial."""
        case, settings = self.cases[problem], Settings().replace(self.searches[label])
        if not case.preferences:
            raise InputError("a sequence search needs the problem's 'preferences' or 'synthetic'")
        generations = case.evaluations // (settings.length * case.population)
        if not generations:
            raise InputError(f"{case.evaluations} evaluations are too few for a sequence of length {settings.length}")
        settings, seed = settings.replace({"generations": generations}), derive(self.seed, case.label, label) >> 16
        return SequenceSearch(case.problem, case.preferences, settings, case.population, seed)

    def all_trials(self) -> Iterator[Trial]:
        """Every first trial before any second, so that a study cut short is still balanced."""
        for number in range(1, self.trials + 1):
            for problem in range(len(self.cases)):
                yield from (Trial(problem, strategy, number) for strategy in range(len(self.strategies)))

    def size(self) -> int:
        return self.trials * len(self.cases) * len(self.strategies)

    def seed_of(self, trial: Trial) -> int:
        """No two trials share a stream, and none depends on what else the study holds."""
        return (
            derive(self.seed, self.cases[trial.problem].label, list(self.strategies)[trial.strategy], trial.number)
            >> 16
        )


def study_file(given: str | os.PathLike[str]) -> Path:
    """A path, or the name of a paper's study."""
    path, shipped = Path(given), {file.stem: file for file in PAPERS.glob("*.toml")}
    if not path.exists() and (not path.suffix or path.parent.name == "papers") and find(path.stem, shipped):
        return shipped[match(path.stem, shipped, "study")]
    if not path.exists() and not path.suffix:
        match(str(given), shipped, "study")
    return path


def read_design(source: Any, trials: int | None = None) -> Design:
    if isinstance(source, Mapping):
        return _design(source, "study", Path.cwd(), trials)
    path = study_file(source)
    table = read_toml(path)
    try:
        return _design(table, path.stem, path.resolve().parent, trials)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _design(table: Mapping[str, Any], name: str, folder: Path, trials: int | None) -> Design:
    keys = ("name", "strategies", "problems", "indicators", *_DEFAULTS)
    given: dict[str, Any] = _DEFAULTS | known_keys(table, keys, "the study", required=("strategies", "problems"))
    for key in ("evaluations", "population"):
        whole_number(key, given[key], 1)
    strategies = _each(given, "strategies", lambda entry: _strategy(_anchored(entry, folder)))
    cases = _each(given, "problems", lambda entry: _case(_anchored(entry, folder), given))
    for key, labels in (
        ("strategies", [label for label, *_ in strategies]),
        ("problems", [case.label for case in cases]),
    ):
        for label in {label for label in labels if labels.count(label) > 1}:
            raise InputError(f"{key}: {label!r} stands twice; give each its own 'label'")
    design = Design(
        name=legible(str(given.get("name", name))),
        strategies={label: strategy for label, strategy, _ in strategies},
        cases=cases,
        trials=whole_number("trials", given["trials"] if trials is None else trials, 1),
        seed=whole_number("seed", given["seed"], 0),
        indicators=list(
            dict.fromkeys(
                _each({"indicators": ["hypervolume", "igd_plus", "epsilon"]} | given, "indicators", _indicator)
            )
        ),
        reference=positive_number("reference", given["reference"]),
        ud_radius=positive_number("ud_radius", given["ud_radius"]),
        rank_by=match(str(given["rank_by"]), ("median", "mean"), "rank_by"),
        searches={label: settings for label, _, settings in strategies if settings},
    )
    whole_number("strategies x problems x trials", design.size(), 1, MOST_TRIALS)
    for number in range(len(cases)):
        _check_case(design, number)
    return design


def _check_case(design: Design, number: int) -> None:
    case = design.cases[number]
    check_execution(case.problem, ExecutionOptions(backend="local"))
    options, where = SearchOptions(evaluations=case.evaluations, population=case.population), case.label
    try:
        for name in design.indicators:
            check_indicator(name, case.problem, bool(case.preferences))
        for label in design.strategies:
            where = f"{label} on {case.label}"
            make_plan(case.problem, design.strategy_for(number, label), options)
            if label in design.searches:
                design.search_for(number, label)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _each(given: Mapping[str, Any], key: str, build: Any) -> list[Any]:
    built = []
    for number, entry in enumerate(listed(given[key]), 1):
        try:
            built.append(build(entry))
        except InputError as error:
            raise InputError(f"{key}, entry {number}: {error}") from None
    if not built:
        raise InputError(f"{key} is empty")
    return built


def _indicator(name: str) -> str:
    return match(str(name).replace("+", "_plus"), INDICATORS, "indicator")


def _anchored(entry: Any, folder: Path) -> Any:
    """Files are named from the study file's folder."""
    if isinstance(entry, str) and (is_reference(entry) or is_file_name(entry)):
        return str(folder / entry)
    if isinstance(entry, Mapping):
        return {key: value if find(key, ["label"]) else _anchored(value, folder) for key, value in entry.items()}
    return [_anchored(item, folder) for item in entry] if isinstance(entry, list) else entry


def _split(entry: Any, own_keys: tuple[str, ...]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys that the study reads, and the rest."""
    if not isinstance(entry, Mapping):
        return {"name": entry}, {}
    own = known_keys({key: value for key, value in entry.items() if find(key, own_keys)}, own_keys, "it", ["name"])
    return own, {key: value for key, value in entry.items() if not find(key, own_keys)}


def _strategy(entry: Any) -> tuple[str, Strategy, dict[str, Any] | None]:
    """The label, the strategy and, if it is a sequence that HyperACO must find first, the search's settings."""
    own, parameters = _split(entry, ("name", "label"))
    if isinstance(own["name"], str) and find(own["name"], ["hyperaco"]):
        return legible(str(own.get("label", "hyperaco"))), Sequence(), _search_settings(parameters)
    strategy = build_strategy({"name": own["name"], **parameters})
    return legible(str(own.get("label", getattr(subject(strategy), "label", strategy.name)))), strategy, None


def _search_settings(parameters: Mapping[str, Any]) -> dict[str, Any]:
    given = known_keys(parameters, ("paper", *Settings().parameters()), "hyperaco")
    if "generations" in given:
        raise InputError("in a study, hyperaco's 'generations' follow from 'evaluations', 'population' and 'length'")
    if not isinstance(paper := given.pop("paper", False), bool):
        raise InputError(f"paper must be true or false, got {paper!r}")
    return settings_of(paper, given).parameters()


def _case(entry: Any, study: Mapping[str, Any]) -> Case:
    own, options = _split(entry, _CASE_KEYS)
    built_in = isinstance(own["name"], str) and not is_file_name(own["name"])
    if not built_in:
        known_keys(options, _CASE_KEYS, "it")
    problem = get_problem(own["name"], **options) if built_in else to_problem(own["name"])
    named = options | ({"synthetic": own["synthetic"]} if "synthetic" in own else {})
    label = str(own.get("label", " ".join([problem.name, *(f"{key}={value}" for key, value in named.items())])))
    point = own.get("reference_point")
    if point is not None:
        point = [
            finite_number("reference_point", value)
            for value in (point if isinstance(point, list) else [point] * problem.n_obj)
        ]
        if len(point) != problem.n_obj:
            raise InputError(f"reference_point must have {problem.n_obj} values, got {len(point)}")
    evaluations, population = (whole_number(key, own.get(key, study[key]), 1) for key in ("evaluations", "population"))
    return Case(problem, legible(label), evaluations, population, point, _preferences(own, problem))


def _preferences(own: Mapping[str, Any], problem: Problem) -> dict[str, Any] | None:
    given = own.get("preferences")
    if "synthetic" in own:
        if given is not None:
            raise InputError("give either 'preferences' or 'synthetic'")
        given = synthetic_preferences(problem, whole_number("synthetic", own["synthetic"], 0))
    if given is not None:
        read_preferences(given).as_array(problem.objectives)  # refuses names that the problem lacks
    return plain_preferences(given)
