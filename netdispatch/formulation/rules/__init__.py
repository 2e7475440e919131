"""One file a rule. `formulation/rule_list.py` names them all."""
