//! Questions about a net's markings: CTL and LTL formulas, and bounds.

mod build;
mod contest;
mod lexer;
mod ltl;
mod parser;
mod simplify;

use std::path::Path;

pub use build::{Proposition, TokenSum};
pub(crate) use ltl::Ltl;
pub(super) use simplify::Facts;

use crate::format::document::Document;
use crate::net::Condition;
use crate::{Budget, Halt, InputError, Net, PlaceId, Result};

/// The deepest nesting that a formula may have, so that recursion over it is safe.
const MAX_DEPTH: usize = 200;
/// The most that the weights of a sum, without their signs, add up to. With [`MAX_CONSTANT`] it keeps
/// every sum, and its distance from a constant, within 128 bits.
const MAX_WEIGHT: i128 = i64::MAX as i128;
const MAX_CONSTANT: i128 = 1 << 125;

/// Places with their weights.
pub(crate) type Terms = Vec<(PlaceId, i64)>;

/// A question about one net: a CTL or LTL formula, or the bound of a sum of tokens.
///
/// It can be asked of any net whose places and transitions have the same ids and labels in the same
/// order, such as a copy with other tokens. Any other net refuses it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Formula {
    id: String,
    pub(crate) asks: Asks,
    /// The digest of the names in the net that it is for.
    names: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Asks {
    Holds(Ctl),
    /// Every fair run satisfies it.
    Linear(Ltl),
    Bound(Terms),
}

impl Asks {
    /// Its greatest parts without a temporal operator.
    pub(crate) fn conditions(&self) -> Vec<&Condition> {
        match self {
            Self::Holds(formula) => formula.conditions(),
            Self::Linear(formula) => formula.conditions(),
            Self::Bound(_) => Vec::new(),
        }
    }

    /// The same, with each of its [conditions](Asks::conditions) replaced.
    pub(crate) fn with_conditions<E>(
        &self,
        replace: &mut impl FnMut(&Condition) -> Result<Condition, E>,
    ) -> Result<Self, E> {
        match self {
            Self::Holds(formula) => formula.with_conditions(replace).map(Self::Holds),
            Self::Linear(formula) => formula.with_conditions(replace).map(Self::Linear),
            Self::Bound(_) => Ok(self.clone()),
        }
    }
}

impl Formula {
    pub(crate) fn new(net: &Net, id: impl Into<String>, asks: Asks) -> Self {
        Self { id: id.into(), asks, names: net.digest_of_names() }
    }

    /// Reads a formula such as `AG (a + b <= 1)`, `EF deadlock`, `G F a = 1` or `bound(a + b)`.
    ///
    /// # Errors
    /// [`crate::Error::Input`], with the column and the nearest name.
    pub fn parse(net: &Net, text: &str) -> Result<Self> {
        Ok(Self::new(net, text.trim(), parser::parse(net, "formula", 1, text)?))
    }

    /// Reads a file, gzipped or not, in the Model Checking Contest's XML or with a formula on each line.
    ///
    /// # Errors
    /// If it cannot be read, is malformed, or is empty.
    pub fn read(net: &Net, path: impl AsRef<Path>) -> Result<Vec<Self>> {
        let read = Halt::split(Self::read_within(net, path, &Budget::unlimited()))?;
        Ok(read.expect("an unlimited budget does not end"))
    }

    /// As [`Formula::read`], within a budget. The path `-` is standard input.
    ///
    /// # Errors
    /// Also if the budget ends while a large file is read.
    pub fn read_within(net: &Net, path: impl AsRef<Path>, budget: &Budget) -> Result<Vec<Self>, Halt> {
        Self::in_document(net, path.as_ref(), &Document::read(path.as_ref(), budget)?, false, budget)
    }

    /// With `is_linear`, XML that can be read both as CTL and as LTL is LTL, even if no other formula in it is.
    pub(crate) fn in_document(
        net: &Net,
        path: &Path,
        document: &Document,
        is_linear: bool,
        budget: &Budget,
    ) -> Result<Vec<Self>, Halt> {
        // So many formulas are read under any limit, as a small net is.
        const FREE: usize = 100;
        let file = crate::format::input_name(path);
        let mut formulas = Vec::new();
        match document {
            Document::Markup(top) => formulas = contest::parse(net, &file, top, is_linear)?,
            Document::Plain(text) => {
                let is_formula = |line: &str| !matches!(line.trim_start().chars().next(), None | Some('#'));
                for (line, number) in text.lines().zip(1..).filter(|(line, _)| is_formula(line)) {
                    if formulas.len() >= FREE {
                        budget.check()?;
                    }
                    // Each character can be a token, and then a part of the formula.
                    budget.reserve_if_large(64 * line.len())?;
                    formulas.push(Self::new(net, line.trim(), parser::parse(net, &file, number, line)?));
                }
            }
        }
        if formulas.is_empty() {
            return Err(Halt::Failed(InputError::new(file, None, "the file holds no formula").into()));
        }
        Ok(formulas)
    }

