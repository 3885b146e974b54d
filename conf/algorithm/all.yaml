description: Every built-in algorithm
members:
  [atlas, cpdea, dnea, dnea_obj, dnea_var, dn_mmoes, ts_mmoeac, mmoea_cas, nsga2, omni_optimizer,
   dn_nsga2, mo_ring_pso_scd, mmo_clrpso, nmohsa_like, trimoea_tar, moead, moead_ad, nimmo, mmoea_dc,
   dnea_l, hrea, commea, mmea_wi, mmode_icd, cmmo, mp_mmea, cmmode, cmmocea]
