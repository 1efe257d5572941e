//! Where each place lives in a record of fixed length, and firing on such records.
//!
//! A record is a linear function of its marking, so firing adds a constant to a few words.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::plan::{Plan, Role};
use crate::bits::{bits_of, low_bits};
use crate::net::Effect;
use crate::{Net, PlaceId, TransitionId};

/// Some bits within one word of a record: for a place, from 1 to 63.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Field {
    pub(crate) word: u32,
    pub(crate) shift: u8,
    pub(crate) bits: u8,
}

impl Field {
    #[inline]
    pub(crate) fn most(self) -> u64 {
        low_bits(self.bits.into())
    }

    #[inline]
    pub(crate) fn read(self, record: &[u64]) -> u64 {
        record[self.word as usize] >> self.shift & self.most()
    }
}

/// How a place's count follows from a record.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Slot {
    /// The field holds the count.
    Count(Field),
    /// The place has one token if the field holds this code, and else none.
    Member(Field, u64),
    /// The count is `constant + Σ weight * count(place)` in wrapping 64-bit arithmetic, over places
    /// that are not themselves determined.
    Determined { constant: u64, terms: Vec<(PlaceId, i64)> },
}

/// Some places' tokens in all: `constant + Σ weight * count(place)`, over places that are not determined.
#[derive(Default)]
pub(crate) struct Sum {
    /// Its lowest 64 bits.
    pub(crate) constant: u64,
    pub(crate) weights: BTreeMap<PlaceId, i128>,
}

/// What a firing does to one word: `(word & keep) + add`, wrapping.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Change {
    pub(crate) word: u32,
    pub(crate) keep: u64,
    pub(crate) add: u64,
}

/// The successor does not fit if, before the firing, `field` holds `least` or more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Overflow {
    pub(crate) field: Field,
    pub(crate) least: u64,
}

/// The effect of an enabled transition on a record. Its guards are the net's, on the counts.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Rule {
    /// At most one a word, and none if the transition changes nothing.
    pub(crate) changes: Vec<Change>,
    pub(crate) overflows: Vec<Overflow>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layout {
    /// The length of a record, at least 1.
    pub(crate) bits: usize,
    /// By place.
    pub(crate) slots: Vec<Slot>,
    /// By place: no reachable marking that fits has more tokens there.
    pub(crate) ceilings: Vec<u64>,
    /// By transition.
    pub(crate) rules: Vec<Rule>,
}

impl Layout {
    pub(super) fn new(net: &Net, plan: &Plan) -> Self {
        let own = plan.roles.iter().map(|role| if let Role::Count { bits } = *role { bits } else { 0 });
        let shared = plan.groups.iter().map(|group| bits_of(group.last_code));
        let (fields, bits) = pack(&own.chain(shared).collect::<Vec<_>>());
        let (own, shared) = fields.split_at(plan.roles.len());
        let slots = plan.roles.iter().zip(own).map(|(role, &field)| match *role {
            Role::Count { .. } => Slot::Count(field),
            Role::Member { group, code } => Slot::Member(shared[group], code),
            Role::Determined { constant, ref terms } => {
                Slot::Determined { constant: constant as u64, terms: terms.clone() }
            }
        });
        let ceilings = net.place_ids().map(|place| plan.ceiling(place) as u64).collect();
        let rules = net.transition_ids().map(|transition| rule(net, plan, (own, shared), transition)).collect();
        Self { bits, slots: slots.collect(), ceilings, rules }
    }

    #[inline]
    pub(crate) fn words(&self) -> usize {
        self.bits.div_ceil(64)
    }

    pub(crate) fn encode(&self, marking: &[u64], batch: &mut Vec<u64>) -> bool {
        let start = batch.len();
        batch.resize(start + self.words(), 0);
        let record = &mut batch[start..];
        let fits = marking.iter().enumerate().filter(|&(_, &tokens)| tokens > 0).all(|(place, &tokens)| {
            let (field, value, fits) = match self.slots[place] {
                Slot::Count(field) => (field, tokens, tokens <= field.most()),
                Slot::Member(field, code) => (field, code, tokens == 1 && field.read(record) == 0),
                Slot::Determined { .. } => return tokens <= self.ceilings[place],
            };
            record[field.word as usize] |= value << field.shift;
            fits
        });
        if !fits {
            batch.truncate(start);
        }
        fits
    }

    /// In a sum of many places, most of what the determined ones add cancels.
    pub(crate) fn sum(&self, places: impl IntoIterator<Item = PlaceId>) -> Sum {
        let mut sum = Sum::default();
        for place in places {
            let (constant, terms) = match &self.slots[place.index()] {
                Slot::Determined { constant, terms } => (*constant, &terms[..]),
                _ => (0, &[(place, 1)][..]),
            };
            sum.constant = sum.constant.wrapping_add(constant);
            terms.iter().for_each(|&(stored, weight)| *sum.weights.entry(stored).or_default() += i128::from(weight));
        }
        sum
    }