    /// The id that its file or its builder gives it, or else its text.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Whether it is CTL with an operator that speaks of endless runs.
    #[cfg(feature = "cli")]
    pub(crate) fn would_mind_fairness(&self) -> bool {
        fn is_endless(formula: &Ctl) -> bool {
            matches!(formula, Ctl::Globally(_) | Ctl::AlwaysUntil(_)) || formula.parts().iter().any(is_endless)
        }
        matches!(&self.asks, Asks::Holds(formula) if is_endless(formula))
    }

    pub(crate) fn fits(&self, net: &Net) -> bool {
        self.names == net.digest_of_names()
    }
}

/// A CTL formula. A path ends where it meets a dead marking.
///
/// The constructors gather each part without a temporal operator into one [`Ctl::State`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ctl {
    State(Condition),
    Not(Box<Ctl>),
    And(Vec<Ctl>),
    Or(Vec<Ctl>),
    /// EX.
    Next(Box<Ctl>),
    /// EF.
    Finally(Box<Ctl>),
    /// EG.
    Globally(Box<Ctl>),
    /// E[first U second].
    Until(Box<[Ctl; 2]>),
    /// A[first U second].
    AlwaysUntil(Box<[Ctl; 2]>),
}

/// The operators that take one formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Modality {
    Next,
    Finally,
    Globally,
}

impl Ctl {
    pub(crate) fn negated(self) -> Self {
        match self {
            Self::State(condition) => Self::State(negation(condition)),
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }

    pub(crate) fn all(parts: Vec<Self>) -> Self {
        Self::joined(parts, Condition::And, Self::And)
    }

    pub(crate) fn any(parts: Vec<Self>) -> Self {
        Self::joined(parts, Condition::Or, Self::Or)
    }

    fn joined(parts: Vec<Self>, of_states: fn(Vec<Condition>) -> Condition, of_rest: fn(Vec<Self>) -> Self) -> Self {
        let split = |part| if let Self::State(condition) = part { Ok(condition) } else { Err(part) };
        gathered(parts.into_iter().map(split), Self::State, of_states, of_rest)
    }

    /// EX, EF or EG.
    pub(crate) fn on_some_path(modality: Modality, inner: Self) -> Self {
        match (modality, inner) {
            (Modality::Finally, inner @ Self::Finally(_)) | (Modality::Globally, inner @ Self::Globally(_)) => inner,
            (Modality::Next, inner) => Self::Next(Box::new(inner)),
            (Modality::Finally, inner) => Self::Finally(Box::new(inner)),
            (Modality::Globally, inner) => Self::Globally(Box::new(inner)),
        }
    }

    /// AX, AF or AG.
    pub(crate) fn on_every_path(modality: Modality, inner: Self) -> Self {
        let dual = match modality {
            Modality::Next => Modality::Next,
            Modality::Finally => Modality::Globally,
            Modality::Globally => Modality::Finally,
        };
        Self::on_some_path(dual, inner.negated()).negated()
    }

    /// Its greatest parts without a temporal operator, from left to right.
    pub(crate) fn conditions(&self) -> Vec<&Condition> {
        match self {
            Self::State(condition) => vec![condition],
            _ => self.parts().iter().flat_map(Self::conditions).collect(),
        }
    }

    /// The same, with each of its [conditions](Ctl::conditions) replaced.
    pub(crate) fn with_conditions<E>(
        &self,
        replace: &mut impl FnMut(&Condition) -> Result<Condition, E>,
    ) -> Result<Self, E> {
        if let Self::State(condition) = self {
            return replace(condition).map(Self::State);
        }
        Ok(self.with_parts(self.parts().iter().map(|part| part.with_conditions(replace)).collect::<Result<_, E>>()?))
    }

    /// The same operator on other [parts](Ctl::parts).
    fn with_parts(&self, mut parts: Vec<Self>) -> Self {
        let mut next = || parts.remove(0);
        match self {
            Self::State(_) => self.clone(),
            Self::And(_) => Self::And(parts),
            Self::Or(_) => Self::Or(parts),
            Self::Not(_) => Self::Not(Box::new(next())),
            Self::Next(_) => Self::Next(Box::new(next())),
            Self::Finally(_) => Self::Finally(Box::new(next())),
            Self::Globally(_) => Self::Globally(Box::new(next())),
            Self::Until(_) => Self::Until(Box::new([next(), next()])),
            Self::AlwaysUntil(_) => Self::AlwaysUntil(Box::new([next(), next()])),
        }
    }

    /// The formulas directly within this one.
    pub(crate) fn parts(&self) -> &[Self] {
        match self {
            Self::State(_) => &[],
            Self::Not(inner) | Self::Next(inner) | Self::Finally(inner) | Self::Globally(inner) => {
                std::slice::from_ref(inner)
            }
            Self::And(parts) | Self::Or(parts) => parts,
            Self::Until(pair) | Self::AlwaysUntil(pair) => &pair[..],
        }
    }
}

/// Joins `parts`, each a condition or else a temporal formula, with all the conditions in one `state` before the rest.
fn gathered<F>(
    parts: impl Iterator<Item = Result<Condition, F>>,
    state: fn(Condition) -> F,
    of_states: fn(Vec<Condition>) -> Condition,
    of_rest: fn(Vec<F>) -> F,
) -> F {
    let mut states = Vec::new();
    let mut rest = Vec::new();
    for part in parts {
        match part {
            Ok(condition) => states.push(condition),
            Err(other) => rest.push(other),
        }
    }
    if states.len() == 1 {
        rest.insert(0, state(states.remove(0)));
    } else if !states.is_empty() || rest.is_empty() {
        rest.insert(0, state(of_states(states)));
    }
    if rest.len() == 1 { rest.remove(0) } else { of_rest(rest) }
}

pub(crate) fn negation(condition: Condition) -> Condition {
    match condition {
        Condition::Not(inner) => *inner,
        Condition::Constant(value) => Condition::Constant(!value),
        other => Condition::Not(Box::new(other)),
    }
}

pub(crate) fn at_least(terms: &[(PlaceId, i64)], least: i128) -> Condition {
    negation(Condition::AtMost(terms.to_vec(), least - 1))
}

/// Holds in `marking` alone.
pub(crate) fn exactly(marking: &[u64]) -> Condition {
    Condition::marking((0..).map(PlaceId::new).zip(marking.iter().copied()))
}

/// The tokens in these places, all together.
pub(crate) fn total(places: impl IntoIterator<Item = PlaceId>) -> Terms {
    places.into_iter().map(|place| (place, 1)).collect()
}

/// Holds where each of these disjoint sets of places has so many tokens, and no other place has any.
pub(crate) fn marking_of_sums(net: &Net, mut counts: Vec<(Vec<PlaceId>, u64)>) -> Condition {
    if counts.iter().all(|(places, _)| places.len() == 1) {
        counts.sort_unstable();
        return Condition::marking(counts.into_iter().map(|(places, tokens)| (places[0], tokens)));
    }
    let no_more = Condition::AtMost(total(net.place_ids()), counts.iter().map(|count| i128::from(count.1)).sum());
    let each = counts.into_iter().map(|(places, tokens)| at_least(&total(places), tokens.into()));
    Condition::And(each.chain([no_more]).collect())
}

pub(crate) fn sum_in(terms: &[(PlaceId, i64)], marking: &[u64]) -> i128 {
    terms.iter().map(|&(place, weight)| i128::from(weight) * i128::from(marking[place.index()])).sum()
}

/// A sum of tokens and a constant, while it is being read.
#[derive(Clone, Debug, Default)]
struct Linear {
    terms: Vec<(PlaceId, i128)>,
    constant: i128,
}

const TOO_LARGE: &str =
    "this number is too large: the weights of a sum must add up to less than 2^63, and a constant can be up to 2^125";

impl Linear {
    fn constant(constant: i128) -> Option<Self> {
        Self::default().plus(1, &Self { terms: Vec::new(), constant })
    }

