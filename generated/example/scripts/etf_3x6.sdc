# Timing constraints at 100 MHz, for Quartus, OpenSTA and other tools that read SDC.
# The core has one clock and a synchronous reset, and no false or multicycle paths.
# This file is for etf_3x6 as the top level. Inside your design, your own clock covers it.
create_clock -name clk -period 10.000 [get_ports clk]

# No time is set aside for logic outside the core. Raise these by what yours takes.
set_input_delay -clock clk -max 0.000 [get_ports {rst s_axis_tdata[*] s_axis_tvalid s_axis_tlast m_axis_tready}]
set_output_delay -clock clk -max 0.000 [get_ports {s_axis_tready m_axis_tdata[*] m_axis_tvalid m_axis_tlast}]
