"""Event trees as data: read one from TOML and list its outcomes. No text is ever run as code.

    start = "slip"
    pml = "discrete"   # or "beta"

    [questions]
    slip = [
      { name = "stands", probability = "rest" },
      { name = "slips", state = "slip", cost = "restore_yen", next = "hit" },
    ]
    hit = [
      { name = "misses", probability = "rest" },
      { name = "hits", probability = "p_hit", user_cost = [0.5, "claim_yen"] },
    ]

A branch's chance is a number, a column, "rest", or a damage state: that of the state being the
worst reached of those its question names. A cost is a number, a column, or a list of them to
multiply. Costs add up along a path, and so do `deaths`, which are written in the same way.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictFloat, ValidationError

from georisk.core import limits
from georisk.core.language import Message, Text
from georisk.core.problems import InputError, suggestion
from georisk.core.settings import validation_problems
from georisk.loss.fragility import Ladders, state_names
from georisk.tables.text import parse_toml

REST = "rest"
SUM_TOLERANCE = 1e-9
# A tree may read these where they are blank. Deaths are then blank too.
PEOPLE = ("occupants", "people_downstream")

Term = float | str  # a number, or the name of a column
_Rungs = tuple[tuple[int, int], ...]
_Amount = Annotated[StrictFloat, Field(ge=0)] | str
_Product = _Amount | Annotated[list[_Amount], Field(min_length=1)]


class Branch(BaseModel):
    """One answer to a question of the tree, as it is written."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: str
    name_ja: str | None = None
    probability: Annotated[StrictFloat, Field(ge=0, le=1)] | str | None = None
    state: str | None = None
    cost: _Product = 0.0
    user_cost: _Product = 0.0
    deaths: _Product = 0.0
    next: str | None = None


class _Document(BaseModel):
    model_config = ConfigDict(extra="forbid")

    start: str
    pml: Literal["discrete", "beta"] = "discrete"
    questions: dict[str, list[Branch]]


@dataclass(frozen=True)
class Outcome:
    """An outcome is one path through the tree."""

    path: tuple[Text, ...]
    # On each ladder, the path holds while the number of states reached is in range(low, high).
    # Keeping ranges makes a later question about the same ladder conditional on earlier ones.
    rungs: _Rungs
    chances: tuple[Term, ...] = ()
    rests: tuple[tuple[Term, ...], ...] = ()  # each is 1 less the sum of its terms
    costs: tuple[tuple[Term, ...], ...] = ()  # products, to be added
    user_costs: tuple[tuple[Term, ...], ...] = ()
    deaths: tuple[tuple[Term, ...], ...] = ()


@dataclass(frozen=True)
class EventTree:
    """A checked event tree, as the list of its outcomes."""

    ladders: Ladders
    outcomes: tuple[Outcome, ...]
    pml: Literal["discrete", "beta"]
    # For each question of plain chances: its terms, and whether a branch takes the rest.
    sums: dict[str, tuple[tuple[Term, ...], bool]]

    @property
    def chance_columns(self) -> list[str]:
        """The columns that give the chance of a branch."""
        return sorted(_column_names(terms for terms, _ in self.sums.values()))

    @property
    def needed_columns(self) -> set[str]:
        """The columns that the tree reads and that may not be blank."""
        names = {*self.chance_columns, *(self.death_columns - {*PEOPLE})}
        for outcome in self.outcomes:
            names |= _column_names(outcome.costs + outcome.user_costs)
        return names

    @property
    def death_columns(self) -> set[str]:
        """The columns that the tree reads to count deaths."""
        return _column_names(terms for outcome in self.outcomes for terms in outcome.deaths)

    @property
    def columns(self) -> list[str]:
        """All the columns that the tree reads."""
        return sorted(self.needed_columns | self.death_columns)


@lru_cache(maxsize=256)
def parse_tree(text: str, ladders: Ladders, file: str = "event tree") -> EventTree:
    """Return the tree in a text, or raise `InputError` if it is unsound for these states."""
    try:
        document = _Document.model_validate(parse_toml(text.encode(), file))
    except ValidationError as error:
        known = [*_Document.model_fields, *Branch.model_fields]
        raise InputError(validation_problems(error, file, lambda _: known)) from None
    walk = _Walk(document, ladders, file)
    any_damage = tuple((0, len(ladder) + 1) for ladder in ladders)
    walk.follow(document.start, Outcome(path=(), rungs=any_damage), trail=())
    if unreached := sorted(set(document.questions) - walk.asked):
        message = Message("tree-question-unreached", "no branch leads to this question")
        raise walk.error_at(unreached[0], message)
    return EventTree(ladders, tuple(walk.outcomes), document.pml, walk.sums)


