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
_Amount = Annotated[StrictFloat, Field(ge=0)] | str
_Product = _Amount | Annotated[list[_Amount], Field(min_length=1)]


class Branch(BaseModel):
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
    """One path through the tree."""

    path: tuple[Text, ...]
    # On each ladder, the path holds while the number of states reached is in range(low, high).
    # Keeping ranges makes a later question about the same ladder conditional on earlier ones.
    rungs: tuple[tuple[int, int], ...]
    chances: tuple[Term, ...] = ()
    rests: tuple[tuple[Term, ...], ...] = ()  # each is 1 less the sum of its terms
    costs: tuple[tuple[Term, ...], ...] = ()  # products, to be added
    user_costs: tuple[tuple[Term, ...], ...] = ()
    deaths: tuple[tuple[Term, ...], ...] = ()


@dataclass(frozen=True)
class EventTree:
    ladders: Ladders
    outcomes: tuple[Outcome, ...]
    pml: Literal["discrete", "beta"]
    # For each question of plain chances: its terms, and whether a branch takes the rest.
    sums: dict[str, tuple[tuple[Term, ...], bool]]

    @property
    def chance_columns(self) -> list[str]:
        return sorted({t for terms, _ in self.sums.values() for t in terms if isinstance(t, str)})

    @property
    def needed_columns(self) -> set[str]:
        """Those of `columns` that may not be blank."""
        costs = _names(terms for o in self.outcomes for terms in (*o.costs, *o.user_costs))
        return {*self.chance_columns, *costs, *(self.death_columns - {*PEOPLE})}

    @property
    def death_columns(self) -> set[str]:
        return _names(terms for outcome in self.outcomes for terms in outcome.deaths)

    @property
    def columns(self) -> list[str]:
        return sorted(self.needed_columns | self.death_columns)


@lru_cache(maxsize=256)
def parse_tree(text: str, ladders: Ladders, file: str = "event tree") -> EventTree:
    """Raises `InputError` if the text is no sound tree over these damage states."""
    try:
        document = _Document.model_validate(parse_toml(text.encode(), file))
    except ValidationError as error:
        known = [*_Document.model_fields, *Branch.model_fields]
        raise InputError(validation_problems(error, file, lambda _: known)) from None
    walk = _Walk(document, ladders, file)
    walk.follow(document.start, Outcome((), tuple((0, len(rung) + 1) for rung in ladders)), ())
    if unused := sorted(set(document.questions) - walk.asked):
        raise walk.refuse(
            unused[0], Message("tree-question-unreached", "no branch leads to this question")
        )
    return EventTree(ladders, tuple(walk.outcomes), document.pml, walk.sums)


