"""One connection of an initiator, from login to logout (RFC 7143).

The command window is one wide, so that commands reach the tape in order and one at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from io import BufferedIOBase

from mediavol.emulators.tape.iscsi.login import LOGIN_SEGMENT, OUR_SEGMENT, PORTAL_GROUP, Login, LoginError
from mediavol.emulators.tape.iscsi.pdu import (
    FINAL,
    NO_TAG,
    Opcode,
    ProtocolError,
    Request,
    Response,
    pack_keys,
    parse_keys,
    read_request,
)
from mediavol.emulators.tape.sense import CheckConditionError, Condition
from mediavol.media.tape.blocks import MAX_BLOCK

Execute = Callable[[int, bytes, bytes], bytes]
"""Takes a logical unit's number, a command descriptor block and its data, as `Nexus.execute` does."""

_READS, _WRITES, _TEXT_CONTINUES = 0x40, 0x20, 0x40
_OVERFLOW, _UNDERFLOW = 0x04, 0x02
_GOOD, _CHECK_CONDITION, _BUSY = 0x00, 0x02, 0x08
_PROTOCOL_ERROR, _NOT_SUPPORTED = 0x04, 0x05  # reasons of a Reject
_ABORT_TASK, _LAST_RESET = 1, 6  # task management functions


@dataclass
class _Write:
    """A command whose data is being fetched. The initiator has been asked for it up to `wanted`."""

    command: Request
    data: bytearray
    wanted: int = 0
    bursts: int = 0


