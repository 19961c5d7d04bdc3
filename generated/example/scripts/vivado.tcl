# Synthesises, places and routes etf_3x6 out of context with Vivado, from any folder:
#
#     vivado -mode batch -source scripts/vivado.tcl -tclargs xc7a100tcsg324-1
#
# The checkpoint and reports go to etf_3x6_vivado/ in the current folder.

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
set part [expr {$argc > 0 ? [lindex $argv 0] : "xc7a100tcsg324-1"}]

file mkdir ${top}_vivado
cd ${top}_vivado

# These commands take lists, so a bare path would be split at its spaces.
foreach name $sources {
    read_verilog [list [file join $rtl $name]]
}
read_xdc -mode out_of_context [list [file join $scripts $top.xdc]]

synth_design -top $top -part $part -mode out_of_context
opt_design
place_design
route_design

report_utilization -file utilization.txt
report_timing_summary -file timing.txt
write_checkpoint -force $top.dcp
