import copy
import gc
import json
import pickle
import weakref

import networkx as nx
import numpy as np
import pytest
import worlds

import kinsim


def married(**options):
    return worlds.stable(kinsim.MarriageAtChildbirth(), size=60, years=80, **options)


def from_tables(model):
    people = model.people.to_frame()
    graph = nx.DiGraph()
    graph.add_nodes_from(people.index)
    for role in "mother", "father":
        graph.add_edges_from((parent, id) for id, parent in people[role].items() if parent >= 0)
    return graph


@pytest.fixture(scope="module")
def model():
    return married().run()


def test_the_graph_holds_the_links_of_the_tables(model):
    kin, plain = model.kin, from_tables(model)
    assert isinstance(kin, nx.DiGraph)
    assert list(kin) == list(plain)
    assert set(kin.edges) == set(kin.in_edges) == set(plain.edges)
    assert kin.number_of_edges() == len(kin.edges) == plain.number_of_edges() > 100
    for view in "degree", "in_degree", "out_degree":
        assert dict(getattr(kin, view)) == dict(getattr(plain, view))
    assert dict(kin.degree([0, 1])) == dict(plain.degree([0, 1]))


def test_networkx_algorithms_agree_with_a_plain_graph(model):
    kin, plain = model.kin, from_tables(model)
    last = len(kin) - 1
    founder = min(nx.ancestors(kin, last))
    assert nx.ancestors(kin, last) == nx.ancestors(plain, last)
    assert nx.descendants(kin, founder) == nx.descendants(plain, founder)
    assert nx.shortest_path(kin, founder, last) in nx.all_shortest_paths(plain, founder, last)
    near = [nx.ego_graph(graph, last, radius=3, undirected=True) for graph in (kin, plain)]
    assert set(near[0].edges) == set(near[1].edges)
    assert nx.is_directed_acyclic_graph(kin)
    place = {id: position for position, id in enumerate(nx.topological_sort(kin))}
    assert all(place[parent] < place[child] for parent, child in plain.edges)
    assert (nx.to_scipy_sparse_array(kin) != nx.to_scipy_sparse_array(plain)).nnz == 0
    assert set(nx.reverse_view(kin).edges) == set(plain.reverse().edges)


def test_nodes_carry_the_columns_of_the_people_table():
    model = married(regions={"north": 1, "south": 1}).run()
    people = model.people.to_frame().drop(columns="key")
    for id in 0, len(people) - 1:
        assert model.kin.nodes[id] == people.loc[id].dropna().to_dict()
        np.testing.assert_equal([model.kin.nodes[id][name] for name in people], [*people.loc[id]])


def test_the_graph_is_strict_json_and_equal_to_itself(model):
    kin = model.kin
    assert np.isnan(model.people.died).any()
    assert nx.utils.graphs_equal(kin, kin)
    assert nx.utils.graphs_equal(kin.copy(), kin.copy())
    text = json.dumps(nx.node_link_data(kin, edges="edges"), allow_nan=False)
    assert nx.utils.graphs_equal(nx.node_link_graph(json.loads(text), edges="edges"), kin.copy())
    assert nx.parse_graphml("".join(nx.generate_graphml(kin))).size() == kin.size()


def test_the_graph_follows_the_model_as_it_runs():
    model = married()
    kin, edges, degree = model.kin, model.kin.edges, model.kin.degree
    assert (len(kin), len(edges), nx.dag_longest_path_length(kin)) == (60, 0, 0)
    model.run()
    assert set(edges) == set(from_tables(model).edges)
    assert len(degree) == len(model.people) > 60
    assert nx.dag_longest_path_length(kin) >= 2


@pytest.mark.parametrize("stranger", ["x", -1, 10**9, 1.5, None, (0, 1), [0]])
def test_only_ids_are_nodes(model, stranger):
    assert stranger not in model.kin
    assert np.int32(3) in model.kin
    with pytest.raises((nx.NetworkXError, TypeError)):
        nx.descendants(model.kin, stranger)


@pytest.mark.parametrize(
    "copier",
    [
        lambda kin: kin.copy(),
        lambda kin: kin.subgraph(range(100)).copy(),
        lambda kin: kin.reverse(),
        lambda kin: kin.to_directed(),
        lambda kin: kin.to_undirected(),
        lambda kin: nx.relabel_nodes(kin, str),
        nx.DiGraph,
    ],
)
def test_copies_are_ordinary_graphs_that_can_be_changed(model, copier):
    graph = copier(model.kin)
    assert type(graph) in (nx.DiGraph, nx.Graph)
    edge = next(iter(graph.edges))
    graph.edges[edge]["weight"] = 2
    graph.nodes[edge[0]]["sex"] = "changed"
    graph.add_edge("a", "b")
    assert "a" not in model.kin
    assert model.kin.size("weight") == len(model.kin.edges)
    assert {sex for _, sex in model.kin.nodes(data="sex")} == {"female", "male"}


@pytest.mark.parametrize(
    "change",
    [
        lambda kin: kin.add_node(-5),
        lambda kin: kin.add_edge(0, 1),
        lambda kin: kin.remove_node(0),
        lambda kin: kin.remove_edges_from(list(kin.edges)),
        lambda kin: kin.clear(),
        lambda kin: kin.nodes[0].update(sex="male"),
        lambda kin: nx.set_node_attributes(kin, 1, "mark"),
        lambda kin: nx.set_edge_attributes(kin, 1, "weight"),
    ],
)
def test_changing_the_graph_is_refused_with_a_remedy(model, change):
    with pytest.raises(nx.NetworkXError, match=r"read-only.*copy\(\)"):
        change(model.kin)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_a_cloned_graph_follows_the_cloned_model(clone):
    model = married()
    assert len(model.kin.edges) == 0
    twin = clone(model).run()
    assert set(twin.kin.edges) == set(from_tables(twin).edges) != set(model.kin.edges)
    assert clone(twin.kin).counts("sons", warn=False).equals(twin.kin.counts("sons", warn=False))


def test_queries_keep_no_model_alive():
    model = married().run()
    model.kin.counts("cousins", warn=False)
    nx.ancestors(model.kin, 70)
    references = weakref.ref(model), weakref.ref(model.register)
    del model
    gc.collect()
    assert [reference() for reference in references] == [None, None]
