"""The stations' own machines and the proxy's own toxics, in virtual time."""
