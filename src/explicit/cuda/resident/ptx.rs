//! The PTX that depends on the net: what goes in the two gaps of `kernels/net.cuh`.
//!
//! It uses registers alone. Its operands are written as `$name`, for [`NetCode::module`] to fill in.

use std::collections::BTreeMap;
use std::fmt::{Arguments, Write};

use rustc_hash::FxHashMap;

use super::guards::{Conjunction, MOST_UNBRANCHED, Relation, Test, Trigger, Value};
use crate::Net;
use crate::explicit::encoding::layout::{Field, Layout, Slot, Sum};

pub(super) const KERNELS: &str = include_str!(concat!(env!("OUT_DIR"), "/search.ptx"));

/// The transitions that one word of flags covers.
pub(super) const GROUP: usize = 32;

/// The driver compiles the code before the search starts. `ptxas` takes about half a minute and
/// most of a gigabyte for this many lines.
const MOST_LINES: usize = 100_000;

const GUARD_OPERANDS: &str = "enabled loops dependent overflows group raised";
const MAXIMA_OPERANDS: &str = "in_place in_marking";

pub(super) struct NetCode {
    guards: String,
    maxima: String,
}

impl NetCode {
    /// `None` if it would be too long.
    pub(super) fn new(net: &Net, layout: &Layout, triggers: &[Trigger]) -> Option<Self> {
        let mut writer = Writer::new(layout);
        writer.guards(triggers);
        let guards = writer.take();
        writer.maxima(net);
        (!writer.is_full()).then(|| Self { guards, maxima: writer.take() })
    }

    /// The kernels whose names end in `_kind`, with the gaps filled.
    pub(super) fn module(&self, kind: &str) -> String {
        let mut module = String::new();
        let mut is_wanted = true;
        let suffix = format!("_{kind}(");
        for (number, line) in KERNELS.lines().enumerate() {
            is_wanted = if line.contains(".entry ") { line.ends_with(&suffix) } else { is_wanted };
            match line.trim().strip_prefix("// net ").and_then(|gap| gap.split_once(' ')) {
                _ if !is_wanted && !line.starts_with(".extern") => {}
                Some(("guards", registers)) => fill(&mut module, &self.guards, GUARD_OPERANDS, registers, number),
                Some((_, registers)) => fill(&mut module, &self.maxima, MAXIMA_OPERANDS, registers, number),
                None => _ = writeln!(module, "{line}"),
            }
        }
        module
    }
}

/// Appends `code` with `registers` in place of the `named` operands and then of the record's words.
/// A compiler may have copied a gap, so `$label` starts labels that are this one's alone.
fn fill(module: &mut String, code: &str, named: &str, registers: &str, gap: usize) {
    let words = (0..).map(|word| format!("w{word}"));
    let names = named.split(' ').map(str::to_owned).chain(words);
    let mut operands: FxHashMap<String, &str> = names.zip(registers.split_whitespace()).collect();
    let label = format!("NET{gap}");
    operands.insert("label".to_owned(), &label);
    let mut pieces = code.split('$');
    module.extend(pieces.next());
    for piece in pieces {
        let is_end = |c: char| !c.is_ascii_alphanumeric() && c != '_' || c.is_ascii_uppercase();
        let (name, rest) = piece.split_at(piece.find(is_end).unwrap_or(piece.len()));
        module.extend([operands[name], rest]);
    }
}

/// Values go in the registers `%v1` and up. `%v0`, `%u0` and the predicates `%q0` to `%q2` are for
/// the moment.
struct Writer<'a> {
    layout: &'a Layout,
    text: String,
    lines: usize,
    labels: usize,
    /// The values that every path to this point has computed, by register.
    known: Vec<Value>,
    most_known: usize,
}

macro_rules! emit {
    ($writer:expr, $($format:tt)*) => { $writer.line(format_args!($($format)*)) };
}

