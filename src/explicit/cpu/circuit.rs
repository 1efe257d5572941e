//! A net's guards as a Boolean circuit over the bits of a record.
//!
//! The circuit is run on 512 records at once, one in each bit of a wire, so a gate costs a record
//! a fraction of a cycle. It decodes shared fields, adds up determined places, compares counts
//! with guards, and sums the tokens.

use rustc_hash::FxHashMap;

use crate::bits::bits_of;
use crate::explicit::commuting::Commuting;
use crate::explicit::encoding::layout::{Field, Layout, Slot};
use crate::{Net, PlaceId};

/// A wire's number, and in the lowest bit whether it is negated. Wire 0 is false; then come the
/// bits of the record's words; then the gates' outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Signal(u32);

impl Signal {
    const FALSE: Self = Self(0);
    const TRUE: Self = Self(1);

    #[inline(always)]
    pub(super) fn wire(self) -> usize {
        self.0 as usize / 2
    }

    /// All ones if it is negated.
    #[inline(always)]
    pub(super) fn flip(self) -> u64 {
        u64::from(self.0 & 1).wrapping_neg()
    }

    fn of_wire(wire: usize) -> Self {
        Self(2 * wire as u32)
    }

    fn move_to(&mut self, wire: usize) {
        self.0 = Self::of_wire(wire).0 | self.0 & 1;
    }
}

impl std::ops::Not for Signal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Gate {
    And(Signal, Signal),
    Majority(Signal, Signal, Signal),
    Parity(Signal, Signal, Signal),
}

impl Gate {
    fn inputs(&mut self) -> impl Iterator<Item = &mut Signal> {
        match self {
            Self::And(a, b) => [a, b].into_iter().chain(None),
            Self::Majority(a, b, c) | Self::Parity(a, b, c) => [a, b].into_iter().chain(Some(c)),
        }
    }
}

/// A number's bits, the lowest first.
pub(super) type Number = Vec<Signal>;

/// A transition that may be enabled.
pub(super) struct Trigger {
    /// It is enabled where these hold, and those in the sieve.
    pub(super) guards: Box<[Signal]>,
    /// Its successor does not fit where any of these holds.
    pub(super) overflows: Box<[Signal]>,
    /// The [`Commuting`] flags that it raises on the markings that it caused.
    pub(super) raises: Box<[u32]>,
    /// It commutes with a marking's cause unless one of these flags is up and its signal false.
    pub(super) heeds: Box<[(u32, Signal)]>,
}

pub(super) struct Circuit {
    /// The first wire after the record's bits.
    pub(super) inputs: usize,
    pub(super) wires: usize,
    /// Each with the wire that it sets.
    pub(super) gates: Vec<(u32, Gate)>,
    /// For each trigger: its transition, and two guards. They lie close together, since in a large net
    /// most triggers need no further look.
    pub(super) sieve: Vec<(u32, [Signal; 2])>,
    /// The last transition first.
    pub(super) triggers: Vec<Trigger>,
    pub(super) flags: usize,
    /// The places that may pass the initial marking's largest count, each with its ceiling, the
    /// highest first.
    pub(super) counts: Vec<(u64, Number)>,
    /// The sum of all tokens, unless no firing raises it.
    pub(super) total: Option<Number>,
}

impl Circuit {
    pub(super) fn new(net: &Net, layout: &Layout) -> Self {
        let inputs = 1 + 64 * layout.words();
        let counts = vec![None; net.places().len()];
        let mut builder = Builder { layout, inputs, gates: Vec::new(), known: FxHashMap::default(), counts };
        let (mut sieve, mut triggers) = (Vec::new(), Vec::new());
        let commuting = Commuting::new(net);
        for transition in net.transition_ids().rev() {
            let mut guards = Vec::new();
            for touch in net.touches(transition).iter().filter(|touch| touch.low > 0 || touch.high < u64::MAX) {
                let count = builder.count(touch.place);
                let initial = net.place(touch.place).initial;
                guards.push((initial < touch.low, builder.at_least(&count, touch.low.into())));
                guards.push((initial > touch.high, !builder.at_least(&count, u128::from(touch.high) + 1)));
            }
            // The last go in the sieve. Those that fail at first are likely to fail often.
            guards.sort_by_key(|&(fails, _)| fails);
            let mut guards: Vec<_> = guards.into_iter().map(|(_, guard)| guard).collect();
            guards.retain(|&guard| guard != Signal::TRUE);
            if !guards.contains(&Signal::FALSE) {
                let overflows = layout.rules[transition.index()].overflows.iter();
                let overflows =
                    overflows.map(|overflow| builder.at_least(&bits(overflow.field), overflow.least.into()));
                let overflows = overflows.collect();
                let heeds = commuting.heeded_by(transition).map(|(flag, place, plenty)| {
                    let count = builder.count(place);
                    (flag, builder.at_least(&count, plenty))
                });
                let heeds = heeds.collect();
                let raises = commuting.raised_by(transition).collect();
                sieve.push((transition.index() as u32, [(); 2].map(|()| guards.pop().unwrap_or(Signal::TRUE))));
                triggers.push(Trigger { guards: guards.into(), overflows, raises, heeds });
            }
        }
        let known = net.places().iter().map(|place| place.initial).max().unwrap_or(0);
        let rising = net.place_ids().map(|place| (layout.ceilings[place.index()], place));
        let mut counts: Vec<_> = rising
            .filter(|&(ceiling, _)| ceiling > known)
            .map(|(ceiling, place)| (ceiling, builder.count(place)))
            .collect();
        counts.sort_by_key(|&(ceiling, _)| std::cmp::Reverse(ceiling));
        let total = net.may_gain_tokens().then(|| builder.total(net));
        let flags = commuting.flags();
        let mut circuit = Self { inputs, wires: inputs, gates: Vec::new(), sieve, triggers, flags, counts, total };
        circuit.wire_up(builder.gates);
        circuit
    }

