"""Terms and means that other packages offer. `celcli.extend` is the public face of these."""
