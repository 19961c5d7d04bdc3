# Compiles etf_3x6 with Quartus, from any folder:
#
#     quartus_sh -t scripts/quartus.tcl "Cyclone V" 5CEBA4F23C7
#
# The project and its reports go to etf_3x6_quartus/ in the current folder.

package require ::quartus::project
package require ::quartus::flow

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
set family [expr {$argc > 0 ? [lindex $argv 0] : "Cyclone V"}]
set device [expr {$argc > 1 ? [lindex $argv 1] : "AUTO"}]

file mkdir ${top}_quartus
cd ${top}_quartus

project_new $top -overwrite
set_global_assignment -name FAMILY $family
set_global_assignment -name DEVICE $device
set_global_assignment -name TOP_LEVEL_ENTITY $top
foreach name $sources {
    set_global_assignment -name VERILOG_FILE [file join $rtl $name]
}
set_global_assignment -name SDC_FILE [file join $scripts $top.sdc]

# Virtual pins let a core with wide ports fit any package.
foreach port {
    rst s_axis_tdata[*] s_axis_tvalid s_axis_tlast m_axis_tready
    s_axis_tready m_axis_tdata[*] m_axis_tvalid m_axis_tlast
} {
    set_instance_assignment -name VIRTUAL_PIN ON -to $port
}

execute_flow -compile
project_close