class _Walk:
    """A walk follows every path of a tree, checks its questions and collects its outcomes."""

    def __init__(self, document: _Document, ladders: Ladders, file: str) -> None:
        self.questions = document.questions
        self.ladders = ladders
        self.file = file
        self.outcomes: list[Outcome] = []
        self.sums: dict[str, tuple[tuple[Term, ...], bool]] = {}
        self.asked: set[str] = set()

    def error_at(self, question: str, message: Message) -> InputError:
        return InputError.at(message, self.file, column=f"questions.{question}")

    def follow(self, question: str, so_far: Outcome, trail: tuple[str, ...]) -> None:
        """Collect the outcomes from a question on. `trail` holds the questions that led to it."""
        if fault := self._fault_in_reaching(question, trail):
            raise self.error_at(question, fault)
        branches = self.questions[question]
        if fault := self._fault_in_branches(branches):
            raise self.error_at(question, fault)
        self.asked.add(question)
        if not _states(branches):
            self.sums[question] = (_chances(branches), _rest_count(branches) > 0)
        for branch in branches:
            outcome = self._extended(so_far, branch, branches)
            if any(low >= high for low, high in outcome.rungs):
                continue  # ruled out by an earlier answer
            if branch.next is not None:
                self.follow(branch.next, outcome, (*trail, question))
            elif len(self.outcomes) < limits.TREE_OUTCOMES:
                self.outcomes.append(outcome)
            else:
                message = Message(
                    "tree-too-wide", "makes over {limit:,} outcomes", limit=limits.TREE_OUTCOMES
                )
                raise self.error_at(question, message)

    def _fault_in_reaching(self, question: str, trail: tuple[str, ...]) -> Message | None:
        if question not in self.questions:
            hint = suggestion(question, self.questions)
            return Message("tree-question-unknown", "no such question{hint}", hint=hint)
        if question in trail:
            return Message("tree-loop", "leads back to itself")
        if len(trail) >= limits.TREE_DEPTH:
            return Message(
                "tree-too-deep",
                "lies over {limit} questions deep, the limit",
                limit=limits.TREE_DEPTH,
            )
        return None

    def _fault_in_branches(self, branches: list[Branch]) -> Message | None:
        if any((branch.state is None) == (branch.probability is None) for branch in branches):
            return Message(
                "tree-branch-chance", "each branch needs either `probability` or `state`"
            )
        if _rest_count(branches) > 1:
            return Message("tree-rest-twice", 'only one branch can take the "{rest}"', rest=REST)
        return self._fault_in_states(branches) if _states(branches) else _fault_in_sum(branches)

    def _fault_in_states(self, branches: list[Branch]) -> Message | None:
        states, known_states = _states(branches), state_names(self.ladders)
        for state in states:
            if state not in known_states:
                return Message(
                    "tree-state-unknown",
                    'unknown state "{state}"{hint}',
                    state=state,
                    hint=suggestion(state, known_states),
                )
        if _chances(branches) or not _rest_count(branches):
            return Message(
                "tree-rest-needed", 'beside its states it needs one "{rest}" and no more', rest=REST
            )
        if len(set(states)) < len(states):
            return Message("tree-state-twice", "names a state twice")
        if not any(set(states) <= set(ladder) for ladder in self.ladders):
            return Message(
                "tree-states-independent", "these states can occur together; ask of them in turn"
            )
        return None

    def _extended(self, so_far: Outcome, branch: Branch, branches: list[Branch]) -> Outcome:
        """Return a path with one more branch, which is one of a question's `branches`."""
        rungs, chances, rests = so_far.rungs, so_far.chances, so_far.rests
        if states := _states(branches):
            rungs = self._narrowed(rungs, branch.state, states)
        elif branch.probability == REST:
            rests = (*rests, _chances(branches))
        else:
            chances = (*chances, *_chances([branch]))
        return Outcome(
            (*so_far.path, Text(branch.name, branch.name_ja or branch.name)),
            rungs,
            chances,
            rests,
            so_far.costs + _products(branch.cost),
            so_far.user_costs + _products(branch.user_cost),
            so_far.deaths + _products(branch.deaths),
        )

    def _narrowed(self, rungs: _Rungs, worst_state: str | None, states: list[str]) -> _Rungs:
        """Return the ranges of damage that are left if this is the worst reached of `states`."""
        number = next(n for n, ladder in enumerate(self.ladders) if states[0] in ladder)
        ladder = self.ladders[number]
        low = 0 if worst_state is None else ladder.index(worst_state) + 1
        counts = [ladder.index(state) + 1 for state in states]
        high = min((count for count in counts if count > low), default=len(ladder) + 1)
        earlier_low, earlier_high = rungs[number]
        narrowed = max(earlier_low, low), min(earlier_high, high)
        return (*rungs[:number], narrowed, *rungs[number + 1 :])


def _fault_in_sum(branches: list[Branch]) -> Message | None:
    chances = _chances(branches)
    numbers = [chance for chance in chances if not isinstance(chance, str)]
    total = sum(numbers)
    all_are_numbers = len(numbers) == len(branches)
    if total > 1 + SUM_TOLERANCE or (all_are_numbers and total < 1 - SUM_TOLERANCE):
        return Message("tree-sum", "its probabilities add up to {total:g}, not 1", total=total)
    return None


def _states(branches: list[Branch]) -> list[str]:
    return [branch.state for branch in branches if branch.state is not None]


def _chances(branches: list[Branch]) -> tuple[Term, ...]:
    """Return the probabilities that are given as a number or a column."""
    probabilities = (branch.probability for branch in branches)
    return tuple(chance for chance in probabilities if chance is not None and chance != REST)


def _rest_count(branches: list[Branch]) -> int:
    return sum(branch.probability == REST for branch in branches)


def _products(cost: Term | list[Term]) -> tuple[tuple[Term, ...], ...]:
    if cost == 0:
        return ()
    return (tuple(cost),) if isinstance(cost, list) else ((cost,),)


def _column_names(products: Iterable[tuple[Term, ...]]) -> set[str]:
    return {term for terms in products for term in terms if isinstance(term, str)}
