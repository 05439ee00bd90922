# Needs the pglib extra. Add __api or __sad to a name for the congested or small-angle variant.
version: 1
title: AC optimal power flow on PGLib-OPF, typical conditions
cases: [
  pglib_opf_case3_lmbd, pglib_opf_case5_pjm, pglib_opf_case14_ieee, pglib_opf_case24_ieee_rts,
  pglib_opf_case30_as, pglib_opf_case30_ieee, pglib_opf_case39_epri, pglib_opf_case57_ieee,
  pglib_opf_case60_c, pglib_opf_case73_ieee_rts, pglib_opf_case89_pegase,
  pglib_opf_case118_ieee, pglib_opf_case162_ieee_dtc, pglib_opf_case179_goc,
  pglib_opf_case197_snem, pglib_opf_case200_activ, pglib_opf_case240_pserc,
  pglib_opf_case300_ieee, pglib_opf_case500_goc, pglib_opf_case588_sdet, pglib_opf_case793_goc,
  pglib_opf_case1354_pegase, pglib_opf_case1803_snem, pglib_opf_case1888_rte,
  pglib_opf_case1951_rte, pglib_opf_case2000_goc, pglib_opf_case2312_goc,
  pglib_opf_case2383wp_k, pglib_opf_case2736sp_k, pglib_opf_case2737sop_k,
  pglib_opf_case2742_goc, pglib_opf_case2746wop_k, pglib_opf_case2746wp_k,
  pglib_opf_case2848_rte, pglib_opf_case2853_sdet, pglib_opf_case2868_rte,
  pglib_opf_case2869_pegase, pglib_opf_case3012wp_k, pglib_opf_case3022_goc,
  pglib_opf_case3120sp_k, pglib_opf_case3375wp_k, pglib_opf_case6468_rte,
  pglib_opf_case6470_rte, pglib_opf_case6495_rte, pglib_opf_case6515_rte,
]
problems: [acopf]
