"""Starting a run's services: as local processes, under Compose or under Swarm."""