impl<'a> Writer<'a> {
    fn new(layout: &'a Layout) -> Self {
        Self { layout, text: String::new(), lines: 0, labels: 0, known: Vec::new(), most_known: 0 }
    }

    fn is_full(&self) -> bool {
        self.lines > MOST_LINES
    }

    fn line(&mut self, line: Arguments<'_>) {
        self.lines += 1;
        if !self.is_full() {
            let _ = writeln!(self.text, "\t{line}");
        }
    }

    /// The code so far, as a block that declares its registers.
    fn take(&mut self) -> String {
        let (values, text) = (std::mem::take(&mut self.most_known) + 1, std::mem::take(&mut self.text));
        format!("\t{{\n\t.reg .pred %q<3>;\n\t.reg .b32 %u<1>;\n\t.reg .b64 %v<{values}>;\n{text}\t}}\n")
    }

    fn label(&mut self) -> String {
        self.labels += 1;
        format!("$labelL{}", self.labels)
    }

    /// Code that not every path runs: what it computes is forgotten afterwards.
    fn scoped(&mut self, body: impl FnOnce(&mut Self)) {
        let known = self.known.len();
        body(self);
        self.known.truncate(known);
    }

    fn guards(&mut self, triggers: &[Trigger]) {
        for operand in ["enabled", "loops", "dependent", "overflows"] {
            emit!(self, "mov.b32 ${operand}, 0;");
        }
        let groups = triggers.chunks(GROUP).collect::<Vec<_>>();
        let end = self.label();
        self.choose_group(&groups, 0, triggers.len() > MOST_UNBRANCHED, &end);
        emit!(self, "{end}:");
    }

    /// A binary search for `$group` among `groups`, whose first has the number `first`.
    fn choose_group(&mut self, groups: &[&[Trigger]], first: usize, branches: bool, end: &str) {
        match groups {
            [] => {}
            [group] => {
                let changes_nothing =
                    |trigger: &Trigger| self.layout.rules[trigger.transition.index()].changes.is_empty();
                let loops =
                    group.iter().rev().fold(0u32, |loops, trigger| loops << 1 | u32::from(changes_nothing(trigger)));
                if loops != 0 {
                    emit!(self, "mov.b32 $loops, {loops:#x};");
                }
                self.scoped(|writer| match branches {
                    true => writer.branch_on_guards(group, 0, 0),
                    false => (0..).zip(*group).for_each(|(bit, trigger)| writer.trigger(trigger, bit, &trigger.guards)),
                });
                emit!(self, "bra.uni {end};");
            }
            _ => {
                let ((low, high), later) = (groups.split_at(groups.len() / 2), self.label());
                emit!(self, "setp.ge.u32 %q0, $group, {};", first + low.len());
                emit!(self, "@%q0 bra.uni {later};");
                self.choose_group(low, first, branches, end);
                emit!(self, "{later}:");
                self.choose_group(high, first + low.len(), branches, end);
            }
        }
    }

    /// The first `passed` guards of all these triggers are known to hold.
    fn branch_on_guards(&mut self, triggers: &[Trigger], mut bit: usize, passed: usize) {
        let shares = |one: &Trigger, other: &Trigger| {
            one.guards.get(passed).is_some_and(|test| other.guards.get(passed) == Some(test))
        };
        for run in triggers.chunk_by(shares) {
            let (first, last) = (&run[0].guards[passed..], &run[run.len() - 1].guards[passed..]);
            // The triggers are sorted, so what the first and last share, all do.
            let shared = first.iter().zip(last).take_while(|(one, other)| one == other).count();
            // Sums are costly, and come after a branch on the rest.
            let cheap = first[..shared].iter().take_while(|test| !test.is_costly()).count();
            let tests = &first[..if cheap > 0 { cheap } else { shared }];
            // A branch around a few instructions saves none, and doubles the time to compile them.
            let is_short = |trigger: &Trigger| {
                cheap == shared && trigger.overflows.is_empty() && trigger.dependences.as_slice().concat().len() <= 1
            };
            match run {
                [only] if tests.is_empty() || is_short(only) => self.trigger(only, bit, tests),
                _ => {
                    self.conjunction(tests, None, "%q0");
                    let past = self.label();
                    emit!(self, "@!%q0 bra {past};");
                    self.scoped(|writer| writer.branch_on_guards(run, bit, passed + tests.len()));
                    emit!(self, "{past}:");
                }
            }
            bit += run.len();
        }
    }

