"""The login phase of a connection, and the keys that it negotiates (RFC 7143, sections 6 and 13)."""

from enum import IntEnum

from mediavol.emulators.tape.iscsi.pdu import Opcode, ProtocolError, Request, Response, pack_keys, parse_keys

LOGIN_SEGMENT = 8192  # what either side takes in one PDU until it has declared more
OUR_SEGMENT = 1 << 18
PORTAL_GROUP = 1

_TRANSIT, _CONTINUE = 0x80, 0x40
_SECURITY, _OPERATIONAL, _FULL_FEATURE = 0, 1, 3
_MOST_REQUESTS = 16
_DECLARED = ("InitiatorName", "InitiatorAlias", "TargetName", "SessionType")
_CHOSEN = {"AuthMethod": "None", "HeaderDigest": "None", "DataDigest": "None", "TaskReporting": "RFC3720"}
_IMPOSED = {
    "InitialR2T": "Yes",
    "DataPDUInOrder": "Yes",
    "DataSequenceInOrder": "Yes",
    "IFMarker": "No",
    "OFMarker": "No",
}
_RANGES = {  # the least that the standard allows, and the most that we take
    "MaxRecvDataSegmentLength": (512, 0xFFFFFF),
    "MaxBurstLength": (512, 0xFFFFFF),
    "FirstBurstLength": (512, OUR_SEGMENT),
    "MaxConnections": (1, 1),
    "MaxOutstandingR2T": (1, 1),
    "ErrorRecoveryLevel": (0, 0),
    "DefaultTime2Wait": (0, 3600),
    "DefaultTime2Retain": (0, 0),
}


class Refusal(IntEnum):
    """The status class and detail."""

    INITIATOR_ERROR = 0x0200
    AUTHENTICATION_FAILURE = 0x0201
    NOT_FOUND = 0x0203
    UNSUPPORTED_VERSION = 0x0205
    MISSING_PARAMETER = 0x0207
    SESSION_TYPE_NOT_SUPPORTED = 0x0209
    SESSION_DOES_NOT_EXIST = 0x020A


class LoginError(ProtocolError):
    def __init__(self, refusal: Refusal, message: str) -> None:
        super().__init__(f"login refused: {message}")
        self.refusal = refusal

    def response(self, request: Request) -> Response:
        return Response(Opcode.LOGIN_RESPONSE, request.task, 0, unit=request.unit, tail=(self.refusal << 16, 0, 0))


class Login:
    """Answers login requests until it is `done`. `handle` is the number of the session to be."""

    def __init__(self, target: str, handle: int) -> None:
        self.done = self.discovery = False
        self.limits = {
            "MaxRecvDataSegmentLength": LOGIN_SEGMENT,
            "MaxBurstLength": 1 << 18,
            "FirstBurstLength": 1 << 16,
        }
        self._target, self._handle = target, handle
        self._text = b""
        self._requests = self._stage = 0
        self._named = self._declared = False

    def answer(self, request: Request) -> Response:
        stage, following, transit = request.flags >> 2 & 3, request.flags & 3, request.flags & _TRANSIT
        self._check(request, stage, following if transit else None)
        self._text, self._stage = self._text + request.data, following if transit else stage
        if request.flags & _CONTINUE:
            return Response(Opcode.LOGIN_RESPONSE, request.task, stage << 2, unit=request.unit)
        offered, self._text = parse_keys(self._text), b""
        keys = {} if self._named else self._identify(offered)
        keys |= {key: answer for key, value in offered.items() if (answer := self._negotiate(key, value))}
        if stage == _OPERATIONAL and not self._declared:
            keys["MaxRecvDataSegmentLength"], self._declared = str(OUR_SEGMENT), True
        if len(text := pack_keys(keys)) > LOGIN_SEGMENT:
            raise LoginError(Refusal.INITIATOR_ERROR, "it has too many keys")
        self.done = self._stage == _FULL_FEATURE
        session = request.unit[:6] + (self._handle if self.done else 0).to_bytes(2)
        flags = stage << 2 | (transit and _TRANSIT | following)
        return Response(Opcode.LOGIN_RESPONSE, request.task, flags, unit=session, data=text)

    def _check(self, request: Request, stage: int, following: int | None) -> None:
        self._requests += 1
        if request.header[3]:
            raise LoginError(Refusal.UNSUPPORTED_VERSION, "only version 0 of iSCSI is known")
        if any(request.unit[6:]):
            raise LoginError(Refusal.SESSION_DOES_NOT_EXIST, "a session has one connection, and ends with it")
        steps = [(_SECURITY, _OPERATIONAL), (_SECURITY, _FULL_FEATURE), (_OPERATIONAL, _FULL_FEATURE)]
        moves = following is None or ((stage, following) in steps and not request.flags & _CONTINUE)
        if not (moves and self._stage <= stage <= _OPERATIONAL) or self._requests > _MOST_REQUESTS:
            raise LoginError(Refusal.INITIATOR_ERROR, "its stages are out of order, or it does not end")

    def _identify(self, offered: dict[str, str]) -> dict[str, str]:
        self._named, kind = True, offered.get("SessionType", "Normal")
        self.discovery = kind == "Discovery"
        if kind not in ("Normal", "Discovery"):
            raise LoginError(Refusal.SESSION_TYPE_NOT_SUPPORTED, f"there is no session type {kind[:40]!a}")
        if "InitiatorName" not in offered or not (self.discovery or "TargetName" in offered):
            raise LoginError(Refusal.MISSING_PARAMETER, "it does not name the initiator and the target")
        if not self.discovery and offered["TargetName"].lower() != self._target:
            raise LoginError(Refusal.NOT_FOUND, f"the target is {self._target}, not {offered['TargetName'][:223]!a}")
        return {"TargetPortalGroupTag": str(PORTAL_GROUP)}

    def _negotiate(self, key: str, value: str) -> str | None:
        """None for a key that takes no answer."""
        if key in _CHOSEN:
            if key == "AuthMethod" and "None" not in value.split(","):
                raise LoginError(Refusal.AUTHENTICATION_FAILURE, "the target has no authentication")
            return _CHOSEN[key] if _CHOSEN[key] in value.split(",") else "Reject"
        if key == "ImmediateData":
            return value if value in ("Yes", "No") else "Reject"
        if key not in _RANGES:
            return None if key in _DECLARED else _IMPOSED.get(key, "NotUnderstood")
        try:
            number = int(value, 16 if value[:2].lower() == "0x" else 10)
        except ValueError:
            number = -1
        if number < _RANGES[key][0]:
            raise LoginError(Refusal.INITIATOR_ERROR, f"{key} cannot be {value[:40]!a}")
        self.limits[key] = min(number, _RANGES[key][1])
        return None if key == "MaxRecvDataSegmentLength" else str(self.limits[key])
