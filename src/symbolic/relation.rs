//! Sets of transitions as tries of their guards and effects.
//!
//! A transition is a list of actions, one for each level that it touches. Transitions that begin
//! alike share a branch and those that end alike share a node, so a whole set fires in one descent,
//! while the trie is never larger than the arcs. What an action does to a local state is worked out
//! when that state is first met.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::active::ActivePart;
use super::levels::{Level, Levels};
use crate::meter::Meter;
use crate::net::{Effect, Touch};
use crate::{PlaceId, Stop, TransitionId};

pub(super) type Relation = u32;
/// Changes nothing, on all the levels that are left.
pub(super) const IDENTITY: Relation = 0;
/// The action that allows every state and leaves it.
const PASS: u32 = 0;

/// What a relation is for. Each use has its own relations, so that their numbers can tag a cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Use {
    /// Firing that may find new local states.
    Explore,
    Forward,
    Backward,
    /// Only the guards, with a path for each transition even where two are alike.
    Guards,
}

/// An action on a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    level: u32,
    action: u32,
}

/// One way on from a local state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Move {
    pub(super) to: u32,
    pub(super) then: Relation,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Fork {
    level: u32,
    purpose: Use,
    /// Each an action, and what follows it.
    branches: Vec<(u32, Relation)>,
}

/// A fork with more branches than this gets a [`Triggers`]. Trying so few is as quick as a look-up.
const FEW_BRANCHES: usize = 6;

type Branches = SmallVec<[(u32, Relation); FEW_BRANCHES]>;

/// Which branches of a wide fork a local state may allow. A branch with a guard that fails in the
/// initial marking needs a look only where that place has changed.
#[derive(Default)]
struct Triggers {
    always: Vec<u32>,
    on_change: FxHashMap<PlaceId, Vec<u32>>,
}

/// A range of [`Relations::moves`].
type Row = (u32, u32);
const UNKNOWN: Row = (u32::MAX, 0);

pub(super) struct Relations {
    actions: Vec<Vec<Touch>>,
    action_numbers: FxHashMap<Vec<Touch>, u32>,
    forks: Vec<Fork>,
    fork_numbers: FxHashMap<Fork, Relation>,
    triggers: FxHashMap<Relation, Triggers>,
    /// For each relation, its level, and its row for each local state.
    rows: Vec<(u32, Vec<Row>)>,
    pub(super) moves: Vec<Move>,
    /// The steps spent on working out rows that no meter has counted yet.
    work: usize,
}

impl Relations {
    pub(super) fn new() -> Self {
        Self {
            actions: vec![Vec::new()],
            action_numbers: FxHashMap::default(),
            forks: vec![Fork { level: u32::MAX, purpose: Use::Guards, branches: Vec::new() }],
            fork_numbers: FxHashMap::default(),
            triggers: FxHashMap::default(),
            rows: vec![(u32::MAX, Vec::new())],
            moves: Vec::new(),
            work: 0,
        }
    }

    #[inline]
    pub(super) fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    /// Whether the moves are about to outgrow the 32 bits that a row has for their positions.
    pub(super) fn is_nearly_full(&self) -> bool {
        self.moves.len() > u32::MAX as usize / 8 * 7
    }

    /// The first level that a relation touches.
    #[inline]
    pub(super) fn level(&self, relation: Relation) -> usize {
        self.rows[relation as usize].0 as usize
    }

    /// Relations that together are `transitions`: [`IDENTITY`] for those that touch no level, and
    /// one for the rest.
    pub(super) fn of(
        &mut self,
        (active, levels): (&ActivePart, &Levels),
        transitions: &[TransitionId],
        purpose: Use,
        meter: &mut Meter,
    ) -> Result<Vec<Relation>, Stop> {
        let rules = self.rules((active, levels), transitions, purpose, meter)?;
        self.trie(&rules, 0, purpose, meter)
    }

