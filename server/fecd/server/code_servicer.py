"""The registry's RPCs, and analysis."""

from dataclasses import asdict
from itertools import zip_longest

from fecd.coding import LinearCode
from fecd.coding.analysis import analyze
from fecd.coding.codes import about
from fecd.coding.decoders import burst_length, decoding_radius, pick_decoder
from fecd.coding.decoders.soft import soft_method
from fecd.coding.kernels import Tables
from fecd.server.capacity import Lane
from fecd.server.definitions import check_name, define
from fecd.server.gate import Context
from fecd.server.registry import Entry
from fecd.server.resources import Resources
from fecd.v1 import codes_pb2 as pb


class CodeServicer:
    def __init__(self, resources: Resources) -> None:
        self._shared = resources
        self._registry, self._algebra = resources.registry, resources.lanes.algebra

    async def ListCodes(self, request: pb.ListCodesRequest, context: Context) -> pb.ListCodesResponse:
        entries = await self._registry.entries()
        return await self._lane(entries).run(lambda: pb.ListCodesResponse(codes=map(_summary, entries)))

    async def GetCode(self, request: pb.GetCodeRequest, context: Context) -> pb.GetCodeResponse:
        entry = await self._registry.resolve(request.code)
        return await self._lane([entry]).run(lambda: pb.GetCodeResponse(code=_described(entry)))

    async def RegisterCode(self, request: pb.RegisterCodeRequest, context: Context) -> pb.RegisterCodeResponse:
        check_name(request.name)
        code = await self._algebra.run(
            lambda: define(request.generator, request.parity_check, request.spec, request.offset)
        )
        entry = await self._registry.register(request.name, code)
        return await self._algebra.run(lambda: pb.RegisterCodeResponse(code=_described(entry)))

    async def DeleteCode(self, request: pb.DeleteCodeRequest, context: Context) -> pb.DeleteCodeResponse:
        await self._registry.delete(request.name)
        return pb.DeleteCodeResponse()

    async def AnalyzeCode(self, request: pb.AnalyzeCodeRequest, context: Context) -> pb.AnalyzeCodeResponse:
        entry = await self._registry.resolve(request.code)
        tables = await self._shared.tables(entry.code, "bounded" if entry.code.has_syndrome_table else "detect")
        return await self._algebra.run(lambda: _analyzed(entry, tables, request.bit_error_rates[:]))

    def _lane(self, entries: list[Entry]) -> Lane:
        quick = all(entry.built_in or entry.summarised.is_set() for entry in entries)
        return self._shared.lanes.look_ups if quick else self._algebra


def _summary(entry: Entry) -> pb.Code:
    code = entry.code
    summary = pb.Code(
        name=entry.name,
        n=code.n,
        k=code.k,
        d=code.d,
        t=code.t,
        fingerprint=code.fingerprint,
        built_in=entry.built_in,
        can_correct=code.can_correct,
        symbol_bits=code.symbol_bits,
        decoder=pick_decoder(code).name,
        radius=decoding_radius(code),
    )
    if entry.built_in:
        summary.purpose, summary.notation = about(entry.name)
    entry.summarised.set()
    return summary


def _described(entry: Entry) -> pb.Code:
    message, code = _summary(entry), entry.code
    message.offset, message.burst_length = code.offset, burst_length(code)
    if isinstance(code, LinearCode):
        message.MergeFrom(pb.Code(generator=code.generator, parity_check=code.parity_check))
    else:
        message.spec = code.spec
    return message


def _analyzed(entry: Entry, tables: Tables, bit_error_rates: list[float]) -> pb.AnalyzeCodeResponse:
    found = analyze(entry.code, tables, bit_error_rates)
    return pb.AnalyzeCodeResponse(
        code=_described(entry),
        systematic_generator=found.systematic_generator,
        information_positions=found.information_positions,
        weight_distribution=map(str, found.weight_distribution or ()),
        coset_leader_weights=found.coset_leader_weights,
        singleton_bound=found.singleton_bound,
        hamming_bound=found.hamming_bound,
        perfect=found.perfect,
        error_probabilities=[pb.ErrorProbabilities(**asdict(chances)) for chances in found.error_probabilities],
        codewords=found.codewords,
        cosets=[
            pb.Coset(syndrome=syndrome, leader=leader, words=words, tied=tied)
            for (syndrome, leader), words, tied in zip_longest(found.syndrome_table, found.standard_array, found.tied)
        ],
        generator_polynomial=found.generator_polynomial,
        check_polynomial=found.check_polynomial,
        soft_method=soft_method(entry.code),
    )
