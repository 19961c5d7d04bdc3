rtl/etf_3x6.v
rtl/etf_3x6_delay.v
rtl/etf_3x6_reshape.v
rtl/etf_3x6_stage1_estimate_product.v
rtl/etf_3x6_stage1_estimate_table.v
rtl/etf_3x6_stall_control.v
rtl/etf_3x6_table.v
