"""Kaldi's transition model, which is converted between text and binary but never modified."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats, Ints
from fetools.errors import FetoolsError
from fetools.model_files.kaldi_tokens import TokenReader, TokenWriter

_NO_PDF = -1
_MAX_PHONE = 10_000_000  # the binary form has a slot for every number up to the largest


class _State(NamedTuple):
    forward_class: int
    self_loop_class: int
    arcs: list[tuple[int, float]]


class _Entry(NamedTuple):
    phones: list[int]
    states: list[_State]


@dataclass(frozen=True, eq=False)
class TransitionModel:
    topology: list[_Entry]
    tuples: list[list[int]]  # phone, state, pdf, and the self-loop's pdf if they can differ
    log_probs: Floats

    @property
    def num_pdfs(self) -> int:
        return 1 + max((max(row[2:]) for row in self.tuples), default=-1)

    def by_id(self) -> tuple[Ints, Ints]:
        """Two arrays indexed by transition-id (0 is unused): the pdf, and 1 if the id can repeat.

        A self-loop can repeat. So can an arc that spans a whole phone, because phones repeat.
        """
        states = {phone: entry.states for entry in self.topology for phone in entry.phones}
        rows = [(0, 0)]
        for phone, state, *pdfs in self.tuples:
            if state >= len(states.get(phone, ())):
                raise FetoolsError(f"the topology has no state {state} for phone {phone}")
            arcs = states[phone][state].arcs
            whole_phone = 0, len(states[phone]) - 1
            rows += [
                (pdfs[-1], 1) if target == state else (pdfs[0], (state, target) == whole_phone)
                for target, _ in arcs
            ]
        pdf_ids, may_repeat = np.array(rows, np.int32).T
        return pdf_ids, may_repeat


def read_transitions(source: TokenReader) -> TransitionModel:
    source.expect(b"<TransitionModel>")
    source.expect(b"<Topology>")
    topology = _read_binary_topology(source) if source.binary else _read_text_topology(source)
    source.expect(b"</Topology>")
    opening = source.expect(b"<Triples>", b"<Tuples>")
    width = 3 if opening == b"<Triples>" else 4
    tuples = [[source.count() for _ in range(width)] for _ in range(source.count())]
    source.expect(b"</Triples>", b"</Tuples>")
    source.expect(b"<LogProbs>")
    log_probs = source.floats()
    source.expect(b"</LogProbs>")
    source.expect(b"</TransitionModel>")
    phones = [phone for entry in topology for phone in entry.phones]
    if not (tuples and phones and min(phones) > 0 and max(phones) <= _MAX_PHONE):
        raise FetoolsError(f"the transition model needs phones, numbered 1 to {_MAX_PHONE}")
    return TransitionModel(topology, tuples, log_probs.ravel())


def write_transitions(sink: TokenWriter, model: TransitionModel) -> None:
    states = (state for entry in model.topology for state in entry.states)
    two_classes = any(state.forward_class != state.self_loop_class for state in states)
    sink.line(b"<TransitionModel>")
    sink.line(b"<Topology>")
    (_write_binary_topology if sink.binary else _write_text_topology)(sink, model, two_classes)
    sink.line(b"</Topology>")
    name = b"Triples>" if len(model.tuples[0]) == 3 else b"Tuples>"
    sink.line(b"<" + name, len(model.tuples))
    for row in model.tuples:
        sink.line(*row)
    sink.line(b"</" + name)
    sink.line(b"<LogProbs>")
    sink.write(model.log_probs)
    sink.line(b"</LogProbs>")
    sink.line(b"</TransitionModel>")


def _read_text_topology(source: TokenReader) -> list[_Entry]:
    entries = []
    while source.accept(b"<TopologyEntry>"):
        entries.append(entry := _Entry([], []))
        source.expect(b"<ForPhones>")
        while not source.accept(b"</ForPhones>"):
            entry.phones.append(source.count())
        while source.accept(b"<State>"):
            entry.states.append(_read_text_state(source, len(entry.states)))
        source.expect(b"</TopologyEntry>")
    return entries


def _read_text_state(source: TokenReader, number: int) -> _State:
    if source.integer() != number:
        raise FetoolsError(f"the topology's states are out of order at state {number}")
    forward = self_loop = source.integer() if source.accept(b"<PdfClass>") else _NO_PDF
    if source.accept(b"<ForwardPdfClass>"):
        forward = source.integer()
        source.expect(b"<SelfLoopPdfClass>")
        self_loop = source.integer()
    arcs = []
    while source.accept(b"<Transition>"):
        arcs.append((source.count(), source.probability()))
    source.expect(b"</State>")
    return _State(forward, self_loop, arcs)


def _read_binary_topology(source: TokenReader) -> list[_Entry]:
    source.packed_ints()  # the phones, which the next list also gives
    entry_of_phone = source.packed_ints()
    count = source.integer()
    two_classes = count == -1

    def read_state() -> _State:
        forward = source.integer()
        self_loop = source.integer() if two_classes else forward
        arcs = [(source.count(), source.probability()) for _ in range(source.count())]
        return _State(forward, self_loop, arcs)

    entries = []
    for index in range(source.count() if two_classes else count):
        phones = np.flatnonzero(entry_of_phone == index).tolist()
        entries.append(_Entry(phones, [read_state() for _ in range(source.count())]))
    return entries


def _write_text_topology(sink: TokenWriter, model: TransitionModel, two_classes: bool) -> None:
    for entry in model.topology:
        sink.line(b"<TopologyEntry>")
        sink.line(b"<ForPhones>")
        sink.line(*entry.phones)
        sink.line(b"</ForPhones>")
        for number, (forward, self_loop, arcs) in enumerate(entry.states):
            sink.write(b"<State>", number)
            if forward != _NO_PDF and two_classes:
                sink.write(b"<ForwardPdfClass>", forward, b"<SelfLoopPdfClass>", self_loop)
            elif forward != _NO_PDF:
                sink.write(b"<PdfClass>", forward)
            for arc in arcs:
                sink.write(b"<Transition>", *arc)
            sink.line(b"</State>")
        sink.line(b"</TopologyEntry>")


def _write_binary_topology(sink: TokenWriter, model: TransitionModel, two_classes: bool) -> None:
    entry_of_phone = np.full(1 + max(max(entry.phones, default=0) for entry in model.topology), -1)
    for index, entry in enumerate(model.topology):
        entry_of_phone[entry.phones] = index
    sink.packed_ints(np.flatnonzero(entry_of_phone >= 0))
    sink.packed_ints(entry_of_phone)
    if two_classes:
        sink.write(-1)
    sink.write(len(model.topology))
    for entry in model.topology:
        sink.write(len(entry.states))
        for forward, self_loop, arcs in entry.states:
            classes = [forward, self_loop] if two_classes else [forward]
            sink.write(*classes, len(arcs))
            for arc in arcs:
                sink.write(*arc)
