//! The dependency graph, built on demand. A vertex is a subformula in a marking.
//!
//! A vertex is asked for one value, with a limit on the work. Where that value needs all of some others, each
//! gets all that is left, and the first doubt ends the attempt. Where one of many will do, each gets a random part.
//! So no subformula that is hard in one marking holds up the search. What is proven either way stays.

use super::cursor::Cursor;
use super::nodes::{Node, NodeId, Nodes};
use crate::meter::Meter;
use crate::net::circuit::Known;
use crate::space::paths::Lasso;
use crate::verify::board::Board;
use crate::verify::evaluator::Evaluator;
use crate::verify::methods::guide::Guide;
use crate::{Budget, Stop};

/// What is known of a vertex.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Status(pub(super) u32);

impl Status {
    pub(super) const UNKNOWN: Self = Self(u32::MAX);
    /// The search under way has left it without a value. Lesser numbers than these four are positions in that search.
    pub(super) const DOUBTFUL: Self = Self(u32::MAX - 3);

    pub(super) fn proven(value: bool) -> Self {
        Self(u32::MAX - 1 - u32::from(value))
    }

    pub(super) fn value(self) -> Option<bool> {
        [false, true].into_iter().find(|&value| self == Self::proven(value))
    }
}

/// What is asked of a vertex.
#[derive(Clone, Copy)]
pub(super) struct Wish {
    pub(super) value: bool,
    /// The count of the meter at which to give up.
    pub(super) limit: u64,
}

pub(super) struct Checker<'a> {
    pub(super) board: &'a Board<'a>,
    pub(super) known: &'a Known,
    pub(super) nodes: &'a Nodes,
    pub(super) cursor: Cursor<'a>,
    pub(super) guide: Guide<'a>,
    /// For each node, by the number of the marking.
    vertices: Vec<Vec<Status>>,
    pub(super) meter: Meter,
    pub(super) rng: fastrand::Rng,
    /// Whether every vertex gets all the work that is left, as in the textbook algorithm.
    pub(super) is_thorough: bool,
    /// The node whose run from the initial marking is to be kept, and that run.
    pub(super) shown: Option<NodeId>,
    pub(super) run: Option<Lasso>,
}

impl<'a> Checker<'a> {
    pub(super) fn new(
        board: &'a Board<'a>,
        known: &'a Known,
        nodes: &'a Nodes,
        evaluator: Evaluator,
        seed: u64,
        budget: &Budget,
    ) -> Self {
        Self {
            board,
            known,
            nodes,
            cursor: Cursor::new(board.net, evaluator, budget),
            guide: Guide::new(&board.touching),
            vertices: vec![Vec::new(); nodes.all.len()],
            meter: Meter::new(budget),
            rng: fastrand::Rng::with_seed(seed),
            is_thorough: false,
            shown: None,
            run: None,
        }
    }

    /// Tries for `effort` steps to prove one of `values` for `node` in the initial marking. Half goes to one
    /// long attempt for each, and the rest to attempts of all lengths, with the same time for each length.
    pub(super) fn decide(&mut self, node: NodeId, values: &[bool], effort: u64) -> Result<Option<bool>, Stop> {
        const SHORTEST: u64 = 1 << 10;
        let longest = effort / 2 / values.len() as u64;
        let end = self.meter.work() + effort;
        for attempt in 0u64.. {
            let length = if attempt == 0 { longest } else { SHORTEST << attempt.trailing_zeros() };
            for &value in values {
                self.is_thorough = self.rng.u8(..if attempt == 0 { 3 } else { 16 }) == 0;
                self.meter.spend(16)?;
                let limit = end.min(self.meter.work() + length);
                if let Some(found) = self.value(node, Wish { value, limit })? {
                    return Ok(Some(found));
                }
            }
            if self.meter.work() >= end {
                break;
            }
        }
        Ok(None)
    }

    #[inline]
    pub(super) fn status(&self, node: NodeId, marking: u32) -> Status {
        self.vertices[node].get(marking as usize).copied().unwrap_or(Status::UNKNOWN)
    }

    #[inline]
    pub(super) fn set_status(&mut self, node: NodeId, marking: u32, status: Status) -> Result<(), Stop> {
        let vertices = &mut self.vertices[node];
        if let Some(missing) = (marking as usize + 1).checked_sub(vertices.len()).filter(|&missing| missing > 0) {
            self.meter.allocate(missing * size_of::<Status>())?;
            vertices.resize(marking as usize + 1, Status::UNKNOWN);
        }
        vertices[marking as usize] = status;
        Ok(())
    }

