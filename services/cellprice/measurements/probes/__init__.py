"""What the logs of ping and its kin share: time stamps, sessions and their time base."""
