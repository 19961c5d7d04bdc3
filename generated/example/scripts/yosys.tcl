# Synthesises etf_3x6 with Yosys, from any folder:
#
#     FAMILY=ecp5 yosys -c scripts/yosys.tcl
#
# FAMILY is ice40 (the default), ecp5, xilinx, or another with a synth_ command.
# The netlist goes to etf_3x6_yosys/ in the current folder, as JSON and as Verilog.

set top etf_3x6
set scripts [file dirname [file normalize [info script]]]
set rtl [file join [file dirname $scripts] rtl]
set sources {
    etf_3x6.v
    etf_3x6_delay.v
    etf_3x6_reshape.v
    etf_3x6_stage1_estimate_product.v
    etf_3x6_stage1_estimate_table.v
    etf_3x6_stall_control.v
    etf_3x6_table.v
}
set family [expr {[info exists ::env(FAMILY)] ? $::env(FAMILY) : "ice40"}]
set results [file join [pwd] ${top}_yosys]
file mkdir $results

# The Verilog names its memory files relatively.
cd $rtl
yosys read_verilog {*}$sources
yosys hierarchy -check -top $top

cd $results
yosys synth_$family -top $top
# Newer Yosys leaves these markers of flattened modules, which older nextpnr cannot place.
yosys delete {t:$scopeinfo}
yosys tee -o cells.txt stat
yosys write_json $top.json
yosys write_verilog -noattr $top.v
