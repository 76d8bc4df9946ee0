"""The filters whose equations read the past of every column: VARMA and VMEM."""
