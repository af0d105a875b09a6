"""From a scenario or a problem of agents to its network, plan and machines. Also new layouts."""
