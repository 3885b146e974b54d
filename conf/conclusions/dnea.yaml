# Liu, Ishibuchi, Nojima, Masuyama and Shang, PPSN XV, 2018, Sections 4.3 and 5. The paper has
# figures only, so the indicator that stands for each conclusion is our choice.
- text: Only diversity in decision space finds several Pareto sets (type I)
  algorithms: [dnea, dnea_var, dn_nsga2]
  rivals: [dnea_obj, nsga2, moead]
  problems: [polygon_m3_t1, polygon_m4_t1]
  indicators: [igdx]
- text: Sharing spreads solutions more evenly than crowding distance (type I)
  algorithms: [dnea, dnea_var]
  rivals: [dn_nsga2]
  problems: [polygon_m3_t1, polygon_m4_t1]
  indicators: [igdx]
- text: Where the two diversities conflict, that in decision space alone covers the front badly (type II)
  algorithms: [dnea]
  rivals: [dnea_var, dn_nsga2]
  problems: [polygon_m3_t2, polygon_m4_t2]
  indicators: [igd]
- text: Where they conflict, that in objective space alone misses polygons (type II)
  algorithms: [dnea]
  rivals: [dnea_obj, nsga2, moead]
  problems: [polygon_m3_t2, polygon_m4_t2]
  indicators: [igdx]
- text: Diversity in decision space puts more solutions into local Pareto sets (type III)
  algorithms: [dnea, dnea_var, dn_nsga2]
  rivals: [dnea_obj, nsga2, moead]
  problems: [polygon_m3_t3, polygon_m4_t3]
  indicators: [igdx]
