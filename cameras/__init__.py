"""The layer for live devices, one file each, behind `recordings.source`. None is supported yet."""
