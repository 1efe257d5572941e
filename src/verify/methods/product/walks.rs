//! Walks through the product. They store no marking, and prove nothing, but find most accepted runs.
//!
//! A walk knows all states that the automaton can be in, which settles a dead marking and a prefix at
//! once. It follows one of them, the *focus*, to gather marks and to choose steps by. If the focus has
//! no edge to take, another state becomes the focus.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::position::{Outcome, Position, Product};
use crate::meter::Meter;
use crate::net::MAX_TOKENS;
use crate::verify::ltl::{Edge, LassoChecker};
use crate::verify::methods::guide::Guide;
use crate::verify::methods::walks::{LONGEST, best, rank};
use crate::verify::shorten::Fingerprint;
use crate::{Stop, TransitionId};

/// How many of its states a walk remembers, which keeps the table in the processor's cache.
const MEMORY: usize = 1 << 15;
/// The longest loop that is looked for among the last steps of a walk, in case that it adds tokens.
const LONGEST_PUMP: usize = 128;

/// How a walk chooses. No one setting suits all nets, so each walk draws its own.
#[derive(Clone, Copy)]
struct Style {
    /// Orders the transitions. Always to take the first keeps to a small part of the net, and soon closes a loop.
    salt: u64,
    /// Among how many random transitions it takes the first.
    draws: usize,
    /// One step in so many is random.
    noise: u32,
    /// How many steps it may take back, for one that suits the automaton better.
    retries: usize,
    /// Whether it works backwards from the atoms that the focus waits for.
    is_guided: bool,
    /// Orders the automaton's components and edges.
    course: u64,
    /// How much longer than the shortest its way to acceptance may be.
    detour: u32,
}

struct Walks<'a> {
    product: Product<'a>,
    position: Position<'a>,
    guide: Guide<'a>,
    checker: Option<LassoChecker<'a>>,
    rng: fastrand::Rng,
    ranks: Vec<u32>,
    sequence: Vec<TransitionId>,
    print: Fingerprint,
    /// For each marking and focus, after how many steps it was first met.
    seen: FxHashMap<(u64, usize), usize>,
    /// The counts that the last step changed, as they were.
    before: Vec<(usize, u64)>,
}

/// Walks until it finds an accepted run, or `meter` stops it. With `may_pump`, a loop may add tokens.
pub(super) fn run(product: Product, may_pump: bool, seed: u64, meter: &mut Meter) -> Result<Outcome, Stop> {
    let mut walks = Walks {
        product,
        position: Position::new(&product, meter.budget())?,
        guide: Guide::new(product.touching),
        checker: None,
        rng: fastrand::Rng::with_seed(seed),
        ranks: vec![0; product.net.transitions().len().clamp(1, 256)],
        sequence: Vec::new(),
        print: Fingerprint(0),
        seen: FxHashMap::default(),
        before: Vec::new(),
    };
    let initial = product.net.initial_marking();
    // Starting a walk costs about the size of the net, so none is much shorter than that.
    let shortest = 64 + initial.len() / 4;
    let mut round = 0usize;
    loop {
        round += 1;
        meter.spend(initial.len() + walks.ranks.len())?;
        initial.iter().enumerate().for_each(|(place, &tokens)| walks.position.set(place, tokens));
        // Each length gets an equal share of the time.
        let length = (shortest << (2 * (round.trailing_zeros() / 2).min(10))).min(LONGEST);
        if let Some(found) = walks.walk(length, meter)? {
            return Ok(found);
        } else if may_pump && let Some(found) = walks.pump(meter)? {
            return Ok(found);
        }
    }
}

impl Style {
    fn new(rng: &mut fastrand::Rng) -> Self {
        Self {
            salt: rng.u64(..),
            draws: if rng.u8(..3) > 0 { usize::MAX } else { 1 << rng.u32(..4) },
            noise: 1 << rng.u32(2..20),
            retries: (1 << rng.u32(..6)) - 1,
            is_guided: rng.bool(),
            course: rng.u64(..),
            detour: 1 << rng.u32(..3),
        }
    }
}

