"""The calls that change the registry, and that back it up."""

import asyncio
from collections.abc import AsyncIterator
from functools import partial

from fecd.coding.checks import check_limit, limits
from fecd.hosting import Reason, RefusalError
from fecd.server.service.audit import Author, logging_refusal
from fecd.server.service.caller import Caller
from fecd.server.service.codes import describe
from fecd.server.service.definitions import define, is_the_built_in
from fecd.server.service.resources import Resources
from fecd.server.stores import Version, backup_lines, edits, read_backup
from fecd.v1 import codes_pb2 as pb
from fecd.values import CodingError


class ChangeCalls:
    """The calls that need an admin. Each change, and each refusal of one, is logged."""

    def __init__(self, resources: Resources) -> None:
        self._registry = resources.registry
        self._budget = resources.budget
        self._algebra = resources.pools.algebra

    async def register_code(
        self, request: pb.RegisterCodeRequest, caller: Caller
    ) -> pb.RegisterCodeResponse:
        """Stores a code, or a new version of one, and describes it."""
        author = caller.author()
        with logging_refusal(author, "RegisterCode", request.name):
            name = edits.check_name(request.name)
            rows = max(len(request.generator), len(request.parity_check))
            check_limit("the number of rows", rows, limits.MAX_MATRIX_ROWS)
            parts = request.generator, request.parity_check, request.spec, request.offset
            version = await self._algebra.run(partial(define, *parts))
            if not await self._algebra.run(partial(self._is_built_in, name, version)):
                # A caller who leaves must not leave a replacement half done.
                await asyncio.shield(self._store(author, name, version, request.replace))
        entry = await self._registry.resolve(name, version.fingerprint)
        return await self._algebra.run(lambda: pb.RegisterCodeResponse(code=describe(entry)))

    async def delete_code(
        self, request: pb.DeleteCodeRequest, caller: Caller
    ) -> pb.DeleteCodeResponse:
        """Removes a registered code, with all its versions."""
        with logging_refusal(caller.author(), "DeleteCode", request.name):
            await self._delete(caller.author(), request.name, "")
        return pb.DeleteCodeResponse()

    async def delete_version(
        self, request: pb.DeleteCodeVersionRequest, caller: Caller
    ) -> pb.DeleteCodeVersionResponse:
        """Removes one earlier version of a registered code."""
        with logging_refusal(caller.author(), "DeleteCodeVersion", request.name):
            if not request.fingerprint:
                raise CodingError("give the fingerprint of the version to delete")
            await self._delete(caller.author(), request.name, request.fingerprint)
        return pb.DeleteCodeVersionResponse()

    async def set_owner(
        self, request: pb.SetCodeOwnerRequest, caller: Caller
    ) -> pb.SetCodeOwnerResponse:
        """Gives a registered code another owner, or none."""
        author = caller.author()
        with logging_refusal(author, "SetCodeOwner", request.name):
            name = self._registered_name(request.name, "can have no owner")
            edit = edits.set_owner(name, request.owner, author.caller, self._registry.names)
            await self._registry.change(author, {name: edit})
        return pb.SetCodeOwnerResponse()

    async def backup(
        self, request: pb.BackupCodesRequest, caller: Caller
    ) -> AsyncIterator[pb.BackupCodesResponse]:
        """Gives the registry as it is at one moment."""
        for line in backup_lines(await self._registry.rows()):
            yield pb.BackupCodesResponse(line=line)

    async def restore(
        self, request: pb.RestoreCodesRequest, caller: Caller
    ) -> pb.RestoreCodesResponse:
        """Stores every code of a backup, or none."""
        author = caller.author()
        with logging_refusal(author, "RestoreCodes"), self._budget.hold(caller, request.ByteSize()):
            saved = await self._algebra.run(partial(read_backup, request.backup))
            wanted = {row.name: edits.restore(row, author.caller) for row in saved}
            changes = await self._registry.change(author, wanted)
        changed = [name for name, change in changes.items() if change.is_real]
        return pb.RestoreCodesResponse(restored=changed)

    def _is_built_in(self, name: str, version: Version) -> bool:
        return self._registry.is_built_in(name) and is_the_built_in(name, version)

    def _registered_name(self, given_name: str, if_built_in: str) -> str:
        """The name in lower case. `if_built_in` ends the message that refuses a built-in one."""
        name = edits.check_name(given_name)
        if self._registry.is_built_in(name):
            raise RefusalError(Reason.CODE_IS_BUILT_IN, f"{name!r} is built in, and {if_built_in}")
        return name

    async def _store(self, author: Author, name: str, version: Version, replace: bool) -> None:
        """A new version is first announced, and encoded with only once every worker can decode it."""
        edit = edits.register(name, version, author.caller, replace=replace)
        changes = await self._registry.change(author, {name: edit})
        row = changes[name].after
        if row and row.newest.fingerprint != version.fingerprint:
            await self._registry.wait_for_other_workers()
            await self._registry.change(author, {name: edits.promote(name, version)})

    async def _delete(self, author: Author, given_name: str, fingerprint: str) -> None:
        name = self._registered_name(given_name, "cannot be deleted")
        edit = edits.delete(name, fingerprint, author.caller, self._registry.names)
        await self._registry.change(author, {name: edit})
        # Every worker forgets it before the caller can give the name a new meaning.
        await self._registry.wait_for_other_workers()
