//! The search for one run: depth first, through the vertices of one [`Path`].
//!
//! A run that is found makes all open vertices true. A strongly connected component that is left without
//! one, and without a doubt, is certainly false, whatever becomes of the rest of the search.

use super::checker::{Checker, Status, Wish};
use super::cursor::Mark;
use super::nodes::{Node, NodeId, Path};
use crate::net::circuit::ALWAYS;
use crate::verify::methods::stubborn::{self, Outcome};
use crate::verify::methods::walks::{best, rank};
use crate::{Stop, TransitionId};

/// How a search chooses. No one setting suits all nets, so each search draws its own.
struct Style {
    /// Orders the transitions. Always to take the first keeps to a small part of the net, and soon closes a loop.
    salt: u64,
    /// Among how many random transitions it takes the first; with none, it takes one that has just become enabled.
    draws: usize,
    /// One step in so many is random.
    noise: u32,
    /// If it works backwards from a condition in the goal, the ranks for that.
    ranks: Option<Vec<u32>>,
    /// The least work for a subformula that is only worth a try. It gets twice that half as often, and so on.
    pace: u64,
}

/// A vertex on the way from the first.
struct Frame {
    mark: Mark,
    /// Its position among the open vertices.
    position: u32,
    /// The step that is being tried. The first is chosen without a list of all, which most frames never need.
    step: TransitionId,
    /// Where the steps still to try start in [`Search::steps`], once they are listed.
    untried: Option<usize>,
    /// Whether it may lead to a run that the search has missed.
    is_doubtful: bool,
}

struct Search<'s, 'a> {
    checker: &'s mut Checker<'a>,
    node: NodeId,
    path: Path,
    wish: Wish,
    style: Style,
    frames: Vec<Frame>,
    steps: Vec<TransitionId>,
    /// The markings of the components that are not complete, and the position of the first of each.
    open: Vec<u32>,
    roots: Vec<u32>,
    doubtful: Vec<u32>,
    /// Whether the way is proven in all open vertices. It need not be, to show that no run exists.
    is_sure: bool,
}

/// What a step comes to.
enum Arrival {
    /// A run is found. If it ends in a loop, that starts at this frame.
    Run(Option<usize>),
    /// The marking has a frame now.
    Onward,
    Nothing,
    Doubt,
}

impl Checker<'_> {
    pub(super) fn path(&mut self, node: NodeId, path: Path, wish: Wish) -> Result<Option<bool>, Stop> {
        if let Some(value) = self.by_reachability(node, path, wish)? {
            return Ok(Some(value));
        }
        let rng = &mut self.rng;
        let style = Style {
            salt: rng.u64(..),
            draws: [0, 1, 2, 8, 64, usize::MAX][rng.usize(..6).max(if path.endless && rng.bool() { 5 } else { 0 })],
            noise: 1 << rng.u32(2..16),
            ranks: rng.bool().then(|| Vec::from_iter((0..16).map(|_| rng.u32(..)))),
            pace: 1 << rng.u32(3..14),
        };
        self.meter.spend(64)?;
        let mut search = Search {
            checker: self,
            node,
            path,
            wish,
            style,
            frames: Vec::new(),
            steps: Vec::new(),
            open: Vec::new(),
            roots: Vec::new(),
            doubtful: Vec::new(),
            is_sure: true,
        };
        let value = search.run()?;
        let Search { open, doubtful, .. } = search;
        let status = value.map_or(Status::UNKNOWN, Status::proven);
        open.into_iter().try_for_each(|marking| self.set_status(node, marking, status))?;
        doubtful.into_iter().try_for_each(|marking| self.set_status(node, marking, Status::UNKNOWN))?;
        Ok(value)
    }

    /// Now and then asks the methods for reachability whether what the goal needs is out of reach from here.
    /// They do not go through all markings, but take long to start.
    fn by_reachability(&mut self, node: NodeId, path: Path, wish: Wish) -> Result<Option<bool>, Stop> {
        let start = 16 * self.board.net.size() as u64;
        let Some(need) = self.nodes.needs[node].as_ref().filter(|_| self.left(wish) > start) else { return Ok(None) };
        let is_exact = matches!(self.nodes.all[path.way], Node::State([_, ALWAYS]))
            && matches!(self.nodes.all[path.goal], Node::State(_))
            && self.shown != Some(node);
        if wish.value && !is_exact || self.rng.u8(..if wish.value { 4 } else { 2 }) > 0 {
            return Ok(None);
        }
        let effort = self.left(wish) / 2;
        let (board, marking) = (self.board, self.cursor.marking());
        let outcome = stubborn::reach_from(board, self.known, marking, need, effort / 2, self.meter.budget())?.0;
        self.meter.spend(if let Outcome::Open = outcome { effort } else { start } as usize)?;
        Ok(match outcome {
            Outcome::Unreachable => Some(false),
            Outcome::Found(_) if is_exact => Some(true),
            _ => None,
        })
    }
}

