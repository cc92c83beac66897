"""Which battery, run how, costs least over its life?"""