    /// The signals that are read once all gates have run.
    fn outputs(&mut self) -> impl Iterator<Item = &mut Signal> {
        let of_triggers = self.triggers.iter_mut().flat_map(|Trigger { guards, overflows, heeds, .. }| {
            guards.iter_mut().chain(overflows).chain(heeds.iter_mut().map(|(_, plenty)| plenty))
        });
        let numbers = self.counts.iter_mut().map(|(_, count)| count).chain(&mut self.total);
        self.sieve.iter_mut().flat_map(|(_, guards)| guards).chain(of_triggers).chain(numbers.flatten())
    }

    /// Takes `gates` that each have a wire of their own. It leaves out those that no output needs, and uses a
    /// wire again once its last reader has run, so that a large circuit stays in the cache.
    fn wire_up(&mut self, mut gates: Vec<Gate>) {
        let inputs = self.inputs;
        let mut last_reader = vec![None; inputs + gates.len()];
        last_reader[..inputs].fill(Some(usize::MAX));
        self.outputs().for_each(|signal| last_reader[signal.wire()] = Some(usize::MAX));
        for (index, gate) in gates.iter_mut().enumerate().rev() {
            if last_reader[inputs + index].is_some() {
                gate.inputs().for_each(|signal| _ = last_reader[signal.wire()].get_or_insert(index));
            }
        }
        let mut new_wires: Vec<usize> = (0..last_reader.len()).collect();
        let mut free = Vec::new();
        for (index, mut gate) in gates.into_iter().enumerate() {
            if last_reader[inputs + index].is_none() {
                continue;
            }
            for signal in gate.inputs() {
                let wire = new_wires[signal.wire()];
                free.extend(last_reader[signal.wire()].take_if(|&mut last| last == index).map(|_| wire));
                signal.move_to(wire);
            }
            new_wires[inputs + index] = free.pop().unwrap_or(self.wires);
            self.wires = self.wires.max(new_wires[inputs + index] + 1);
            self.gates.push((new_wires[inputs + index] as u32, gate));
        }
        self.outputs().for_each(|signal| signal.move_to(new_wires[signal.wire()]));
    }
}

fn bits(field: Field) -> Number {
    let first = 1 + 64 * field.word as usize + usize::from(field.shift);
    (first..first + usize::from(field.bits)).map(Signal::of_wire).collect()
}

struct Builder<'a> {
    layout: &'a Layout,
    inputs: usize,
    gates: Vec<Gate>,
    known: FxHashMap<Gate, Signal>,
    counts: Vec<Option<Number>>,
}