impl Search<'_, '_> {
    fn run(&mut self) -> Result<Option<bool>, Stop> {
        let is_shown = self.checker.shown == Some(self.node) && self.checker.cursor.number()? == 0;
        let mut arrival = self.arrive()?;
        loop {
            let step = match arrival {
                Arrival::Run(start) if self.is_sure => {
                    if is_shown {
                        let mut stem = Vec::from_iter(self.frames.iter().map(|frame| frame.step));
                        let cycle = stem.split_off(start.unwrap_or(stem.len()));
                        self.checker.run = Some((stem, cycle));
                    }
                    return Ok(Some(true));
                }
                Arrival::Run(_) => return Ok(None),
                Arrival::Doubt if !self.wish.value || self.frames.is_empty() => return Ok(None),
                Arrival::Nothing if self.frames.is_empty() => return Ok(Some(false)),
                _ if self.checker.left(self.wish) == 0 => return Ok(None),
                Arrival::Onward => Some(self.frames[self.frames.len() - 1].step),
                Arrival::Nothing | Arrival::Doubt => self.next_step(matches!(arrival, Arrival::Doubt))?,
            };
            arrival = match step {
                Some(step) if self.checker.cursor.fire(step) => self.arrive()?,
                // A marking beyond the greatest count cannot be searched, so there is no proof without it.
                Some(_) => Arrival::Doubt,
                None => self.leave()?,
            };
        }
    }

    /// Looks at the marking that the cursor has come to.
    fn arrive(&mut self) -> Result<Arrival, Stop> {
        let Self { node, path, wish, .. } = *self;
        if let Some(value) = self.checker.glance(node)? {
            return Ok(if value { Arrival::Run(None) } else { Arrival::Nothing });
        }
        let marking = self.checker.cursor.number()?;
        match self.checker.status(node, marking) {
            Status::UNKNOWN => {}
            Status::DOUBTFUL => return Ok(Arrival::Doubt),
            status @ Status(position) => {
                return Ok(match status.value() {
                    Some(true) => Arrival::Run(None),
                    Some(false) => Arrival::Nothing,
                    // Without a loop so far, the open vertices are the frames.
                    None if path.endless => Arrival::Run(Some(position as usize)),
                    None => {
                        while self.roots.pop_if(|root| *root > position).is_some() {}
                        Arrival::Nothing
                    }
                });
            }
        }
        let goal = self.ask(path.goal, !wish.value)?;
        if goal == Some(true) {
            return Ok(Arrival::Run(None));
        } else if goal.is_none() && !wish.value {
            return Ok(Arrival::Doubt);
        }
        let way = self.ask(path.way, wish.value)?;
        let step = if way.unwrap_or(!wish.value) { self.first_step()? } else { None };
        self.is_sure &= way.is_some() || wish.value;
        let Some(step) = step else {
            let is_dead = way.unwrap_or(!wish.value);
            return if is_dead && path.endless {
                Ok(Arrival::Run(None))
            } else if goal.is_some() && (is_dead || way.is_some()) {
                self.checker.set_status(node, marking, Status::proven(false)).map(|()| Arrival::Nothing)
            } else {
                self.doubtful.push(marking);
                self.checker.set_status(node, marking, Status::DOUBTFUL).map(|()| Arrival::Doubt)
            };
        };
        let position = u32::try_from(self.open.len()).ok().filter(|&own| own < Status::DOUBTFUL.0);
        let position = position.ok_or(Stop::MaxMarkings)?;
        self.checker.set_status(node, marking, Status(position))?;
        self.open.push(marking);
        self.roots.push(position);
        let mark = self.checker.cursor.mark();
        self.frames.push(Frame { mark, position, step, untried: None, is_doubtful: goal.is_none() });
        Ok(Arrival::Onward)
    }

