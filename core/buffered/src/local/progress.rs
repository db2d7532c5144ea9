//! Rules out locks and messages that are never read.
//!
//! Either fault would last for ever in some bottom component of the real system: a set of states
//! that all lead to each other and to no other. So this strikes out the views and edges that cannot
//! belong to one, supposes each fault in turn, and strikes out again. Nothing may be left.

use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{RoleId, component_numbers};

use super::Obstacle;
use super::neighbours::READY;
use super::places::Place;
use super::views::{ViewEdge, ViewNode, Views};
use crate::model::Action;
use crate::outcome::Concern;
use crate::rules;

/// Any member of a role if `copy` is 0, and otherwise one member of a family that is under
/// suspicion. A suspect has graphs of its own, and the family's graphs still stand for it too.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Actor {
    role: usize,
    copy: usize,
}

const COPIES: usize = 3;

/// What is left of one pair's graph, for two actors.
#[derive(Clone)]
struct Remainder {
    pair: usize,
    copies: [usize; 2],
    views: Vec<usize>,
    /// In the order of `views`.
    edges: Vec<ViewEdge>,
    /// Whether every edge is known to lie on a cycle.
    is_cyclic: bool,
}

/// What the remaining views say of one actor at one place.
#[derive(Clone, Default)]
struct Support {
    neighbours: Vec<usize>,
    /// For each option, whether some edge has it with the neighbour taking part.
    has_partner: Vec<bool>,
    /// The choices that no remaining neighbour can block. `None` if the place is struck out.
    enabled: Option<Vec<usize>>,
}

/// A fault to suppose. Each test is also told the side that the first suspect is on.
struct Supposition<'a> {
    suspects: &'a [Actor],
    keeps_view: &'a dyn Fn(usize, &ViewNode, usize) -> bool,
    keeps_edge: &'a dyn Fn(&ViewEdge, usize) -> bool,
}

