"""Turns the name that a user gives a core into one that every tool accepts."""

import re
import unicodedata
from typing import Any

_MAX_LENGTH = 64  # other modules add a suffix, and some tools stop at 127 characters

# The keywords of IEEE 1800-2017, which include Verilog's; those that Icarus adds; and the names of
# the top module's ports.
_RESERVED_TEXT = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class
clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign
default defparam design disable dist do edge else end endcase endchecker endclass endclocking
endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram
endproperty endsequence endspecify endtable endtask enum event eventually expect export extends
extern final first_match for force foreach forever fork forkjoin function generate genvar global
highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include
initial inout input inside instance int integer interconnect interface intersect join join_any
join_none large let liblist library local localparam logic longint macromodule matches medium
modport module nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or
output package packed parameter pmos posedge primitive priority program property protected pull0
pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence
rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0
rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
showcancelled signed small soft solve specify specparam static string strong strong0 strong1 struct
super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time
timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union
unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait wait_order
wand weak weak0 weak1 while wildcard wire with within wor xnor xor
bool wone wreal mailbox process semaphore std
clk rst in_valid in_data out_valid out_data s_axis_tdata s_axis_tvalid s_axis_tready s_axis_tlast
m_axis_tdata m_axis_tvalid m_axis_tready m_axis_tlast
s_axil_awaddr s_axil_awprot s_axil_awvalid s_axil_awready s_axil_wdata s_axil_wstrb s_axil_wvalid
s_axil_wready s_axil_bresp s_axil_bvalid s_axil_bready s_axil_araddr s_axil_arprot s_axil_arvalid
s_axil_arready s_axil_rdata s_axil_rresp s_axil_rvalid s_axil_rready
"""
_RESERVED = frozenset(_RESERVED_TEXT.split())
# A file's first comment starts with the core's name. Some tool reads a comment that starts with
# one of these words as a directive.
_DIRECTIVES = ("verilator", "synopsys", "synthesis", "pragma", "cadence", "ambit", "altera")

# A bundle's folder goes on the compiler's include path, where NAME.h would hide a system header.
# In turn: ISO C up to C23; POSIX; and what the headers of glibc, newlib and libstdc++ include.
_HEADERS_TEXT = """
assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign
stdarg stdatomic stdbit stdbool stdckdint stddef stdint stdio stdlib stdnoreturn string tgmath
threads time uchar wchar wctype
aio cpio devctl dirent dlfcn endian fcntl fmtmsg fnmatch ftw glob grp iconv langinfo libgen libintl
monetary mqueue ndbm netdb nl_types poll pthread pwd regex sched search semaphore spawn strings
stropts syslog tar termios trace ulimit unistd utime utmpx wordexp
alloca features malloc newlib paths picolibc reent syscall syslimits xlocale
"""
# Windows cannot hold a file with one of these names, whatever its extension.
_WINDOWS_DEVICES = r"con|prn|aux|nul|(com|lpt)[1-9]"
# Matched in any case, because macOS and Windows ignore the case of a file's name.
_TAKEN_FILE = re.compile("|".join([*_HEADERS_TEXT.split(), _WINDOWS_DEVICES]), re.IGNORECASE)
# The primitives that synthesis maps a core to, in turn for iCE40, ECP5 and Xilinx.
_PRIMITIVE = re.compile(
    r"(SB|ICESTORM)_[A-Z0-9_]+"
    r"|TRELLIS_[A-Z0-9_]+|CCU2C|PFUMX|L6MUX21|P?DPW?16KD|MULT18X18D|GSR|VHI|VLO"
    r"|LUT[1-6]|FD[RSCP]{1,2}E(_1)?|LD[CP]{1,2}E|CARRY[48]|MUXF[5-9]|(MUX|XOR)CY|URAM288"
    r"|MULT18X18(S|SIO)?|SRLC?(16|32)E|RAMB?\d+[A-Z][A-Z0-9]*|DSP48[A-Z0-9]*"
    r"|I?O?BUFT?|BUFG|INV|GND|VCC"
)


def module_name(text: Any) -> str:
    """A legal Verilog, SystemVerilog and C identifier that resembles `text`."""
    if not isinstance(text, str | int) or isinstance(text, bool):
        raise ValueError("must be text")
    decomposed = unicodedata.normalize("NFKD", str(text))
    plain = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    name = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")
    if not name:
        raise ValueError("must hold a letter from A to Z, or a digit")
    if name[0].isdigit() or name in _RESERVED or name.lower().startswith(_DIRECTIVES):
        name = f"core_{name}"
    return name[:_MAX_LENGTH].rstrip("_")


def core_name(text: Any) -> str:
    """The name of a new core: a `module_name` that is no Windows device and no FPGA primitive."""
    name = module_name(text)
    return f"core_{name}"[:_MAX_LENGTH].rstrip("_") if _is_taken(name) else name


def companion_name(core: str, role: str) -> str:
    """The name of a module that goes with a core, such as its encoder. It is never the core's."""
    name = f"{core[: _MAX_LENGTH - len(role) - 1].rstrip('_')}_{role}"
    return name if name != core else module_name(f"{role}_{core}")


def header_name(core: str) -> str:
    """The file name of a core's C header. It hides no system header, whatever the core's name."""
    return f"core_{core}.h" if _TAKEN_FILE.fullmatch(core) else f"{core}.h"


def driver_prefix(core: str) -> str:
    """What the C names in a core's driver start with.

    That is the core's name, unless PREFIX_OK or prefix_load would be a name of the C library:
    R_OK, W_OK, X_OK and F_OK in <unistd.h>, or atomic_load in <stdatomic.h>.
    """
    return f"core_{core}" if core.upper() in ("R", "W", "X", "F") or core == "atomic" else core


def _is_taken(name: str) -> bool:
    return bool(re.fullmatch(_WINDOWS_DEVICES, name, re.IGNORECASE) or _PRIMITIVE.fullmatch(name))


def name_from_file(stem: str) -> str:
    """The default name of a core: that of its spec file, or "estimator" if that is unusable."""
    try:
        return core_name(stem)
    except ValueError:
        return "estimator"
