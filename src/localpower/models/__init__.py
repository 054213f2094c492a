"""The models, each of which maximises its likelihood behind the protocol in `base`."""
