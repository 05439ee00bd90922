# Needs the pglib and certify extras. These are the cases for which other proofs have been published.
version: 1
title: Certified gaps on PGLib-OPF
problems: [certify]
options: {gap: 0.01, time_limit: 60}
cases: [
  pglib_opf_case3_lmbd, pglib_opf_case5_pjm, pglib_opf_case89_pegase, pglib_opf_case118_ieee,
  pglib_opf_case162_ieee_dtc, pglib_opf_case179_goc, pglib_opf_case240_pserc,
  pglib_opf_case300_ieee, pglib_opf_case588_sdet, pglib_opf_case793_goc,
  pglib_opf_case118_ieee__sad, pglib_opf_case162_ieee_dtc__sad, pglib_opf_case179_goc__sad,
  pglib_opf_case240_pserc__sad, pglib_opf_case300_ieee__sad, pglib_opf_case588_sdet__sad,
  pglib_opf_case793_goc__sad,
]