    /// For each level, the relation of the transitions that start there, if there are any.
    pub(super) fn by_level(
        &mut self,
        (active, levels): (&ActivePart, &Levels),
        purpose: Use,
        meter: &mut Meter,
    ) -> Result<Vec<Option<Relation>>, Stop> {
        let counts = |&transition: &TransitionId| {
            purpose == Use::Guards || active.touches(transition).any(|touch| touch.effect() != Effect::Add(0))
        };
        let transitions: Vec<_> = active.transitions.iter().copied().filter(counts).collect();
        let mut rules = self.rules((active, levels), &transitions, purpose, meter)?;
        rules.retain(|rule| !rule.is_empty());
        let mut relations = vec![None; levels.len()];
        for alike in rules.chunk_by(|left, right| left[0].level == right[0].level) {
            relations[alike[0][0].level as usize] = self.trie(alike, 0, purpose, meter)?.pop();
        }
        Ok(relations)
    }

    /// The steps of each transition, sorted.
    fn rules(
        &mut self,
        (active, levels): (&ActivePart, &Levels),
        transitions: &[TransitionId],
        purpose: Use,
        meter: &mut Meter,
    ) -> Result<Vec<Vec<Step>>, Stop> {
        let mut rules = Vec::with_capacity(transitions.len());
        let mut touches = Vec::new();
        for &transition in transitions.iter().filter(|wanted| active.transitions.binary_search(wanted).is_ok()) {
            touches.clear();
            touches.extend(active.touches(transition).copied());
            meter.spend(4 * touches.len())?;
            if purpose == Use::Guards {
                touches.retain(|touch| touch.low > 0 || touch.high < u64::MAX);
                touches.iter_mut().for_each(Touch::keep_only_guard);
            }
            let level = |touch: &Touch| levels.level_of(touch.place).unwrap_or(0) as u32;
            touches.sort_by_key(level);
            let steps = touches.chunk_by(|left, right| level(left) == level(right));
            rules.push(steps.map(|action| Step { level: level(&action[0]), action: self.action(action) }).collect());
        }
        rules.sort_unstable();
        if purpose != Use::Guards {
            rules.dedup();
        }
        Ok(rules)
    }

    fn action(&mut self, touches: &[Touch]) -> u32 {
        self.action_numbers.get(touches).copied().unwrap_or_else(|| {
            self.action_numbers.insert(touches.to_vec(), self.actions.len() as u32);
            self.actions.push(touches.to_vec());
            self.actions.len() as u32 - 1
        })
    }

    /// The relations for what is left of sorted `rules` after the `depth` steps that they share.
    fn trie(
        &mut self,
        rules: &[Vec<Step>],
        depth: usize,
        purpose: Use,
        meter: &mut Meter,
    ) -> Result<Vec<Relation>, Stop> {
        meter.spend(8 + rules.len())?;
        let (ended, rest) = rules.split_at(rules.partition_point(|rule| rule.len() == depth));
        let mut lower = None;
        for on_level in rest.chunk_by(|left, right| left[depth].level == right[depth].level).rev() {
            let mut branches = Vec::new();
            for alike in on_level.chunk_by(|left, right| left[depth] == right[depth]) {
                let action = alike[0][depth].action;
                branches.extend(self.trie(alike, depth + 1, purpose, meter)?.into_iter().map(|then| (action, then)));
            }
            branches.extend(lower.map(|then| (PASS, then)));
            let fork = Fork { level: on_level[0][depth].level, purpose, branches };
            lower = Some(*self.fork_numbers.entry(fork).or_insert_with_key(|fork| {
                self.rows.push((fork.level, Vec::new()));
                self.forks.push(fork.clone());
                self.forks.len() as Relation - 1
            }));
        }
        Ok(ended.iter().map(|_| IDENTITY).chain(lower).collect())
    }

    /// The positions in [`Relations::moves`] of the ways on from `state`, on the relation's level.
    /// Those that stay in the state come first.
    #[inline]
    pub(super) fn row(&mut self, levels: &mut Levels, relation: Relation, state: u32) -> std::ops::Range<usize> {
        let (start, end) = match self.rows[relation as usize].1.get(state as usize) {
            Some(&row) if row != UNKNOWN => row,
            _ => self.work_out(levels, relation, state),
        };
        start as usize..end as usize
    }

