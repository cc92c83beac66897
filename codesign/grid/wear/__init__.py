"""One wear model, two uses: a plan replayed through the ageing law, and linear prices fitted to that law."""