    /// The value of the way or the goal. Unless the search `needs` it, it is only worth a try.
    fn ask(&mut self, part: NodeId, needs: bool) -> Result<Option<bool>, Stop> {
        let checker = &mut *self.checker;
        if let Some(value) = checker.glance(part)? {
            return Ok(Some(value));
        }
        let is_special = self.frames.is_empty() && checker.rng.bool() || checker.cursor.enabled().is_empty();
        let most = if is_special { u64::MAX } else { self.style.pace << checker.rng.u32(..).trailing_zeros() };
        checker.value(part, if needs { self.wish } else { checker.part_of(self.wish, most) })
    }

    /// The step to try first, unless the marking is dead.
    fn first_step(&mut self) -> Result<Option<TransitionId>, Stop> {
        let Checker { cursor, guide, nodes, known, rng, meter, .. } = &mut *self.checker;
        let Style { salt, draws, noise, .. } = self.style;
        let is_random = rng.u32(..noise) == 0;
        if let Some(ranks) = self.style.ranks.as_ref().filter(|_| !is_random)
            && let Some(gate) = nodes.aim(self.path.goal, true, &cursor.evaluator, salt)
        {
            let guided = guide.towards(gate, &cursor.evaluator, known, ranks, rng);
            meter.spend(nodes.all.len() + guide.take_work())?;
            if guided.is_some() {
                return Ok(guided);
            }
            self.style.ranks = None;
        }
        let enabled = cursor.enabled();
        let draws = if is_random { 1 } else { draws };
        meter.spend(20 + 2 * draws.min(enabled.len()))?;
        Ok(match draws {
            0 => enabled.iter().rev().nth(rng.usize(..enabled.len().clamp(1, 2))).copied(),
            _ => best(enabled, draws, rng, |choice| Some(rank(choice.index(), salt))),
        })
    }

    /// Goes back to the last frame, whose step has led to no run, and gives its next.
    fn next_step(&mut self, is_doubtful: bool) -> Result<Option<TransitionId>, Stop> {
        let Checker { cursor, rng, meter, .. } = &mut *self.checker;
        let frame = self.frames.last_mut().expect("the step was from a frame");
        frame.is_doubtful |= is_doubtful;
        cursor.return_to(frame.mark);
        let is_listed = frame.untried.is_some();
        let start = *frame.untried.get_or_insert(self.steps.len());
        if !is_listed {
            self.steps.extend(cursor.enabled().iter().filter(|&&step| step != frame.step));
            meter.spend(self.steps.len() - start)?;
        }
        Ok((start < self.steps.len()).then(|| {
            frame.step = self.steps.swap_remove(rng.usize(start..self.steps.len()));
            frame.step
        }))
    }

    /// Takes off the last frame, whose steps are all tried.
    fn leave(&mut self) -> Result<Arrival, Stop> {
        let Frame { position, is_doubtful, .. } = self.frames.pop().expect("its steps were just tried");
        self.checker.meter.spend(8)?;
        if self.roots.pop_if(|root| *root == position).is_some() {
            // Doubts travel to the frames before, so the first of a component has those of all.
            let status = if is_doubtful { Status::DOUBTFUL } else { Status::proven(false) };
            for marking in self.open.drain(position as usize..) {
                self.doubtful.extend(is_doubtful.then_some(marking));
                self.checker.set_status(self.node, marking, status)?;
            }
        }
        Ok(if is_doubtful { Arrival::Doubt } else { Arrival::Nothing })
    }
}
