"""Figures and CSV tables from the files that wpg_mpi, wpg_merge and wpg_ghd write."""