impl Views<'_> {
    pub fn check_progress(&self, meter: &mut Meter) -> Result<(), Obstacle> {
        let (points, mut lasting) = (self.points, Vec::new());
        for (pair, graph) in self.pairs.iter().enumerate() {
            let views = Vec::from_iter(0..graph.nodes.len());
            let mut edges = Vec::new();
            graph.nodes.iter().for_each(|node| edges.extend_from_slice(&node.edges));
            lasting.push(Remainder { pair, copies: [0; 2], views, edges, is_cyclic: false });
        }
        self.strike_out(&mut lasting, meter)?;
        let suspect = |role: usize, copy| Actor {
            role,
            copy: if points.model.roles[role].size.is_some() { copy } else { 0 },
        };
        for role in (0..points.nobody()).filter(|&role| !points.model.roles[role].ignored) {
            let lock = Supposition {
                suspects: &[suspect(role, 1)],
                keeps_view: &|_, node, side| {
                    let place = node.view.halves[side].place;
                    !place.has_failed() && !points.at(place).has_left
                },
                keeps_edge: &|edge, side| edge.side != side || !self.is_progress(edge),
            };
            self.refute(&lasting, &lock, Concern::Locked, meter)?;
            for &reader in &points.peers[role][1..] {
                let unread = Supposition {
                    suspects: &[suspect(reader, 2), suspect(role, 1)],
                    keeps_view: &|pair, node, side| {
                        self.owed(&self.pairs[pair], &node.view, 1 - side).is_some()
                    },
                    keeps_edge: &|edge, side| {
                        edge.side != side || edge.message.is_none_or(|(sender, _)| sender == side)
                    },
                };
                self.refute(
                    &lasting,
                    &unread,
                    Concern::Unread { from: RoleId(role as u32) },
                    meter,
                )?;
            }
        }
        Ok(())
    }

    /// The step that ends a broadcast is not progress, or a role could act by sending to nobody.
    fn is_progress(&self, edge: &ViewEdge) -> bool {
        let point = self.points.at(edge.place);
        let action = point.options[edge.option].action;
        let is_broadcast = matches!(action, Action::Try(..))
            && point.choices[point.choice_of[edge.option]].needs_all;
        rules::is_progress(action) && (edge.is_direct || !is_broadcast)
    }

    /// Fails with `concern` if the first suspect has a view left under `supposition`.
    fn refute(
        &self,
        lasting: &[Remainder],
        supposition: &Supposition,
        concern: Concern,
        meter: &mut Meter,
    ) -> Result<(), Obstacle> {
        let (suspects, mut graphs) = (supposition.suspects, Vec::new());
        let mut own = 0;
        for whole in lasting {
            meter.visits(COPIES * COPIES)?;
            let (roles, nodes) = (self.pairs[whole.pair].roles, &self.pairs[whole.pair].nodes);
            for copies in (0..COPIES * COPIES).map(|it| [it / COPIES, it % COPIES]) {
                let actors = [0, 1].map(|side| Actor { role: roles[side], copy: copies[side] });
                // The graph of a family with itself is symmetric, so one way round is enough.
                let is_repeat = roles[0] == roles[1] && copies[0] >= copies[1] && copies[0] > 0;
                if is_repeat || actors.iter().any(|it| it.copy > 0 && !suspects.contains(it)) {
                    continue;
                }
                meter.visits(cost::store(whole.views.len() + whole.edges.len()))?;
                let mut graph = Remainder { copies, ..whole.clone() };
                if suspects.iter().all(|it| actors.contains(it)) {
                    let side = usize::from(actors[0] != suspects[0]);
                    graph
                        .views
                        .retain(|&view| (supposition.keeps_view)(whole.pair, &nodes[view], side));
                    graph.edges.retain(|edge| (supposition.keeps_edge)(edge, side));
                    graph.is_cyclic = false;
                    // The suspects are sure to be in some view of each other, and of nobody.
                    if graph.views.is_empty()
                        && (suspects.len() == 2 || roles[1] == self.points.nobody())
                    {
                        return Ok(());
                    }
                    self.keep_edges(&mut graph, &|_| true);
                }
                if actors[0] == suspects[0] && roles[1] == self.points.nobody() {
                    own = graphs.len();
                }
                graphs.push(graph);
            }
        }
        self.strike_out(&mut graphs, meter)?;
        let (views, nodes) = (&graphs[own].views, &self.pairs[graphs[own].pair].nodes);
        let places = Vec::from_iter(views.iter().map(|&view| nodes[view].view.halves[0].place));
        if places.is_empty() {
            Ok(())
        } else {
            Err(Obstacle::suspect(self.points, concern, &places))
        }
    }

    /// Strikes out views and edges that cannot be part of a bottom component, until none is found.
    fn strike_out(&self, graphs: &mut [Remainder], meter: &mut Meter) -> Result<(), OutOfBudget> {
        let mut has_shrunk = true;
        while std::mem::take(&mut has_shrunk) {
            let support = self.support(graphs, meter)?;
            for graph in graphs.iter_mut() {
                let size = graph.views.len() + graph.edges.len();
                meter.visits(cost::sift_views(graph.views.len(), graph.edges.len()))?;
                let of_side = [&support[graph.copies[0]][..], &support[graph.copies[1]][..]];
                self.keep_views(graph, of_side);
                self.keep_edges(graph, &|edge| {
                    let point = self.points.at(edge.place);
                    point.choices[point.choice_of[edge.option]].needs_all
                        || of_side[edge.side][edge.place.index()].has_partner[edge.option]
                });
                if !graph.is_cyclic || graph.views.len() + graph.edges.len() < size {
                    self.keep_cycles(graph, meter)?;
                }
                has_shrunk |= graph.views.len() + graph.edges.len() < size;
            }
        }
        Ok(())
    }

    /// What is left of each place, indexed by an actor's copy and then by the place.
    fn support(
        &self,
        graphs: &[Remainder],
        meter: &mut Meter,
    ) -> Result<Vec<Vec<Support>>, OutOfBudget> {
        let (count, all) = (self.neighbours.at.len(), &self.neighbours.all);
        let copies = 1 + graphs.iter().map(|it| it.copies[0].max(it.copies[1])).max().unwrap_or(0);
        meter.visits(copies * (count + cost::scan(all.len())))?;
        let mut support = vec![vec![Support::default(); count]; copies];
        let mut is_seen = vec![vec![false; all.len()]; copies];
        // For each graph that shows an actor beside a suspect: that actor, and its places there.
        let mut beside = Vec::new();
        for graph in graphs {
            let (roles, nodes) = (self.pairs[graph.pair].roles, &self.pairs[graph.pair].nodes[..]);
            for side in [0, 1] {
                let copy = graph.copies[side];
                let (support, is_seen) = (&mut support[copy][..], &mut is_seen[copy][..]);
                if graph.copies[1 - side] == 0 {
                    for &view in &graph.views {
                        for &id in &nodes[view].neighbours[side] {
                            if !is_seen[id] {
                                is_seen[id] = true;
                                let place = all[id].appearance.place;
                                let support = &mut support[place.index()];
                                support.neighbours.push(id);
                                support.has_partner.resize(all[id].for_option.len(), false);
                            }
                        }
                    }
                    for edge in &graph.edges {
                        if edge.is_direct && edge.side == side {
                            support[edge.place.index()].has_partner[edge.option] = true;
                        }
                    }
                } else if copy > 0 || roles[0] != roles[1] {
                    // A suspect's own family is exempt, since the suspect is not its own neighbour.
                    let mut occurs = vec![false; count];
                    for &view in &graph.views {
                        occurs[nodes[view].view.halves[side].place.index()] = true;
                    }
                    beside.push((Actor { role: roles[side], copy }, occurs));
                }
            }
        }
        for (copy, support) in support.iter_mut().enumerate() {
            for (place, Support { neighbours, enabled, .. }) in (0..).map(Place).zip(support) {
                if neighbours.is_empty() {
                    continue;
                }
                let point = self.points.at(place);
                meter.visits(cost::weigh_neighbours(neighbours.len(), point.choices.len()))?;
                let actor = Actor { role: point.role, copy };
                if beside.iter().all(|(it, occurs)| occurs[place.index()] || *it != actor)
                    && self.neighbours.may_stay(place, neighbours)
                {
                    let is_enabled =
                        |&choice: &usize| !self.neighbours.may_block(place, choice, neighbours);
                    *enabled = Some((0..point.choices.len()).filter(is_enabled).collect());
                }
            }
        }
        Ok(support)
    }

    /// Strikes out each view whose place is struck out, or that has no edge left for a choice that
    /// is certainly enabled. A bottom component has every move that is enabled in it.
    fn keep_views(&self, graph: &mut Remainder, support: [&[Support]; 2]) {
        const INDIRECT: u8 = 1;
        const DIRECT: u8 = 2;
        let (nodes, all) = (&self.pairs[graph.pair].nodes[..], &self.neighbours.all[..]);
        let (mut rest, mut taken) = (&graph.edges[..], Vec::new());
        graph.views.retain(|&view| {
            let mut count = 0;
            while count < rest.len() && rest[count].from == view {
                count += 1;
            }
            let edges;
            (edges, rest) = rest.split_at(count);
            let mut is_closed = |side: usize| {
                let place = nodes[view].view.halves[side].place;
                let Some(enabled) = &support[side][place.index()].enabled else { return false };
                let (point, mine) = (self.points.at(place), &nodes[view].neighbours[side][..]);
                taken.clear();
                taken.resize(point.choices.len(), 0);
                let (taken, first) = (&mut taken[..], &all[mine[0]].for_choice[..]);
                for edge in edges {
                    if edge.side == side {
                        taken[point.choice_of[edge.option]] |=
                            if edge.is_direct { DIRECT } else { INDIRECT };
                    }
                }
                let mut choice = 0;
                while choice < taken.len() {
                    if first[choice] == READY
                        && taken[choice] & DIRECT == 0
                        && !point.choices[choice].needs_all
                        && mine.iter().all(|&id| all[id].for_choice[choice] == READY)
                    {
                        return false;
                    }
                    choice += 1;
                }
                enabled.iter().all(|&choice| taken[choice] != 0)
            };
            is_closed(0) && is_closed(1)
        });
    }

    /// Keeps the edges between remaining views that pass `test`.
    fn keep_edges(&self, graph: &mut Remainder, test: &dyn Fn(&ViewEdge) -> bool) {
        let remains = &mut vec![false; self.pairs[graph.pair].nodes.len()][..];
        graph.views.iter().for_each(|&view| remains[view] = true);
        graph.edges.retain(|edge| remains[edge.from] && remains[edge.to] && test(edge));
    }

    /// Keeps the edges that lie on a cycle. A cycle restores each queue, so a send also needs a read
    /// of its symbol in the same component, and a read needs a send.
    fn keep_cycles(&self, graph: &mut Remainder, meter: &mut Meter) -> Result<(), OutOfBudget> {
        let count = self.pairs[graph.pair].nodes.len();
        let index = &mut vec![0; count][..];
        graph.views.iter().enumerate().for_each(|(at, &view)| index[view] = at);
        let (mut arcs, latest_source) = (Vec::new(), &mut vec![usize::MAX; count][..]);
        for &ViewEdge { from, to, .. } in &graph.edges {
            if from != to && latest_source[to] != from {
                latest_source[to] = from;
                arcs.push((index[from], index[to]));
            }
        }
        meter.visits(cost::components(graph.views.len(), arcs.len(), count))?;
        let component = &component_numbers(graph.views.len(), &arcs)[..];
        graph.edges.retain(|edge| component[index[edge.from]] == component[index[edge.to]]);
        // The lowest bit says which side moves, so flipping it gives the matching send or read.
        let code = |edge: &ViewEdge| {
            edge.message
                .map(|(sender, symbol)| u64::from(symbol.0) << 2 | (sender << 1 | edge.side) as u64)
        };
        let mut traffic = vec![Vec::new(); graph.views.len()];
        for edge in &graph.edges {
            let traffic = &mut traffic[component[index[edge.from]]];
            if let Some(code) = code(edge)
                && !traffic.contains(&code)
            {
                traffic.push(code);
            }
        }
        let before = graph.edges.len();
        graph.edges.retain(|edge| {
            code(edge).is_none_or(|code| traffic[component[index[edge.from]]].contains(&(code ^ 1)))
        });
        graph.is_cyclic = graph.edges.len() == before;
        Ok(())
    }
}