    fn trigger(&mut self, trigger: &Trigger, bit: usize, guards: &[Test]) {
        let enabled = self.conjunction(guards, None, "%q0");
        let bit = 1u32 << bit;
        emit!(self, "{}or.b32 $enabled, $enabled, {bit:#x};", only_if(enabled));
        self.where_any(&trigger.dependences, None, format_args!("or.b32 $dependent, $dependent, {bit:#x};"));
        self.where_any(&trigger.overflows, enabled, format_args!("mov.b32 $overflows, 1;"));
    }

    fn where_any(&mut self, conjunctions: &[Conjunction], also: Option<&'static str>, statement: Arguments<'_>) {
        for tests in conjunctions {
            let holds = self.conjunction(tests, also, "%q1");
            emit!(self, "{}{statement}", only_if(holds));
        }
    }

    /// Gives the predicate that says whether `tests` and `also` hold, or `None` if they always do.
    fn conjunction(
        &mut self,
        tests: &[Test],
        mut also: Option<&'static str>,
        into: &'static str,
    ) -> Option<&'static str> {
        for Test { value, relation, constant } in merged(tests) {
            let register = self.value(value);
            let relation = match relation {
                Relation::Equal => "eq",
                Relation::Differs => "ne",
                Relation::AtLeast => "ge",
                Relation::AtMost => "le",
            };
            match also.replace(into) {
                None => emit!(self, "setp.{relation}.u64 {into}, %v{register}, {constant:#x};"),
                Some(before) => emit!(self, "setp.{relation}.and.u64 {into}, %v{register}, {constant:#x}, {before};"),
            }
        }
        also
    }

    /// The number of the register that holds `value`.
    fn value(&mut self, value: Value) -> usize {
        if self.is_full() {
            return 0;
        }
        // Places that invariants make equal are one value.
        let slots = &self.layout.slots;
        let is_same = |&known: &Value| match (known, value) {
            (Value::Determined(one), Value::Determined(other)) => slots[one.index()] == slots[other.index()],
            _ => known == value,
        };
        // Values that are far back are computed again, which bounds this search and their lives.
        if let Some(back) = self.known.iter().rev().take(2 * GROUP).position(is_same) {
            return self.known.len() - back;
        }
        let register = self.reserve(value);
        match value {
            Value::Bits { word, mask } => emit!(self, "and.b64 %v{register}, $w{word}, {mask:#x};"),
            Value::From { word, mask, start } => {
                let bits = self.value(Value::Bits { word, mask });
                emit!(self, "sub.u64 %v{register}, %v{bits}, {start:#x};");
            }
            Value::Raised { mask } => emit!(self, "and.b64 %v{register}, $raised, {mask:#x};"),
            Value::Determined(place) => self.sum(&self.layout.sum([place]), register),
        }
        register
    }

    fn reserve(&mut self, value: Value) -> usize {
        self.known.push(value);
        self.most_known = self.most_known.max(self.known.len());
        self.known.len()
    }

    /// Bits of one word and weight are counted together, and so are neighbouring codes of a field.
    fn sum(&mut self, sum: &Sum, register: usize) {
        let mut single_bits = BTreeMap::<(u32, u64), u64>::new();
        let mut members = BTreeMap::<(u32, u8, u8, u64), Vec<u64>>::new();
        emit!(self, "mov.b64 %v{register}, {:#x};", sum.constant);
        let wrapped = sum.weights.iter().map(|(place, &weight)| (place, weight as u64));
        for (place, weight) in wrapped.filter(|&(_, weight)| weight != 0) {
            match self.layout.slots[place.index()] {
                Slot::Count(Field { word, shift, bits: 1 }) => {
                    *single_bits.entry((word, weight)).or_default() |= 1 << shift
                }
                Slot::Count(Field { word, shift, bits }) => {
                    emit!(self, "bfe.u64 %v0, $w{word}, {shift}, {bits};");
                    emit!(self, "mad.lo.u64 %v{register}, %v0, {weight:#x}, %v{register};");
                }
                Slot::Member(Field { word, shift, bits }, code) => {
                    members.entry((word, shift, bits, weight)).or_default().push(code)
                }
                Slot::Determined { .. } => unreachable!("the terms of a determined place have fields"),
            }
        }
        for ((word, weight), mask) in single_bits {
            emit!(self, "and.b64 %v0, $w{word}, {mask:#x};");
            emit!(self, "popc.b64 %u0, %v0;");
            emit!(self, "cvt.u64.u32 %v0, %u0;");
            emit!(self, "mad.lo.u64 %v{register}, %v0, {weight:#x}, %v{register};");
        }
        for ((word, shift, bits, weight), mut codes) in members {
            let test = |relation, code| Test::of_field(Field { word, shift, bits }, relation, code);
            codes.sort_unstable();
            for run in codes.chunk_by(|&code, &next| code + 1 == next) {
                let tests = match *run {
                    [first, .., last] => vec![test(Relation::AtLeast, first), test(Relation::AtMost, last)],
                    _ => vec![test(Relation::Equal, run[0])],
                };
                let holds = self.conjunction(&tests, None, "%q2");
                emit!(self, "{}add.u64 %v{register}, %v{register}, {weight:#x};", only_if(holds));
            }
        }
    }

    fn maxima(&mut self, net: &Net) {
        let layout = self.layout;
        let known = net.places().iter().map(|place| place.initial).max().unwrap_or(0);
        for place in net.place_ids().filter(|place| layout.ceilings[place.index()] > known) {
            match layout.slots[place.index()] {
                Slot::Count(Field { word, shift, bits }) => {
                    emit!(self, "bfe.u64 %v0, $w{word}, {shift}, {bits};");
                    emit!(self, "max.u64 $in_place, $in_place, %v0;");
                }
                _ => self.scoped(|writer| {
                    let register = writer.value(Value::Determined(place));
                    emit!(writer, "max.u64 $in_place, $in_place, %v{register};");
                }),
            }
        }
        if net.may_gain_tokens() {
            // Nothing asks for no flags, so the register is the sum's alone.
            let register = self.reserve(Value::Raised { mask: 0 });
            self.sum(&layout.sum(net.place_ids()), register);
            emit!(self, "max.u64 $in_marking, $in_marking, %v{register};");
        }
    }
}

fn only_if(predicate: Option<&str>) -> String {
    predicate.map_or(String::new(), |predicate| format!("@{predicate} "))
}

/// The same tests, with the equalities on one word as one.
fn merged(tests: &[Test]) -> Vec<Test> {
    let mut merged: Vec<Test> = Vec::new();
    for &test in tests {
        let bits = |test: &Test| match (test.value, test.relation) {
            (Value::Bits { word, mask }, Relation::Equal) => Some((word, mask)),
            _ => None,
        };
        let joins = |earlier: &Test| {
            let ((word, mask), (same, other)) = (bits(&test)?, bits(earlier)?);
            (word == same && mask & other == 0).then_some(Value::Bits { word, mask: mask | other })
        };
        match merged.iter_mut().find_map(|earlier| joins(earlier).map(|value| (earlier, value))) {
            Some((earlier, value)) => (earlier.value, earlier.constant) = (value, earlier.constant | test.constant),
            None => merged.push(test),
        }
    }
    merged
}
