from kinsim.engine.hooks import Group as Group
