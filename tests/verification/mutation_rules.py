"""For each kind of fault, the edits to a line of Verilog that cause it."""

import re
from collections.abc import Callable
from typing import NamedTuple


class Rule(NamedTuple):
    modules: str  # a pattern for the names of the modules that it applies to
    pattern: str
    new: str | Callable[[re.Match], str]


def _odd_or_even(match):
    """Keeps the first group, and flips the lowest bit of the number in the second."""
    return f"{match[1]}{int(match[2]) ^ 1}"


def _less_one(match):
    return f"{match[1]}{int(match[2]) - 1}"


def _halved(match):
    return f"{match[1]}{int(match[2]) // 2}"


def _lower_bits(match):
    return f"[{int(match[1]) - 1}:{int(match[2]) - 1}]"


def _each_number(names):
    """Rules for each of the first four numbers in the value of these parameters or ports."""
    number = r"\d+'(?:s?d|b)"
    start = rf"\.(?:{names})\("
    listed = [rf"({start}(?:[^()']*'){{{n}}}[^()']*?{number})(\d+)" for n in range(4)]
    return [
        Rule(GENERATED, pattern, _odd_or_even) for pattern in (rf"({start})(\d+)(?=\))", *listed)
    ]


GENERATED = "generated"  # any module that is not the library's: instances, adders and tables
ARITHMETIC = "adder_tree|gain|interpolat.*|magnitude|matvec|multiply|reduce|reshape|saturate|sum"
DATAPATH = f"{GENERATED}|{ARITHMETIC}|buffer|logarithm|shifter|table"
STREAMS = "receiver|sender|stall_control"

