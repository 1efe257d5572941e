//! Depth-first search of the product, on the fly, by Couvreur's algorithm.
//!
//! Each edge back into a component that is still open merges those in between, along with their
//! marks. So an accepting cycle is noticed as soon as its last edge is taken.

use std::ops::Range;

use super::cycles::{Component, Link};
use super::position::{Outcome, Position, Product};
use super::pruning::Pruning;
use crate::meter::Meter;
use crate::space::{MarkingSet, SuccessorGenerator};
use crate::verify::methods::walks::rank;
use crate::{Stop, TransitionId};

const NONE: u32 = u32::MAX;

/// Says whether a run may go through a marking with the automaton in a state.
pub(super) type Within<'a> = &'a dyn Fn(&[u64], usize) -> bool;

/// A state of the product.
struct Node {
    state: u32,
    /// The next node with the same marking.
    sibling: u32,
    /// Its position among the open nodes, or [`NONE`] once its component is complete.
    position: u32,
}

/// A node on the path of the search.
struct Frame {
    marking: u32,
    state: usize,
    position: u32,
    valuation: u64,
    /// The transitions to fire, in [`Search::steps`].
    steps: Range<usize>,
    /// The automaton's edge that it has come to, and the next step to take along that.
    edge: usize,
    next: usize,
}

/// The first node of an open component.
struct Root {
    position: u32,
    /// Its position on the path.
    depth: usize,
    /// The marks within the component, and those of the edge that enters it.
    marks: u64,
    entering: u64,
    /// Where its links start.
    links: usize,
    /// How many links it had when it was last searched for a fair cycle.
    searched: usize,
}

struct Search<'a> {
    product: Product<'a>,
    within: Option<Within<'a>>,
    pruning: Option<Pruning<'a>>,
    salt: u64,
    markings: MarkingSet,
    generator: SuccessorGenerator<'a>,
    /// The numbers of the markings that the generator and the position stand at.
    loaded: u32,
    placed: u32,
    position: Position<'a>,
    /// For each marking, its first node.
    first: Vec<u32>,
    nodes: Vec<Node>,
    /// The nodes of the open components.
    open: Vec<u32>,
    path: Vec<Frame>,
    steps: Vec<TransitionId>,
    roots: Vec<Root>,
    /// Edges within the open components: under fairness all, and else enough to connect them and show their marks.
    links: Vec<Link>,
    /// Under fairness, for each open node, the fair transitions that it enables.
    enabled: Vec<Box<[u32]>>,
    /// Whether no firing has overflowed.
    is_whole: bool,
}

/// Searches all of the product, or with `is_pruned` what stubborn sets leave of it, nearest to progress first.
pub(super) fn run(
    product: Product,
    is_pruned: bool,
    within: Option<Within>,
    salt: u64,
    meter: &mut Meter,
) -> Result<Outcome, Stop> {
    let markings = MarkingSet::new(&product.net.initial_marking(), meter.budget());
    let mut search = Search {
        product,
        within,
        pruning: is_pruned.then(|| Pruning::new(product)),
        salt,
        generator: SuccessorGenerator::new(product.net, &markings),
        markings,
        loaded: 0,
        placed: 0,
        position: Position::new(&product, meter.budget())?,
        first: vec![NONE],
        nodes: Vec::new(),
        open: Vec::new(),
        path: Vec::new(),
        steps: Vec::new(),
        roots: Vec::new(),
        links: Vec::new(),
        enabled: Vec::new(),
        is_whole: true,
    };
    let mut found = search.enter(0, 0, 0, meter)?;
    while found.is_none() && !search.path.is_empty() {
        found = search.advance(meter)?;
    }
    Ok(found.unwrap_or(if search.is_whole { Outcome::Empty } else { Outcome::GivenUp }))
}

