"""The calls that look at codes."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from itertools import zip_longest

from fecd.coding import LinearCode, identify
from fecd.coding.analysis import analyze, summarize_code
from fecd.coding.checks import check_limit
from fecd.coding.decoders import burst_length
from fecd.coding.decoders.soft import soft_method
from fecd.coding.kernels import Tables
from fecd.hardware import C_FORMATS, export_code
from fecd.server.service.caller import Caller
from fecd.server.service.capacity import Pool
from fecd.server.service.entries import Entry
from fecd.server.service.resources import Resources
from fecd.v1 import codes_pb2 as pb
from fecd.values import CodingError

MAX_WORDS_IN_A_REQUEST = 65536
_SEARCH_SECONDS = 30  # well within a client's usual timeout


class CodeCalls:
    """The calls that list, describe, analyse, identify and export codes."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._registry = resources.registry
        self._algebra = resources.pools.algebra

    async def list_codes(
        self, request: pb.ListCodesRequest, caller: Caller
    ) -> pb.ListCodesResponse:
        """Every code, without its matrices."""
        entries = await self._registry.entries()
        pool = self._pool_for(entries)
        return await pool.run(lambda: pb.ListCodesResponse(codes=map(_summary, entries)))

    async def get_code(self, request: pb.GetCodeRequest, caller: Caller) -> pb.GetCodeResponse:
        """One code, with its matrices."""
        entry = await self._registry.resolve(request.code, request.fingerprint)
        pool = self._pool_for([entry])
        return await pool.run(lambda: pb.GetCodeResponse(code=describe(entry)))

    async def analyze_code(
        self, request: pb.AnalyzeCodeRequest, caller: Caller
    ) -> pb.AnalyzeCodeResponse:
        """A code's weights, bounds and odds."""
        entry = await self._registry.resolve(request.code)
        mode = "bounded" if entry.code.has_syndrome_table else "detect"
        tables = await self._resources.tables(entry.code, mode)
        return await self._algebra.run(lambda: _analyzed(entry, tables, request.bit_error_rates))

    async def identify_code(
        self, request: pb.IdentifyCodeRequest, caller: Caller
    ) -> pb.IdentifyCodeResponse:
        """The codes that may have made the words."""
        if request.words and request.binary_words:
            raise CodingError("give either words or binary_words")
        words = request.words or request.binary_words
        check_limit("the number of words", len(words), MAX_WORDS_IN_A_REQUEST)
        check_limit("the number of messages", len(request.messages), MAX_WORDS_IN_A_REQUEST)

        entries = await self._registry.entries()
        registered = {entry.name: entry.code for entry in entries if not entry.built_in}
        messages = request.messages or None
        search = partial(
            identify, words, messages=messages, registered=registered, seconds=_SEARCH_SECONDS
        )
        with self._resources.budget.hold(caller, request.ByteSize()):
            found = await self._resources.pools.searches.run(search)
        return pb.IdentifyCodeResponse(**asdict(found), messages_read=len(request.messages))

    async def export_code(
        self, request: pb.ExportCodeRequest, caller: Caller
    ) -> pb.ExportCodeResponse:
        """A code as C."""
        form = request.format or "c"
        if form not in C_FORMATS:
            raise CodingError(
                f"the server writes {' and '.join(C_FORMATS)}; `fecd codes export` has the other formats"
            )
        entry = await self._registry.resolve(request.code)
        write = partial(
            export_code,
            entry.code,
            form,
            name=request.name or entry.name,
            known_as=entry.name or request.code,
            max_payload=request.max_payload if request.HasField("max_payload") else None,
            interleave=request.interleave or None,
            optimize=request.optimize or None,
        )
        made = await self._algebra.run(write)
        return pb.ExportCodeResponse(files=made.files, notes=made.notes)

    def _pool_for(self, entries: list[Entry]) -> Pool:
        """The pool to describe these in. A user's code can take a second the first time."""
        quick = all(entry.built_in or entry.summarised.is_set() for entry in entries)
        return self._resources.pools.look_ups if quick else self._algebra


def _summary(entry: Entry) -> pb.Code:
    summary = pb.Code(**summarize_code(entry.name, entry.code, built_in=entry.built_in))
    if entry.row:
        summary.owner = entry.row.owner
        summary.earlier.extend(version.fingerprint for version in entry.row.earlier)
    entry.summarised.set()
    return summary


def describe(entry: Entry) -> pb.Code:
    """A code, with its matrices. It can take a second, so it is for a thread."""
    message = _summary(entry)
    code = entry.code
    message.offset = code.offset
    message.burst_length = burst_length(code)
    if isinstance(code, LinearCode):
        message.MergeFrom(pb.Code(generator=code.generator, parity_check=code.parity_check))
        message.spec = entry.spec
    else:
        message.spec = code.spec
    return message


def _analyzed(
    entry: Entry, tables: Tables, bit_error_rates: Sequence[float]
) -> pb.AnalyzeCodeResponse:
    found = analyze(entry.code, tables, bit_error_rates)
    return pb.AnalyzeCodeResponse(
        code=describe(entry),
        systematic_generator=found.systematic_generator,
        information_positions=found.information_positions,
        weight_distribution=map(str, found.weight_distribution or ()),
        coset_leader_weights=found.coset_leader_weights,
        singleton_bound=found.singleton_bound,
        hamming_bound=found.hamming_bound,
        perfect=found.perfect,
        error_probabilities=[
            pb.ErrorProbabilities(**asdict(chances)) for chances in found.error_probabilities
        ],
        codewords=found.codewords,
        cosets=[
            pb.Coset(syndrome=syndrome, leader=leader, words=words, tied=tied)
            for (syndrome, leader), words, tied in zip_longest(
                found.syndrome_table, found.standard_array, found.tied
            )
        ],
        generator_polynomial=found.generator_polynomial,
        check_polynomial=found.check_polynomial,
        soft_method=soft_method(entry.code),
    )