    #[cold]
    fn work_out(&mut self, levels: &mut Levels, relation: Relation, state: u32) -> Row {
        if self.forks[relation as usize].purpose == Use::Backward {
            let mut rows = vec![Vec::new(); levels.levels[self.level(relation)].size()];
            for from in 0..rows.len() as u32 {
                for Move { to, then } in self.moves_from(levels, relation, from) {
                    rows[to as usize].push(Move { to: from, then });
                }
            }
            rows.into_iter().enumerate().for_each(|(state, moves)| self.store(relation, state as u32, moves));
        } else {
            let moves = self.moves_from(levels, relation, state);
            self.store(relation, state, moves);
        }
        self.rows[relation as usize].1[state as usize]
    }

    /// Each action of `relation` that a state of its `level` allows, with what follows it.
    pub(super) fn allowed(&mut self, level: &Level, relation: Relation, state: u32) -> Vec<(&[Touch], Relation)> {
        let branches = self.candidates(level, relation, state).into_iter();
        let actions = branches.map(|(action, then)| (&self.actions[action as usize][..], then));
        actions.filter(|(touches, _)| level.allows(state, touches)).collect()
    }

    /// The branches of `relation` that a state of its `level` may allow.
    fn candidates(&mut self, level: &Level, relation: Relation, state: u32) -> Branches {
        let fork = &self.forks[relation as usize];
        let mut branches = Branches::new();
        if fork.branches.len() <= FEW_BRANCHES {
            branches.extend_from_slice(&fork.branches);
        } else {
            let triggers = self.triggers.entry(relation).or_insert_with(|| {
                let mut triggers = Triggers::default();
                for (index, &(action, _)) in fork.branches.iter().enumerate() {
                    let failing = self.actions[action as usize]
                        .iter()
                        .filter(|touch| !touch.allows(level.tokens_on(0, touch.place)));
                    let place = failing
                        .map(|touch| touch.place)
                        .min_by_key(|place| triggers.on_change.get(place).map_or(0, Vec::len));
                    place
                        .map_or(&mut triggers.always, |place| triggers.on_change.entry(place).or_default())
                        .push(index as u32);
                }
                triggers
            });
            let woken = level.changes(state).iter().filter_map(|change| triggers.on_change.get(&change.0));
            branches.extend(woken.flatten().chain(&triggers.always).map(|&index| fork.branches[index as usize]));
        }
        branches
    }

    fn moves_from(&mut self, levels: &mut Levels, relation: Relation, state: u32) -> Vec<Move> {
        let level = &mut levels.levels[self.level(relation)];
        if level.overflow(state).is_some() {
            return Vec::new();
        }
        let branches = self.candidates(level, relation, state);
        let fork = &self.forks[relation as usize];
        let tried = branches.len();
        let length = level.changes(state).len();
        let follow = |(action, then): (u32, Relation)| {
            let touches = &self.actions[action as usize];
            let to = match fork.purpose {
                _ if !level.allows(state, touches) => None,
                Use::Guards => Some(state),
                Use::Explore => Some(level.number(level.after(state, touches))),
                Use::Forward | Use::Backward => level.find(&level.after(state, touches)),
            };
            Some(Move { to: to?, then })
        };
        let moves: Vec<Move> = branches.into_iter().filter_map(follow).collect();
        self.work += tried / 2 + moves.len() * (6 + length / 4);
        moves
    }

    fn store(&mut self, relation: Relation, state: u32, mut moves: Vec<Move>) {
        moves.sort_unstable_by_key(|way| (way.to != state, *way));
        let rows = &mut self.rows[relation as usize].1;
        self.work += (state as usize).saturating_sub(rows.len()) / 4;
        rows.resize(rows.len().max(state as usize + 1), UNKNOWN);
        let end = u32::try_from(self.moves.len() + moves.len()).expect("a search stops before its moves are so many");
        rows[state as usize] = (self.moves.len() as u32, end);
        self.moves.extend(moves);
    }
}
