# The works that the templates cite, as in [@uno2014].
hua2024: >-
  Hua K, Hong H, Wang X. Inference of treatment effect and its regional modifiers using restricted mean survival time
  in multi-regional clinical trials. Preprint, 15 April 2024.
lueza2016: >-
  Lueza B, Rotolo F, Bonastre J, Pignon JP, Michiels S. Bias and precision of methods for estimating the difference in
  restricted mean survival time from an individual patient data meta-analysis. BMC Med Res Methodol 2016;16:37.
  doi:10.1186/s12874-016-0137-z.
tian2014: >-
  Tian L, Zhao L, Wei LJ. Predicting the restricted mean event time with the subject's baseline covariates in survival
  analysis. Biostatistics 2014;15:222-233.
uno2014: >-
  Uno H, Claggett B, Tian L, et al. Moving beyond the hazard ratio in quantifying the between-group difference in
  survival analysis. J Clin Oncol 2014;32:2380-2385.
xia2019: >-
  Xia M, Murray S, Tayob N. Nonparametric group sequential methods for evaluating survival benefit from multiple
  short-term follow-up windows: web-based supplementary materials. 2019.