class _Walk:
    def __init__(self, document: _Document, ladders: Ladders, file: str) -> None:
        self.questions, self.ladders, self.file = document.questions, ladders, file
        self.outcomes: list[Outcome] = []
        self.sums: dict[str, tuple[tuple[Term, ...], bool]] = {}
        self.asked: set[str] = set()

    def refuse(self, question: str, message: Message) -> InputError:
        return InputError.at(message, self.file, column=f"questions.{question}")

    def follow(self, question: str, so_far: Outcome, trail: tuple[str, ...]) -> None:
        if question not in self.questions:
            raise self.refuse(
                question,
                Message(
                    "tree-question-unknown",
                    "no such question{hint}",
                    hint=suggestion(question, self.questions),
                ),
            )
        if question in trail:
            raise self.refuse(question, Message("tree-loop", "leads back to itself"))
        if len(trail) >= limits.TREE_DEPTH:
            raise self.refuse(
                question,
                Message(
                    "tree-too-deep",
                    "lies over {limit} questions deep, the limit",
                    limit=limits.TREE_DEPTH,
                ),
            )
        self.asked.add(question)
        branches = self.questions[question]
        self._check(question, branches)
        for branch in branches:
            outcome = self._take(branch, branches, so_far)
            if any(low >= high for low, high in outcome.rungs):
                continue  # ruled out by an earlier answer
            if branch.next is not None:
                self.follow(branch.next, outcome, (*trail, question))
            elif len(self.outcomes) < limits.TREE_OUTCOMES:
                self.outcomes.append(outcome)
            else:
                raise self.refuse(
                    question,
                    Message(
                        "tree-too-wide", "makes over {limit:,} outcomes", limit=limits.TREE_OUTCOMES
                    ),
                )

    def _check(self, question: str, branches: list[Branch]) -> None:
        if any((b.state is None) == (b.probability is None) for b in branches):
            raise self.refuse(
                question,
                Message("tree-branch-chance", "each branch needs either `probability` or `state`"),
            )
        rests = sum(branch.probability == REST for branch in branches)
        states, terms = _states(branches), _terms(branches)
        if rests > 1:
            raise self.refuse(
                question,
                Message("tree-rest-twice", 'only one branch can take the "{rest}"', rest=REST),
            )
        for state in states:
            if state not in (known := state_names(self.ladders)):
                raise self.refuse(
                    question,
                    Message(
                        "tree-state-unknown",
                        'unknown state "{state}"{hint}',
                        state=state,
                        hint=suggestion(state, known),
                    ),
                )
        if states:
            if terms or not rests:
                raise self.refuse(
                    question,
                    Message(
                        "tree-rest-needed",
                        'beside its states it needs one "{rest}" and no more',
                        rest=REST,
                    ),
                )
            if len(set(states)) < len(states):
                raise self.refuse(question, Message("tree-state-twice", "names a state twice"))
            if not any(set(states) <= set(ladder) for ladder in self.ladders):
                raise self.refuse(
                    question,
                    Message(
                        "tree-states-independent",
                        "these states can occur together; ask of them in turn",
                    ),
                )
            return
        total = sum(term for term in terms if not isinstance(term, str))
        settled = not rests and not any(isinstance(term, str) for term in terms)
        if total > 1 + SUM_TOLERANCE or (settled and total < 1 - SUM_TOLERANCE):
            raise self.refuse(
                question,
                Message("tree-sum", "its probabilities add up to {total:g}, not 1", total=total),
            )
        self.sums[question] = (terms, bool(rests))

    def _take(self, branch: Branch, branches: list[Branch], so_far: Outcome) -> Outcome:
        rungs, chances, rests = list(so_far.rungs), so_far.chances, so_far.rests
        if states := _states(branches):
            number, ladder = next(pair for pair in enumerate(self.ladders) if states[0] in pair[1])
            low = 0 if branch.state is None else ladder.index(branch.state) + 1
            steps = [ladder.index(state) + 1 for state in states]
            high = min((step for step in steps if step > low), default=len(ladder) + 1)
            rungs[number] = (max(rungs[number][0], low), min(rungs[number][1], high))
        elif branch.probability == REST:
            rests = (*rests, _terms(branches))
        else:
            chances = (*chances, *_terms([branch]))
        return Outcome(
            (*so_far.path, Text(branch.name, branch.name_ja or branch.name)),
            tuple(rungs),
            chances,
            rests,
            so_far.costs + _products(branch.cost),
            so_far.user_costs + _products(branch.user_cost),
            so_far.deaths + _products(branch.deaths),
        )


def _states(branches: list[Branch]) -> list[str]:
    return [branch.state for branch in branches if branch.state is not None]


def _terms(branches: list[Branch]) -> tuple[Term, ...]:
    return tuple(
        b.probability for b in branches if b.probability is not None and b.probability != REST
    )


def _products(cost: Term | list[Term]) -> tuple[tuple[Term, ...], ...]:
    if cost == 0:
        return ()
    return (tuple(cost),) if isinstance(cost, list) else ((cost,),)


def _names(products: Iterable[tuple[Term, ...]]) -> set[str]:
    return {term for terms in products for term in terms if isinstance(term, str)}
