"""Users' names, made into legal module names."""

import re
import unicodedata
from typing import Any

_MAX_LENGTH = 64  # other modules add a suffix, and some tools stop at 127 characters

# IEEE 1800-2017, which includes Verilog's; those that Icarus adds; and the top's own port names.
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
# A comment that starts with one of these is a directive to some tool, and headers start so.
_DIRECTIVES = ("verilator", "synopsys", "synthesis", "pragma", "cadence", "ambit", "altera")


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


def name_from_file(stem: str) -> str:
    """The default name. A file name with nothing usable in it is no fault of the user's."""
    try:
        return module_name(stem)
    except ValueError:
        return "estimator"