    /// Forgets all that is known of a node.
    pub(super) fn forget(&mut self, node: NodeId) {
        self.vertices[node].clear();
    }

    /// The work left for `wish`.
    #[inline]
    pub(super) fn left(&self, wish: Wish) -> u64 {
        wish.limit.saturating_sub(self.meter.work())
    }

    /// For one of many ways to grant `wish`: at most `most` steps, and half of what is left.
    #[inline]
    pub(super) fn part_of(&self, wish: Wish, most: u64) -> Wish {
        let limit = self.meter.work() + most.min(self.left(wish) / 2);
        if self.is_thorough { wish } else { Wish { limit, ..wish } }
    }

    #[inline]
    pub(super) fn glance(&mut self, node: NodeId) -> Result<Option<bool>, Stop> {
        let mut work = self.cursor.take_work();
        let value = self.nodes.glance(node, &self.cursor.evaluator, &mut work);
        self.meter.spend(work).map(|()| value)
    }

    /// The value of `node` where the cursor is, which may be the one that is not wished for.
    pub(super) fn value(&mut self, node: NodeId, wish: Wish) -> Result<Option<bool>, Stop> {
        if let Some(value) = self.glance(node)? {
            return Ok(Some(value));
        }
        match self.nodes.all[node] {
            Node::Not(inner) => Ok(self.value(inner, Wish { value: !wish.value, ..wish })?.map(|value| !value)),
            Node::Join(decisive, ref parts) => self.join(decisive, parts, wish),
            ref temporal => {
                let marking = self.cursor.number()?;
                let proven = self.status(node, marking).value();
                if proven.is_some() || self.left(wish) == 0 {
                    return Ok(proven);
                }
                let here = self.cursor.mark();
                let value = match *temporal {
                    Node::Path(path) => self.path(node, path, wish)?,
                    Node::Next(inner) => self.next(node, inner, wish)?,
                    _ => unreachable!("a glance settles a condition"),
                };
                self.cursor.return_to(here);
                value.map_or(Ok(()), |value| self.set_status(node, marking, Status::proven(value)))?;
                Ok(value)
            }
        }
    }

    fn join(&mut self, decisive: bool, parts: &[NodeId], wish: Wish) -> Result<Option<bool>, Stop> {
        let start = self.rng.usize(..parts.len());
        let mut value = Some(!decisive);
        for (turn, &part) in parts[start..].iter().chain(&parts[..start]).enumerate() {
            let is_choice = wish.value == decisive && turn + 1 < parts.len();
            match self.value(part, if is_choice { self.part_of(wish, u64::MAX) } else { wish })? {
                Some(own) if own == decisive => return Ok(own.into()),
                Some(_) => {}
                None if wish.value == decisive => value = None,
                None => return Ok(None),
            }
        }
        Ok(value)
    }

    /// A glance at all successors comes before work on any.
    fn next(&mut self, node: NodeId, inner: NodeId, wish: Wish) -> Result<Option<bool>, Stop> {
        let here = self.cursor.mark();
        let is_shown = self.shown == Some(node) && self.cursor.number()? == 0;
        let mut steps = self.cursor.enabled().to_vec();
        let mut value = Some(false);
        for is_glance in [true, false] {
            if !is_glance {
                self.rng.shuffle(&mut steps);
            }
            let mut undecided = Vec::new();
            for (turn, &step) in steps.iter().enumerate() {
                self.cursor.return_to(here);
                let own = match self.cursor.fire(step) {
                    false => None,
                    true if is_glance => self.glance(inner)?,
                    true if self.left(wish) == 0 => return Ok(None),
                    true if wish.value && turn + 1 < steps.len() => self.value(inner, self.part_of(wish, u64::MAX))?,
                    true => self.value(inner, wish)?,
                };
                match own {
                    Some(true) => {
                        if is_shown {
                            self.run = Some((vec![step], Vec::new()));
                        }
                        return Ok(own);
                    }
                    Some(false) => {}
                    None if is_glance => undecided.push(step),
                    None if wish.value => value = None,
                    None => return Ok(None),
                }
            }
            steps = undecided;
        }
        Ok(value)
    }
}
