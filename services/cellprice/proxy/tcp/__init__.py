"""A model of Linux TCP under packet loss, packet by packet, with no sockets and no clock."""
