"""Meta-analysis of the RMST from patient data: Lueza et al. (2016) and its pooled-curves supplement."""
