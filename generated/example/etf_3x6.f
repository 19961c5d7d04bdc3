rtl/etf_3x6.v
rtl/etf_3x6_stage1_estimate.v
rtl/etf_3x6_stage1_estimate_product.v
rtl/etf_3x6_stage1_estimate_table.v
