"""What is said of many things is one line with a count."""

import json
import pickle

import pandapower as pp

import netdispatch as nd
from netdispatch.model.notes import about, as_data, from_data, gathered


def test_notes_are_gathered_by_their_data_even_after_a_part_was_kept():
    notes = [about("A {0}", "units", "is late."), "Plain.", about("C", "stores", "is late."), "Plain."]
    notes += [about("B", "units", "is late."), about("B", "units", "is late."), about("E", "units", "is late.")]
    notes += ["D: is late."]
    expected = ["3 units (A {0}, B, E): is late.", "Plain.", "C: is late.", "D: is late."]
    assert gathered(notes) == expected
    assert gathered(pickle.loads(pickle.dumps(notes))) == expected
    assert gathered(map(from_data, json.loads(json.dumps([as_data(note) for note in notes])))) == expected


def test_many_elements_give_no_more_lines_than_few():
    def notes(count):
        net = pp.create_empty_network()
        pp.create_buses(net, 2, 20)
        pp.create_ext_grid(net, 0)
        pp.create_line(net, 0, 1, 1.0, "NA2XS2Y 1x95 RM/25 12/20 kV")
        sizes = [1 + at / 100 for at in range(count)]
        pp.create_sgens(net, [1] * count, 0.1, sn_mva=sizes, controllable=True)
        pp.create_gens(net, [1] * count, 0.1, controllable=False)
        pp.create_storages(net, [1] * count, 0.0, sizes, sn_mva=sizes, controllable=True)
        scenario = nd.load_scenario({"network": net, "objective": {"minimize": "losses"}})
        return [*scenario.assumptions, *scenario.warnings]

    many = notes(153)
    assert len(many) == len(notes(3))
    names = "sgen 0, sgen 1, sgen 2, sgen 3, sgen 4, sgen 5 and 147 more"
    assert f"153 units ({names}) have no max_p_mw: each one's sn_mva is assumed." in many
