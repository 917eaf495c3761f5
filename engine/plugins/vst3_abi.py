"""The interfaces and structures of VST 3 that the main thread uses."""

import sys
import uuid
from ctypes import byref, c_char, c_double, c_int32, c_ubyte, c_uint16, c_uint32, c_void_p
from typing import Any

from embouchure.plugins.foreign import Table, pointer_at, structure

OK, FALSE = 0, 1
NO_INTERFACE = 0x80004002 - (1 << 32) if sys.platform == "win32" else -1
AUDIO, EVENTS, INPUT, OUTPUT, MAIN_BUS = 0, 1, 0, 1, 0
READ_ONLY, HIDDEN, PROGRAM = 1 << 1, 1 << 4, 1 << 15
RELOAD, LATENCY_CHANGED = 1, 1 << 3
AUDIO_MODULE = b"Audio Module Class"

Text = c_uint16 * 128
Id = c_ubyte * 16
_CLASS = {"id": Id, "cardinality": c_int32, "category": c_char * 32, "name": c_char * 64}
FactoryInfo = structure("FactoryInfo", vendor=c_char * 64, unused=c_char * 384, flags=c_int32)
ClassInfo = structure(
    "ClassInfo",
    **_CLASS,
    flags=c_uint32,
    kinds=c_char * 128,
    vendor=c_char * 64,
    unused=c_char * 128,
)
BusInfo = structure(
    "BusInfo",
    medium=c_int32,
    way=c_int32,
    channels=c_int32,
    name=Text,
    type=c_int32,
    flags=c_uint32,
)
ParameterInfo = structure(
    "ParameterInfo",
    id=c_uint32,
    title=Text,
    short_title=Text,
    unit=Text,
    steps=c_int32,
    default=c_double,
    group=c_int32,
    flags=c_int32,
)
ProcessSetup = structure("ProcessSetup", mode=c_int32, size=c_int32, block=c_int32, rate=c_double)

_UNKNOWN = "query:ipp ref:u unref:u"
_BASE = f"{_UNKNOWN} initialize:ip terminate:i"
_FACTORY = f"{_UNKNOWN} info:ip count:i class_info:iip create:ippp"
# Each interface's id, and its methods in order with their signatures.
INTERFACES = {
    "unknown": ("0000000000000000C000000000000046", _UNKNOWN),
    "factory": ("7A4D811C52114A1FAED9D2EE0B43BF9F", _FACTORY),
    "factory 2": ("0007B650F24B4C0BA464EDB9F00B2ABB", f"{_FACTORY} class_info_2:iip"),
    "component": (
        "E831FF31F2D54301928EBBEE25697802",
        f"{_BASE} controller_id:ip set_io_mode:ii bus_count:iii bus_info:iiiip routing:ipp "
        "activate_bus:iiiib set_active:ib set_state:ip get_state:ip",
    ),
    "processor": (
        "42043F99B7DA453CA569E79D9AAEC33D",
        f"{_UNKNOWN} set_arrangements:ipipi arrangement:iiip can_process:ii latency:u setup:ip "
        "set_processing:ib",
    ),
    "controller": (
        "DCD7BBE37742448DA874AACC979C759E",
        f"{_BASE} set_component_state:ip set_state:ip get_state:ip count:i info:iip text:iudp "
        "parse:iupp plain:dud normalised:dud get:du set:iud set_handler:ip",
    ),
    "connection": ("70A4156F6E6E4026989148BFAA60D8D1", f"{_UNKNOWN} connect:ip disconnect:ip"),
    "midi mapping": ("DF0FF9F749B74669B63AB7327ADBF5E5", f"{_UNKNOWN} assignment:iiiip"),
    "stream": ("C3BF6EA2309947529B6BF9901EE33E9B", ""),
    "application": ("58E595CCDB2D49698B6AAF8C36A664E5", ""),
    "handler": ("93A0BEA30BD045DB8E890B0CC1E46AC6", ""),
    "message": ("936F033BC6C047DBBB0882F813C1E613", ""),
    "attributes": ("1E5F0AEBCC7F4533A254401138AD5EE4", ""),
}


def id_bytes(digits: str) -> bytes:
    """Windows stores an id as COM does."""
    return uuid.UUID(digits).bytes_le if sys.platform == "win32" else bytes.fromhex(digits)


def id_digits(stored: bytes) -> str:
    return (uuid.UUID(bytes_le=stored).hex if sys.platform == "win32" else stored.hex()).upper()


def interface_id(name: str) -> bytes:
    return id_bytes(INTERFACES[name][0])


def interface(name: str, address: int) -> Table:
    signatures = dict(method.split(":") for method in INTERFACES[name][1].split())
    return Table(pointer_at(address), address, **signatures)


def query(source: Table, name: str) -> Table | None:
    found = c_void_p()
    failed = source.query(interface_id(name), byref(found))
    return None if failed or not found.value else interface(name, found.value)


def wide_text(units: Any) -> str:
    return bytes(units).decode("utf-16-le", errors="replace").partition("\0")[0]