impl Builder<'_> {
    fn gate(&mut self, gate: Gate) -> Signal {
        *self.known.entry(gate).or_insert_with(|| {
            self.gates.push(gate);
            Signal::of_wire(self.inputs + self.gates.len() - 1)
        })
    }

    fn and(&mut self, one: Signal, other: Signal) -> Signal {
        match (one.min(other), one.max(other)) {
            (Signal::FALSE, _) => Signal::FALSE,
            (Signal::TRUE, other) => other,
            (one, other) => self.gate(Gate::And(one, other)),
        }
    }

    fn or(&mut self, one: Signal, other: Signal) -> Signal {
        !self.and(!one, !other)
    }

    fn at_least(&mut self, number: &[Signal], least: u128) -> Signal {
        if least >> number.len() != 0 {
            return Signal::FALSE;
        }
        let step =
            |lower, (index, &bit)| if least >> index & 1 == 1u128 { self.and(bit, lower) } else { self.or(bit, lower) };
        number.iter().enumerate().fold(Signal::TRUE, step)
    }

    /// Splitting in halves lets the codes of one field share most of their gates.
    fn equal(&mut self, number: &[Signal], code: u64) -> Signal {
        if let [bit] = *number {
            return if code & 1 == 1 { bit } else { !bit };
        }
        let (low, high) = number.split_at(number.len() / 2);
        let (low, high) = (self.equal(low, code), self.equal(high, code >> low.len()));
        self.and(low, high)
    }

    fn count(&mut self, place: PlaceId) -> Number {
        if let Some(count) = &self.counts[place.index()] {
            return count.clone();
        }
        let count = match &self.layout.slots[place.index()] {
            &Slot::Count(field) => bits(field),
            &Slot::Member(field, code) => vec![self.equal(&bits(field), code)],
            Slot::Determined { constant, terms } => {
                let terms = terms.iter().map(|&(other, weight)| (self.count(other), weight.into())).collect();
                // The count fits its ceiling's bits, so higher ones need not be worked out.
                self.weighted_sum(terms, (*constant).into(), bits_of(self.layout.ceilings[place.index()]))
            }
        };
        self.counts[place.index()].insert(count).clone()
    }

    fn total(&mut self, net: &Net) -> Number {
        let slots = &self.layout.slots;
        let mut weights = vec![0; slots.len()];
        self.layout
            .sum(net.place_ids())
            .weights
            .into_iter()
            .for_each(|(place, weight)| weights[place.index()] = weight);
        // The total can pass 64 bits.
        let constant = net.places().iter().zip(&weights).fold(0u128, |sum, (place, &weight)| {
            sum.wrapping_add(u128::from(place.initial).wrapping_mul((1 - weight) as u128))
        });
        // The members of a field hold one token between them, unless its code stands for none. So the
        // weight that most of them have is counted once.
        let mut members = Vec::new();
        for (place, slot) in slots.iter().enumerate() {
            if let Slot::Member(field, code) = *slot {
                members.push(((field.word, field.shift), weights[place], code, field, place));
            }
        }
        members.sort_unstable_by_key(|&(start, weight, ..)| (start, weight));
        let mut terms = Vec::new();
        for group in members.chunk_by(|one, other| one.0 == other.0) {
            let alike = group.chunk_by(|one, other| one.1 == other.1).max_by_key(|alike| alike.len());
            let (_, common, _, field, _) = alike.unwrap_or(group)[0];
            let may_be_empty = group.iter().all(|&(_, _, code, ..)| code != 0);
            terms.push((vec![self.at_least(&bits(field), may_be_empty.into())], common));
            group.iter().for_each(|&(.., place)| weights[place] -= common);
        }
        let weighted = net.place_ids().zip(weights).filter(|&(_, weight)| weight != 0);
        terms.extend(weighted.map(|(place, weight)| (self.count(place), weight)));
        let most: u128 = self.layout.ceilings.iter().copied().map(u128::from).sum();
        self.weighted_sum(terms, constant, u128::BITS - most.leading_zeros())
    }

    /// Its lowest `width` bits.
    fn weighted_sum(&mut self, terms: Vec<(Number, i128)>, mut constant: u128, width: u32) -> Number {
        let mut columns = vec![Vec::new(); width as usize];
        for (number, weight) in terms {
            for shift in (0..columns.len()).filter(|shift| weight.unsigned_abs() >> shift & 1 == 1) {
                for (column, &bit) in (shift..columns.len()).zip(&number) {
                    // -bit = !bit - 1
                    columns[column].push(if weight < 0 { !bit } else { bit });
                    constant = constant.wrapping_sub(u128::from(weight < 0) << column);
                }
            }
        }
        for (index, column) in columns.iter_mut().enumerate() {
            column.extend((constant >> index & 1 == 1).then_some(Signal::TRUE));
        }
        self.sum(columns)
    }

    /// Adds bits, each column's worth twice the last's. Carries out of the last one are dropped.
    fn sum(&mut self, mut columns: Vec<Vec<Signal>>) -> Number {
        let width = columns.len();
        let add_column = |index: usize| {
            let mut column = std::mem::take(&mut columns[index]);
            while column.len() > 1 {
                let [a, b, c] = [(); 3].map(|()| column.pop().unwrap_or(Signal::FALSE));
                column.push(self.gate(Gate::Parity(a, b, c)));
                if let Some(next) = columns.get_mut(index + 1) {
                    next.push(self.gate(Gate::Majority(a, b, c)));
                }
            }
            column.pop().unwrap_or(Signal::FALSE)
        };
        (0..width).map(add_column).collect()
    }
}
