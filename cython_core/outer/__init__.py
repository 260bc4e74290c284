"""The outer iteration's parts: the penalty's schedule, the stopping test, certificates, the bound and acceleration."""
