"""One file a model. Each subclass of ``ChannelEntry`` here is found by itself."""