impl Walks<'_> {
    fn walk(&mut self, length: usize, meter: &mut Meter) -> Result<Option<Outcome>, Stop> {
        let Product { automaton, takes_prefix, .. } = self.product;
        let mut style = Style::new(&mut self.rng);
        self.ranks.fill_with(|| self.rng.u32(..));
        self.sequence.clear();
        self.seen.clear();
        let mut states = vec![0];
        let mut next = Vec::new();
        let mut focus = 0;
        // For each mark, after how many steps it was last gathered; and those not gathered since all were.
        let mut gathered = [0; 64];
        let mut missing = automaton.all_marks;
        let mut check_due = 0;
        while self.sequence.len() < length {
            let steps = self.sequence.len();
            let valuation = self.position.valuation();
            if self.position.walker.enabled().is_empty() {
                let is_accepted = automaton.accepts_at_rest(&states, valuation);
                return Ok(is_accepted.then(|| Outcome::Lasso((self.sequence.clone(), Vec::new()))));
            }
            if self.seen.len() == MEMORY {
                self.seen.clear();
            }
            let start = *self.seen.entry((self.print.0, focus)).or_insert(steps);
            if start < steps {
                if steps >= check_due && bits(automaton.all_marks).all(|mark| gathered[mark] > start) {
                    if let Some(found) = self.confirm(start, meter)? {
                        return Ok(Some(found));
                    }
                    // An unfair loop. Checking again only when the walk has doubled keeps the checks cheap.
                    check_due = 2 * steps;
                }
                style.salt = self.rng.u64(..);
            }
            let open = |state: usize| automaton.states[state].edges.iter().filter(|edge| edge.label.allows(valuation));
            next.clear();
            next.extend(states.iter().flat_map(|&state| open(state)).map(|edge| edge.to));
            next.sort_unstable();
            next.dedup();
            if takes_prefix && next.iter().any(|&state| automaton.is_universal(state)) {
                return Ok(Some(Outcome::Prefix(self.sequence.clone())));
            }
            let mut edge = self.favourite(open(focus), focus, missing, style);
            if edge.is_none() {
                gathered = [0; 64];
                self.seen.clear();
                edge = self.favourite(states.iter().flat_map(|&state| open(state)), focus, missing, style);
            }
            let Some(edge) = edge else { break };
            bits(edge.marks).for_each(|mark| gathered[mark] = steps + 1);
            missing = if missing & !edge.marks == 0 { automaton.all_marks } else { missing & !edge.marks };
            focus = edge.to;
            let edges: usize = states.iter().map(|&state| automaton.states[state].edges.len()).sum();
            std::mem::swap(&mut states, &mut next);
            meter.spend(60 + 4 * edges)?;
            if !self.step(focus, missing, style, meter)? {
                break;
            }
        }
        Ok(None)
    }

    /// The edge that gets furthest from the state `from`.
    fn favourite<'e>(
        &self,
        edges: impl Iterator<Item = &'e Edge>,
        from: usize,
        missing: u64,
        style: Style,
    ) -> Option<Edge> {
        let merit = |edge: &&Edge| {
            let to = &self.product.automaton.states[edge.to];
            let detour = rank(to.component, style.course) % style.detour;
            let is_waiting = edge.to == from && edge.marks & missing == 0;
            let chance = rank(edge.to ^ (edge.label.holding ^ edge.label.failing << 7) as usize, style.course);
            (!is_waiting, Reverse(to.distance + detour as usize), (edge.marks & missing).count_ones(), chance)
        };
        edges.max_by_key(merit).copied()
    }

    /// Fires a transition, if it can one after which `focus` has an edge to take. Says whether it fired any.
    fn step(&mut self, focus: usize, missing: u64, style: Style, meter: &mut Meter) -> Result<bool, Stop> {
        let Product { net, known, automaton, .. } = self.product;
        let edges = &automaton.states[focus].edges;
        let aim = self.favourite(edges.iter(), focus, missing, style).expect("each state has an edge").label;
        let unmet = aim.unmet(self.position.valuation());
        let mut refused = Vec::new();
        loop {
            let Position { walker, evaluator, literals, .. } = &self.position;
            let enabled = walker.enabled();
            let is_random = self.rng.u32(..style.noise) == 0;
            let guided =
                bits(unmet).next().filter(|_| style.is_guided && !is_random && refused.is_empty()).and_then(|atom| {
                    let gate = literals[atom][(aim.holding >> atom & 1) as usize];
                    self.guide.towards(gate, evaluator, known, &self.ranks, &mut self.rng)
                });
            let draws = if is_random { 1 } else { style.draws };
            let merit = |choice: TransitionId| {
                Some(if refused.contains(&choice) { 0 } else { rank(choice.index(), style.salt) })
            };
            let step = guided.or_else(|| best(enabled, draws, &mut self.rng, merit)).expect("the marking is not dead");
            let is_last = refused.len() >= style.retries.min(enabled.len() - 1);
            let work = draws.min(enabled.len()) * (2 + refused.len() / 4) + self.guide.take_work();
            let print = self.print.0;
            self.print.step(net, walker.marking(), step);
            self.before.clear();
            for touch in net.touches(step) {
                let place = touch.place.index();
                let tokens = self.position.walker.marking()[place];
                if touch.apply(tokens) > MAX_TOKENS {
                    return Ok(false);
                }
                self.before.push((place, tokens));
                self.position.set(place, touch.apply(tokens));
            }
            meter.spend(work + 4 * self.before.len() + self.position.take_work())?;
            let valuation = self.position.valuation();
            // It keeps what it has of its aim, and does not leave the focus without an edge.
            if is_last || aim.unmet(valuation) & !unmet == 0 && edges.iter().any(|edge| edge.label.allows(valuation)) {
                self.sequence.push(step);
                return Ok(true);
            }
            self.before.iter().for_each(|&(place, tokens)| self.position.set(place, tokens));
            self.print.0 = print;
            refused.push(step);
        }
    }

    /// The lasso whose loop is all but the first `start` steps, if it is one, and fair, and accepted.
    fn confirm(&mut self, start: usize, meter: &mut Meter) -> Result<Option<Outcome>, Stop> {
        let Product { net, formula, fair, .. } = self.product;
        let checker = match &mut self.checker {
            Some(checker) => checker,
            none => none.insert(LassoChecker::new(net, formula, fair, meter.budget())?),
        };
        let (stem, cycle) = self.sequence.split_at(start);
        Ok(checker.accepts(stem, cycle, meter)?.then(|| Outcome::Lasso((stem.to_vec(), cycle.to_vec()))))
    }

    /// Tries the steps that the walk was repeating at its end, or else some of its last steps, as a loop.
    fn pump(&mut self, meter: &mut Meter) -> Result<Option<Outcome>, Stop> {
        let length = self.sequence.len();
        let longest = LONGEST_PUMP.min(length / 2);
        let repeats = |&period: &usize| {
            self.sequence[length - longest..] == self.sequence[length - longest - period..length - period]
        };
        match (1..=longest).find(repeats) {
            None if longest == 0 => Ok(None),
            period => {
                let period = period.unwrap_or_else(|| self.rng.usize(1..=longest));
                self.confirm(length - period, meter)
            }
        }
    }
}

/// The positions of the bits that are set.
fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(lowest)
    })
}