impl Search<'_> {
    fn load(&mut self, marking: u32) {
        if std::mem::replace(&mut self.loaded, marking) != marking {
            self.generator.load(&self.markings, marking);
        }
    }

    /// The steps along the first `depth` frames.
    fn sequence(&self, depth: usize) -> Vec<TransitionId> {
        self.path[..depth].iter().map(|frame| self.steps[frame.next - 1]).collect()
    }

    /// Puts a new node on the path.
    fn enter(&mut self, marking: u32, state: usize, entering: u64, meter: &mut Meter) -> Result<Option<Outcome>, Stop> {
        let Product { automaton, fair, takes_prefix, .. } = self.product;
        let number = u32::try_from(self.nodes.len()).ok().filter(|&number| number < NONE).ok_or(Stop::MaxMarkings)?;
        self.load(marking);
        for (place, _) in self.markings.changes(self.placed).chain(self.markings.changes(marking)) {
            self.position.set(place, self.generator.marking()[place]);
        }
        self.placed = marking;
        meter.spend(60 + 4 * self.generator.distance() + self.position.take_work())?;
        let valuation = self.position.valuation();
        let enabled = self.position.walker.enabled();
        let edges = automaton.states[state].edges.iter().filter(|edge| edge.label.allows(valuation));
        if enabled.is_empty() && automaton.accepts_at_rest(&[state], valuation) {
            return Ok(Some(Outcome::Lasso((self.sequence(self.path.len()), Vec::new()))));
        } else if takes_prefix && edges.clone().any(|edge| automaton.is_universal(edge.to)) {
            return Ok(Some(Outcome::Prefix(self.sequence(self.path.len()))));
        }
        let start = self.steps.len();
        if let Some(next) = edges.clone().next() {
            match &mut self.pruning {
                Some(pruning) => self.steps.extend(pruning.steps(state, self.generator.marking(), enabled, meter)?),
                None => self.steps.extend(enabled),
            }
            let steps = &mut self.steps[start..];
            meter.spend(8 * steps.len())?;
            steps.sort_by_cached_key(|step| rank(step.index(), self.salt));
            if let Some(pruning) = &mut self.pruning {
                pruning.order(next.to, steps, &mut self.generator, meter)?;
            }
        }
        if !fair.is_empty() {
            self.enabled.push(enabled.iter().filter_map(|&step| fair.position(step)).map(|own| own as u32).collect());
        }
        let position = self.open.len() as u32;
        let sibling = std::mem::replace(&mut self.first[marking as usize], number);
        self.nodes.push(Node { state: state as u32, sibling, position });
        self.open.push(number);
        self.roots.push(Root {
            position,
            depth: self.path.len(),
            marks: 0,
            entering,
            links: self.links.len(),
            searched: 0,
        });
        self.path.push(Frame {
            marking,
            state,
            position,
            valuation,
            steps: start..self.steps.len(),
            edge: 0,
            next: start,
        });
        Ok(None)
    }

    /// Takes the next edge from the end of the path, or goes back.
    fn advance(&mut self, meter: &mut Meter) -> Result<Option<Outcome>, Stop> {
        let frame = self.path.last_mut().expect("the search has not ended");
        let edges = &self.product.automaton.states[frame.state].edges;
        while edges
            .get(frame.edge)
            .is_some_and(|edge| frame.next == frame.steps.end || !edge.label.allows(frame.valuation))
        {
            frame.edge += 1;
            frame.next = frame.steps.start;
        }
        let Some(edge) = edges.get(frame.edge) else { return self.leave(meter) };
        let step = self.steps[frame.next];
        frame.next += 1;
        let Frame { marking, position: from, .. } = *frame;
        self.load(marking);
        meter.spend(30 + 2 * self.generator.distance())?;
        let Ok(next) = self.generator.after(step) else {
            // A marking beyond the greatest count cannot be searched, so there is no proof without it.
            self.is_whole = false;
            return Ok(None);
        };
        if self.within.is_some_and(|within| !within(next.marking, edge.to)) {
            return meter.spend(next.marking.len()).map(|()| None);
        }
        let (marking, is_new) = next.add_to(&mut self.markings)?;
        self.first.extend(is_new.then_some(NONE));
        let node = |number: u32| self.nodes.get(number as usize);
        let mut siblings = std::iter::successors(node(self.first[marking as usize]), |own| node(own.sibling));
        let link = |to| Link { from, to, step, marks: edge.marks };
        match siblings.find(|own| own.state as usize == edge.to).map(|own| own.position) {
            Some(NONE) => Ok(None),
            Some(to) => self.merge(link(to), meter),
            None => {
                self.links.push(link(self.open.len() as u32));
                self.enter(marking, edge.to, edge.marks, meter)
            }
        }
    }

    /// Takes an edge to an open node, which closes a cycle.
    fn merge(&mut self, link: Link, meter: &mut Meter) -> Result<Option<Outcome>, Stop> {
        let mut marks = link.marks;
        let mut is_needed = !self.product.fair.is_empty();
        let mut searched = 0;
        while let Some(root) = self.roots.pop_if(|root| root.position > link.to) {
            marks |= root.marks | root.entering;
            searched = searched.max(root.searched);
            is_needed = true;
        }
        let root = self.roots.last_mut().expect("an open node has its root");
        if is_needed || marks & !root.marks != 0 {
            self.links.push(link);
        }
        root.marks |= marks;
        root.searched = root.searched.max(searched);
        // A component is searched again when it has doubled, so all searches cost twice the last.
        if self.links.len() - root.links > 2 * root.searched { self.lasso(meter) } else { Ok(None) }
    }

    /// A lasso through the last open component, if that has a fair accepting cycle.
    fn lasso(&mut self, meter: &mut Meter) -> Result<Option<Outcome>, Stop> {
        let Product { automaton, fair, .. } = self.product;
        let root = self.roots.last_mut().expect("a component is open");
        let links = &self.links[root.links..];
        if root.marks != automaton.all_marks || links.len() == root.searched {
            return Ok(None);
        }
        root.searched = links.len();
        let Root { position, depth, .. } = *root;
        let component = Component { links, enabled: &self.enabled, fair, all_marks: automaton.all_marks };
        let lasso = component.lasso(position, meter)?;
        Ok(lasso.map(|(way, cycle)| Outcome::Lasso(([self.sequence(depth), way].concat(), cycle))))
    }

    fn leave(&mut self, meter: &mut Meter) -> Result<Option<Outcome>, Stop> {
        let depth = self.path.len() - 1;
        if self.roots.last().is_some_and(|root| root.depth == depth) {
            if let Some(found) = self.lasso(meter)? {
                return Ok(Some(found));
            }
            let Root { position, links, .. } = self.roots.pop().expect("it was just seen");
            self.open.drain(position as usize..).for_each(|node| self.nodes[node as usize].position = NONE);
            self.enabled.truncate(position as usize);
            // The link that enters the component goes too.
            self.links.truncate(links.saturating_sub(1));
        }
        self.steps.truncate(self.path[depth].steps.start);
        self.path.pop();
        Ok(None)
    }
}