    fn tokens(places: impl IntoIterator<Item = PlaceId>) -> Self {
        Self { terms: places.into_iter().map(|place| (place, 1)).collect(), constant: 0 }
    }

    /// Adds `factor` times `other`, unless a number gets too large.
    fn plus(mut self, factor: i128, other: &Self) -> Option<Self> {
        let within = |limit: i128| move |number: &i128| (-limit..=limit).contains(number);
        for &(place, weight) in &other.terms {
            self.terms.push((place, weight.checked_mul(factor).filter(within(MAX_WEIGHT))?));
        }
        self.constant = other.constant.checked_mul(factor)?.checked_add(self.constant).filter(within(MAX_CONSTANT))?;
        Some(self)
    }

    /// Each place once, in order.
    fn merged(mut self) -> Option<Terms> {
        self.terms.sort_unstable();
        let runs = self.terms.chunk_by(|a, b| a.0 == b.0);
        let sums = runs.map(|run| (run[0].0, run.iter().map(|term| term.1).sum::<i128>())).filter(|term| term.1 != 0);
        let total: i128 = sums.clone().map(|term| term.1.abs()).sum();
        (total <= MAX_WEIGHT).then(|| sums.map(|(place, weight)| (place, weight as i64)).collect())
    }

    /// Holds if this sum is at most `other`.
    fn at_most(&self, other: &Self) -> Option<Condition> {
        let difference = self.clone().plus(-1, other)?;
        let limit = -difference.constant;
        Some(Condition::AtMost(difference.merged()?, limit))
    }
}
