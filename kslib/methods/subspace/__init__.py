"""What SSIS and ASSIS share: a PLS-PCE that is learned along the levels of SIS."""
