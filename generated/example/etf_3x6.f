rtl/etf_3x6.v
rtl/etf_3x6_matvec.v
rtl/etf_3x6_table.v