class Session:
    """`portal` is the address at which the initiator has reached us. Any breach raises ProtocolError."""

    def __init__(
        self, requests: BufferedIOBase, send: Callable[[bytes], object], target: str, portal: str, handle: int
    ) -> None:
        self._requests, self._send = requests, send
        self._target, self._portal = target, portal
        self._login = Login(target, handle)
        self._status_number = self._expected = 0
        self._write: _Write | None = None

    def log_in(self) -> bool:
        """False if the initiator leaves before it is logged in."""
        while not self._login.done and (request := read_request(self._requests, LOGIN_SEGMENT)):
            if request.opcode != Opcode.LOGIN:
                raise ProtocolError("it does not begin with an iSCSI login")
            self._expected = request.command_number
            try:
                self._respond(self._login.answer(request))
            except LoginError as error:
                self._respond(error.response(request))
                raise
        return self._login.done

    def serve(self, execute: Execute) -> None:
        handlers: dict[int, Callable[[Request], None]] = {Opcode.NOP_OUT: self._ping, Opcode.TEXT: self._text}
        if not self._login.discovery:
            handlers[Opcode.COMMAND] = lambda request: self._command(request, execute)
            handlers[Opcode.DATA_OUT] = lambda request: self._data_out(request, execute)
            handlers[Opcode.TASK_MANAGEMENT] = self._manage
        while request := read_request(self._requests, OUR_SEGMENT):
            if request.opcode <= Opcode.LOGOUT and request.opcode != Opcode.DATA_OUT and not request.immediate:
                if request.command_number != self._expected:
                    raise ProtocolError(f"command {request.command_number} came where {self._expected} was due")
                self._expected = (self._expected + 1) & 0xFFFFFFFF
            if request.opcode == Opcode.LOGOUT:
                no_recovery = 2 * (request.flags & 0x7F == 2)
                return self._respond(Response(Opcode.LOGOUT_RESPONSE, request.task, detail=(no_recovery, 0)))
            handlers.get(request.opcode, self._reject)(request)
        return None

    def _respond(self, response: Response) -> None:
        self._send(response.pack(self._status_number, self._expected, self._expected - bool(self._write)))
        self._status_number += response.opcode not in (Opcode.DATA_IN, Opcode.READY_TO_TRANSFER)

    def _reject(self, request: Request, reason: int = _NOT_SUPPORTED) -> None:
        self._respond(Response(Opcode.REJECT, NO_TAG, detail=(reason, 0), data=request.header))

    def _breach(self, request: Request, message: str) -> ProtocolError:
        self._reject(request, _PROTOCOL_ERROR)
        return ProtocolError(message)

    def _ping(self, request: Request) -> None:
        if request.task != NO_TAG:
            echo = request.data[: self._login.limits["MaxRecvDataSegmentLength"]]
            self._respond(Response(Opcode.NOP_IN, request.task, unit=request.unit, transfer=NO_TAG, data=echo))

    def _text(self, request: Request) -> None:
        offered = parse_keys(request.data)
        wanted, keys = offered.pop("SendTargets", None), dict.fromkeys(offered, "NotUnderstood")
        if wanted is not None and wanted.lower() in ("all", "", self._target):
            keys |= {"TargetName": self._target, "TargetAddress": f"{self._portal},{PORTAL_GROUP}"}
        text = pack_keys(keys)
        if request.flags & _TEXT_CONTINUES or len(text) > self._login.limits["MaxRecvDataSegmentLength"]:
            return self._reject(request)
        return self._respond(Response(Opcode.TEXT_RESPONSE, request.task, transfer=NO_TAG, data=text))

    def _manage(self, request: Request) -> None:
        """The only task that can be in progress is a write that waits for its data. A reset moves no tape."""
        function = request.flags & 0x7F
        known = _ABORT_TASK <= function <= _LAST_RESET
        if known and self._write and (function != _ABORT_TASK or request.word(20) == self._write.command.task):
            self._write = None
        self._respond(Response(Opcode.TASK_MANAGEMENT_RESPONSE, request.task, detail=(0 if known else 5, 0)))

    # Commands

    def _command(self, request: Request, execute: Execute) -> None:
        announced = request.word(20) if request.flags & _WRITES else 0
        if len(request.data) > min(announced, self._login.limits["FirstBurstLength"]):
            raise self._breach(request, "a command brings more data than it may")
        if self._write:
            self._respond(Response(Opcode.RESPONSE, request.task, detail=(0, _BUSY)))
        elif announced > MAX_BLOCK:
            self._finish(request, b"", CheckConditionError(Condition.INVALID_FIELD), 0)
        else:
            self._go_on(_Write(request, bytearray(request.data)), execute)

    def _data_out(self, request: Request, execute: Execute) -> None:
        write = self._write
        if write is None or request.task != write.command.task:
            return  # it was on its way when its command was aborted
        if request.word(40) != len(write.data) or len(write.data) + len(request.data) > write.wanted:
            raise self._breach(request, "data came that was not asked for")
        write.data += request.data
        if len(write.data) == write.wanted:
            self._go_on(write, execute)
        elif request.flags & FINAL:
            raise self._breach(request, "less data came than was asked for")

    def _go_on(self, write: _Write, execute: Execute) -> None:
        """Ask for the next burst of data, or carry the command out if it has all."""
        command, received = write.command, len(write.data)
        if missing := command.word(20) - received if command.flags & _WRITES else 0:
            burst = min(missing, self._login.limits["MaxBurstLength"])
            self._write, tail = write, (write.bursts, received, burst)
            self._respond(
                Response(Opcode.READY_TO_TRANSFER, command.task, unit=command.unit, transfer=write.bursts, tail=tail)
            )
            write.wanted, write.bursts = received + burst, write.bursts + 1
            return
        self._write = None
        try:
            data, check = execute(int.from_bytes(command.unit), command.header[32:], bytes(write.data)), None
        except CheckConditionError as error:
            data, check = error.data, error
        self._finish(command, data, check, received)

    def _finish(self, command: Request, data: bytes, check: CheckConditionError | None, received: int) -> None:
        room = command.word(20) if command.flags & _READS else 0
        count = self._data_in(command, data[:room])
        residue = room - len(data) if data else command.word(20) - received
        flags = FINAL | (_UNDERFLOW if residue > 0 else _OVERFLOW if residue else 0)
        sense = len(check.sense()).to_bytes(2) + check.sense() if check else b""
        detail = 0, _CHECK_CONDITION if check else _GOOD
        self._respond(Response(Opcode.RESPONSE, command.task, flags, detail, tail=(count, 0, abs(residue)), data=sense))

    def _data_in(self, command: Request, data: bytes) -> int:
        """Sends the data, and gives the number of PDUs that it took."""
        segment, burst = (self._login.limits[key] for key in ("MaxRecvDataSegmentLength", "MaxBurstLength"))
        count = 0
        for first in range(0, len(data), burst):
            last = min(first + burst, len(data))
            for start in range(first, last, segment):
                end = min(start + segment, last)
                flags, tail = FINAL * (end == last), (count, start, 0)
                self._respond(
                    Response(Opcode.DATA_IN, command.task, flags, transfer=NO_TAG, tail=tail, data=data[start:end])
                )
                count += 1
        return count