RULES = {
    "weight": [
        Rule(f"{GENERATED}|adder_tree|gain|interpolate|matvec|sum", r" \+ (?=[{a-z])", " - "),
        Rule(f"{GENERATED}|matvec", r"(?<=[\]}\w]) - (?=[{a-z])", " + "),
        Rule(GENERATED, r"([+-] \d+'d)(\d+)", _odd_or_even),
        Rule("gain", r"-shifted", "shifted"),
        *_each_number("GAINS|[abc]"),
    ],
    "table entry": [
        Rule(GENERATED, r"(stored = .*?'sd)(\d+)", _odd_or_even),
        Rule("table", r" \^ \{\w+\{\w+\}\}", ""),
        Rule("table", r"\bnegate\}", "1'b0}"),
        *_each_number("base"),
    ],
    "shift": [
        Rule(GENERATED, r"(?<=[a-z\d])\[(\d+):([1-9]\d*)\]", _lower_bits),
        Rule(DATAPATH, r"(?<=[ \[:])(\w*SHIFT)(?=[\],]| \+:)", r"(\1 + 1)"),
        Rule(DATAPATH, r" (<<|>>>) (1|shift)\b", ""),
        *_each_number("(?:[ABC]_)?SHIFT|shift"),
    ],
    "signedness": [
        Rule(GENERATED, r"\{(\d+)\{\w+\[[^\]]+\]\}\}", r"{\1{1'b0}}"),
        Rule(GENERATED, r"(?<=\{)\w+\[\d+\](?=, )", "1'b0"),
        Rule(DATAPATH, r"(?<=[A-Z\d)])\{(\w+\[[^\]]+\]|negative)\}(?=\})", "{1'b0}"),
        Rule(DATAPATH, r"(?<=reg|ire) +signed\b", ""),
        Rule(DATAPATH, r"\$signed", "$unsigned"),
        Rule(DATAPATH, r">>>", ">>"),
    ],
    "width": [
        Rule(GENERATED, r"^( +(?:reg|wire) +\[)([1-9]\d*)(?=:0)", _less_one),
        Rule(GENERATED, r"(\.(?:SUM_|OUT_)?BITS\()(\d+)", _less_one),
        Rule(DATAPATH, r"^( +reg +(?:signed +)?\[\w+)-1:0", r"\1-2:0"),
    ],
    "saturation": [
        Rule("saturate", r"\bbeyond \?", "1'b0 ?"),
        Rule("saturate", r"\{negative(?=[,}])", "{!negative"),
        Rule("saturate", r"~(?=[{a-z])", ""),
        Rule("saturate", r"(?<=[ (])\|\(", "&("),
        Rule(GENERATED, r"(\.greatest\(\d+'d)(\d+)", _halved),
        *_each_number("greatest"),
    ],
    "delay": [
        Rule(GENERATED, r"(_delay #\(.*\.CYCLES\(|_stall_control #\(\.CYCLES\()(\d+)", _less_one),
        Rule("matvec", r"(?<=\.CYCLES\()(T\w+_STAGE)", r"\1 + 1"),
        Rule("table", r"\? late_(wanted|data) :", r"? \1 :"),
        *_each_number("(?:ADDRESS|WORD|SIGN|REACH|TABLE)_CYCLES|[AB]_DELAY"),
    ],
    "handshake": [
        Rule(".*", r" if \((enable|advance)\)", ""),
        Rule(f"{GENERATED}|{STREAMS}", r"\.(enable|read)\((enable|\w*advance)\)", r".\1(1'b1)"),
        Rule(
            STREAMS, r"(?<=[=(] )!?(?!rst)\w+ (\|\||&&) (?=.*(valid|ready|room|sent|padding))", ""
        ),
        Rule(f"{STREAMS}|scheduler", r" (\|\||&&) !?(\w*(valid|ready)|room|padding|cutting)\b", ""),
    ],
    "tlast": [
        Rule("stall_control", r"(out_last +=) 1'b1", r"\1 1'b0"),
        Rule(STREAMS, r"(?<=[ !(])(?<!  )(tlast|in_last|has_tlast\w*|last)(?=[;),]| &&)", "1'b0"),
        Rule(GENERATED, r"\.(tlast|has_tlast_s1)\((s_axis_tlast|1'b1)\)", r".\1(1'b0)"),
    ],
    "reset": [
        Rule("(?!control).*", r"(?<=if \()(rst|clear)\b", "1'b0"),
        Rule("(?!control).*", r" && !rst|!rst && ", ""),
        Rule("(?!control).*", r"\.clear\(rst\)", ".clear(1'b0)"),
    ],
    "multiply": [
        Rule("multiply|matvec", r"(?<=[a-z)]) \* (?=[$a-z])", " + "),
        Rule("multiply", r"(?<== )(\w+\[[^\]]+\] \? )", r"!\1"),
        Rule("multiply", r"(?<=\? )-(?=[a-z])", ""),
        Rule("multiply", r"(?<=[a-z\]]) - (?=[a-z])", " + "),
        Rule("multiply|reduce", r"(?<=[a-z\])]) \+ (?=[a-z])", " - "),
    ],
    "magnitude": [
        Rule("magnitude", r"\? -(?=[a-z{])", "? ~"),
        Rule("magnitude", r"\? -(?=[a-z{])", "? "),
        Rule("magnitude", r"(?<== )value\[", "!value["),
        *_each_number("MAGNITUDES"),
    ],
    "exponent": [
        Rule("logarithm", r"(is_high = .*) != 0", r"\1 == 0"),
        Rule("logarithm", r"(is_high = .*) != 0", r"\1 > 1"),
        Rule("logarithm", r"(?<=, )is_high(?=,)", "1'b0"),
        Rule("logarithm", r"\{MANTISSA_BITS\{1'b0\}\}", "{MANTISSA_BITS{1'b1}}"),
        *_each_number("MANTISSA_BITS"),
    ],
    "shift by": [
        Rule("shifter", r" << (?=[a-z])", " >> "),
        Rule("shifter", r"(?<=[a-z]) - (?=[a-z])", " + "),
        Rule("shifter", r"\b(is_beyond|reach\[BITS-1\]) \?", "1'b0 ?"),
        *_each_number("origin|span|TO_THE_RIGHT"),
    ],
    # RELEASE is left alone. It only moves s_axis_tready, and AXI lets the core choose that.
    "schedule": [
        Rule("sequencer|cursor", r"(?<=[a-z]) == (?=[A-Za-z]\w+\[)", " != "),
        Rule("sequencer|cursor", r" \+ 1'b1", ""),
        Rule(GENERATED, r"((?:valid|first|last)_at\[)(\d+)(?=\])", _odd_or_even),
        *_each_number("STARTS|CHUNKS|BEATS|DELAY|FINISH|INTERVAL"),
    ],
    "addressing": [
        Rule("cursor", r"\(frame & frame_mask\)", "frame_mask"),
        Rule("matvec", r"\b(step_starts|restarts|unloads)(?=\)? \?|\) tile)", "1'b0"),
        Rule("address_counter", r"\bfirst \?", "1'b0 ?"),
        *_each_number("(?:WRITE|READ)_(?:ACTIVE|SLOTS|MASKS)|FIRST_TILES|\\w*STRIDES|choices"),
    ],
    "butterfly": [
        Rule("butterfly", r"\} [+-] \{", lambda match: "} - {" if "+" in match[0] else "} + {"),
        Rule("butterfly|feedback_stage|round_to_even", r"(?<=\{)\w+\[\w+-1\](?=, )", "1'b0"),
        Rule("feedback_stage|quarter_turn", r"\b(second_half|turn) \?", r"!\1 ?"),
        Rule("quarter_turn", r"\{-in", "{~in"),
        Rule("pass_butterflies", r"\] && entry", "] || entry"),
        Rule("round_to_even", r" \|\| floor\[0\]|\|padded\[SHIFT:0\] \|\| ", ""),
        Rule("round_to_even", r"\.greatest\(\{\(OUT_WIDTH-1\)\{1'b1\}\}", r"\g<0> - 1'b1"),
        Rule("long_delay", r"READ_CYCLES = 2", "READ_CYCLES = 3"),
        Rule("burst_delay", r"(START = \(DELAY|LAST = \(CYCLES) - 1", r"\1 - 2"),
        *_each_number("IN_TIME|INVERSE"),
    ],
    "twiddle": [
        Rule("twiddle_multiplier", r"(?<=sine|term) - (?=[a-z])", " + "),
        Rule("twiddle_multiplier", r"(?<=sine|term) \+ (?=[a-z])", " - "),
        Rule("twiddle_multiplier", r"(?<=\{)[ab]\[WIDTH-1\]", "1'b0"),
        Rule("twiddle_reader", r"\{sine, cosine\} =", "{cosine, sine} ="),
        Rule("twiddle_reader", r"\b(swap|negate_\w+|quarter\[\d\]|octant\[0\]) \?", "1'b0 ?"),
        Rule("transform_pass", r" \| LANE\[BLOCK_BITS-1:0\]", " + 1'b1"),
    ],
    "list": [
        Rule("peak|sorter|merge", r"(?<=[\w\]]) > (?=keys\[|held|early\[)", " < "),
        Rule("detect|detect_serial", r"(?<=energy, )~(?=index|INDEX)", ""),
        Rule("detect", r"is_peak && | && energy != 0", ""),
        Rule(
            "detect_serial", r"was_blank \|\| | \|\| energy == 0|(?<=is_summed) && had_window", ""
        ),
        Rule("detect_serial", r"(?<=<= )is_peak(?= \?)", "1'b1"),
        Rule("detect_serial", r"(?<=\()index_s3\[INDEX_BITS-1\](?= \?)", "1'b0"),
        Rule("sorter", r"is_empty \|\| |is_empty \? 0 : ", ""),
    ],
    "history": [
        Rule("filter_tap", r"enable && valid", "enable"),
        Rule("filter_tap", r"enable && valid", "valid"),
        Rule("filter_tap", r"if \(rst\)", "if (rst && ^line === 1'bx)"),  # only the first reset
        Rule("filter_tap", r"\{DEPTH\{REST\}\}", "0"),
        Rule("filter_tap", r"stages\[DEPTH\*BITS \+:", "stages[(DEPTH+1)/2*BITS +:"),
        Rule(GENERATED, r" if \(enable\)(?= held)", ""),
    ],
    "gather": [
        Rule("gather", r" && pick\[PICK_BITS-1\]| && write_part == PART\[WRITE_TOP:0\]", ""),
        Rule("gather", r"\bslot \| ", ""),
        Rule("gather", r"\? place :", "? 0 :"),
        Rule("gather", r">> 1 \+ PLACE_BITS", ">> PLACE_BITS"),
    ],
    "reloading": [
        Rule("control", r" (\|\||&&) !?(is_(full|incomplete|whole|control|data|stored))\b", ""),
        Rule("control", r" (\|\||&&) !?(paused?|waits|takes|[a-z]+valid|[a-z]ready)\b", ""),
        Rule("control", r" (\|\||&&) !?(was_empty|rewinds|resumes|stores|\w+_ends)\b", ""),
        Rule("control|loadable", r"(?<=if \()(rewinds|is_stored|is_asked|takes|write)\b", "1'b0"),
        Rule("control", r"(ADDRESS_[A-Z]+ += \d+'d)(\d+)", _odd_or_even),
        *_each_number("LAST_ADDRESSES|LAST_PARTS"),
    ],
}
