"""Hosts in network namespaces, whose kernel really loses and delays the stations' packets."""