    /// The tokens in one place.
    pub(crate) fn count(&self, record: &[u64], place: PlaceId) -> u64 {
        match &self.slots[place.index()] {
            Slot::Count(field) => field.read(record),
            Slot::Member(field, code) => u64::from(field.read(record) == *code),
            Slot::Determined { constant, terms } => terms.iter().fold(*constant, |sum, &(other, weight)| {
                sum.wrapping_add(self.count(record, other).wrapping_mul(weight as u64))
            }),
        }
    }

    pub(crate) fn decode(&self, record: &[u64], marking: &mut [u64]) {
        for (slot, tokens) in self.slots.iter().zip(&mut *marking) {
            match *slot {
                Slot::Count(field) => *tokens = field.read(record),
                Slot::Member(field, code) => *tokens = u64::from(field.read(record) == code),
                Slot::Determined { .. } => {}
            }
        }
        for (place, slot) in self.slots.iter().enumerate() {
            if let Slot::Determined { constant, terms } = slot {
                marking[place] = terms.iter().fold(*constant, |sum, &(other, weight)| {
                    sum.wrapping_add(marking[other.index()].wrapping_mul(weight as u64))
                });
            }
        }
    }

    /// Appends the successor of `record` by an enabled transition, or returns `false` if it does
    /// not fit.
    #[inline]
    pub(crate) fn fire(&self, record: &[u64], transition: TransitionId, batch: &mut Vec<u64>) -> bool {
        let Rule { changes, overflows } = &self.rules[transition.index()];
        if overflows.iter().any(|overflow| overflow.field.read(record) >= overflow.least) {
            return false;
        }
        let start = batch.len();
        batch.extend_from_slice(record);
        for change in changes {
            let word = &mut batch[start + change.word as usize];
            *word = (*word & change.keep).wrapping_add(change.add);
        }
        true
    }
}

/// Puts fields of the given widths into words, the widest first, each in the first word with room.
/// Returns them with the bits used.
fn pack(widths: &[u32]) -> (Vec<Field>, usize) {
    let mut order: Vec<usize> = (0..widths.len()).filter(|&index| widths[index] > 0).collect();
    order.sort_by_key(|&index| Reverse(widths[index]));
    let (mut fields, mut used) = (vec![Field::default(); widths.len()], vec![0]);
    for alike in order.chunk_by(|&one, &other| widths[one] == widths[other]) {
        let bits = widths[alike[0]];
        let mut word = 0;
        for &index in alike {
            while used[word] + bits > u64::BITS {
                word += 1;
                used.resize(used.len().max(word + 1), 0);
            }
            fields[index] = Field { word: word as u32, shift: used[word] as u8, bits: bits as u8 };
            used[word] += bits;
        }
    }
    (fields, 64 * (used.len() - 1) + used[used.len() - 1].max(1) as usize)
}

fn rule(net: &Net, plan: &Plan, (own, shared): (&[Field], &[Field]), transition: TransitionId) -> Rule {
    let mut rule = Rule::default();
    let mut change = |field: Field, keep: u64, add: u64| {
        rule.changes.push(Change { word: field.word, keep, add: add << field.shift });
    };
    let mut gains = Vec::new();
    for touch in net.touches(transition) {
        let place = touch.place.index();
        let field = own[touch.place.index()];
        match (&plan.roles[place], touch.effect()) {
            (Role::Count { .. }, Effect::Add(tokens)) => {
                change(field, u64::MAX, tokens as u64);
                if tokens > 0 && plan.bounds[place] > field.most() {
                    rule.overflows.push(Overflow { field, least: (field.most() + 1).saturating_sub(tokens as u64) });
                }
            }
            (Role::Count { .. }, Effect::Set(tokens)) => {
                change(field, !(field.most() << field.shift), tokens);
                if tokens > field.most() {
                    rule.overflows.push(Overflow { field, least: 0 });
                }
            }
            (&Role::Member { group, code }, Effect::Add(tokens)) => {
                change(shared[group], u64::MAX, code.wrapping_mul(tokens as u64));
                gains.push((group, i128::from(tokens)));
            }
            (Role::Member { .. }, Effect::Set(_)) => unreachable!("a place with a reset arc joins no group"),
            (Role::Determined { .. }, _) => {}
        }
    }
    // A group holds at most one token, so it can gain one only while it is empty.
    gains.sort_unstable();
    for members in gains.chunk_by(|one, other| one.0 == other.0) {
        let (group, gain) = (members[0].0, members.iter().map(|&(_, tokens)| tokens).sum::<i128>());
        if gain > 0 && !plan.groups[group].proven {
            rule.overflows.push(Overflow { field: shared[group], least: u64::from(gain == 1) });
        }
    }
    rule.changes.sort_by_key(|change| change.word);
    rule.changes.dedup_by(|next, first| {
        let same = next.word == first.word;
        if same {
            first.keep &= next.keep;
            first.add = first.add.wrapping_add(next.add);
        }
        same
    });
    rule.changes.retain(|change| (change.keep, change.add) != (u64::MAX, 0));
    rule
}
