//! Rewrites a CTL formula to a smaller one that holds in the same reachable markings.

use super::{Ctl, negation};
use crate::net::Condition;
use crate::net::circuit::Numbered;

/// What is known of the reachable markings.
pub(in crate::verify) struct Facts<'a> {
    /// The value of a condition, if it has only one.
    pub(in crate::verify) constant: &'a dyn Fn(&Condition) -> Option<bool>,
}

impl Condition {
    /// Whether it is no use to ask about its parts: it has none, or says that one of many transitions is enabled.
    pub(in crate::verify) fn is_atom(&self) -> bool {
        /// A coloured transition can have millions of bindings.
        const MANY: usize = 8;
        match self {
            Self::Or(parts) => parts.len() >= MANY && parts.iter().all(|part| matches!(part, Self::Enabled(_))),
            Self::And(_) | Self::Not(_) => false,
            _ => true,
        }
    }

    /// Their conjunction, or if `decisive` is true their disjunction, without constants.
    fn joined(decisive: bool, mut parts: Vec<Self>) -> Self {
        if parts.contains(&Self::Constant(decisive)) {
            return Self::Constant(decisive);
        }
        parts.retain(|part| *part != Self::Constant(!decisive));
        parts.dedup();
        match (parts.len(), decisive) {
            (0, _) => Self::Constant(!decisive),
            (1, _) => parts.remove(0),
            (_, true) => Self::Or(parts),
            (_, false) => Self::And(parts),
        }
    }
}

impl Ctl {
    pub(in crate::verify) fn constant(value: bool) -> Self {
        Self::State(Condition::Constant(value))
    }

    pub(in crate::verify) fn as_constant(&self) -> Option<bool> {
        if let Self::State(Condition::Constant(value)) = *self { Some(value) } else { None }
    }

    /// Whether this, or a formula within it, `is_wanted`.
    pub(in crate::verify) fn has(&self, is_wanted: &impl Fn(&Self) -> bool) -> bool {
        is_wanted(self) || self.parts().iter().any(|part| part.has(is_wanted))
    }

    /// A condition that holds wherever the formula has `value`.
    pub(in crate::verify) fn needs(&self, value: bool) -> Condition {
        let each = || self.parts().iter().map(|part| part.needs(value)).collect();
        match (self, value) {
            (Self::State(condition), true) => condition.clone(),
            (Self::State(condition), false) => negation(condition.clone()),
            (Self::Not(inner), _) => inner.needs(!value),
            (Self::And(_), _) => Condition::joined(!value, each()),
            (Self::Or(_), _) | (Self::Until(_) | Self::AlwaysUntil(_), true) => Condition::joined(value, each()),
            (Self::Globally(inner), true) | (Self::Finally(inner), false) => inner.needs(value),
            (Self::Until(pair) | Self::AlwaysUntil(pair), false) => pair[1].needs(false),
            (Self::Next(_), _) | (Self::Finally(_), true) | (Self::Globally(_), false) => Condition::Constant(true),
        }
    }
}

impl Facts<'_> {
    pub(in crate::verify) fn simplified(&self, formula: &Ctl) -> Ctl {
        self.at_top(self.below_top(formula))
    }

    /// With only its parts simplified. A run that shows this one shows `formula`.
    pub(in crate::verify) fn below_top(&self, formula: &Ctl) -> Ctl {
        formula.with_parts(formula.parts().iter().map(|part| self.simplified(part)).collect())
    }

    /// Simplifies a formula whose parts are simplified.
    pub(in crate::verify) fn at_top(&self, formula: Ctl) -> Ctl {
        match formula {
            Ctl::State(condition) => Ctl::State(self.folded(&condition)),
            Ctl::Not(inner) => opposite(*inner),
            Ctl::And(parts) => joined(false, parts),
            Ctl::Or(parts) => joined(true, parts),
            Ctl::Next(inner) => match inner.as_constant() {
                Some(false) => *inner,
                Some(true) => Ctl::State(negation(self.folded(&Condition::Deadlock))),
                None => Ctl::Next(inner),
            },
            Ctl::Finally(goal) => self.until(false, Ctl::constant(true), *goal),
            Ctl::Globally(kept) => opposite(self.until(true, Ctl::constant(true), opposite(*kept))),
            Ctl::Until(pair) | Ctl::AlwaysUntil(pair) if pair[0].as_constant() == Some(false) => pair[1].clone(),
            Ctl::Until(pair) => self.until(false, pair[0].clone(), pair[1].clone()),
            Ctl::AlwaysUntil(pair) => self.until(true, pair[0].clone(), pair[1].clone()),
        }
    }

    fn folded(&self, condition: &Condition) -> Condition {
        let each = || condition.parts().iter().map(|part| self.folded(part)).collect();
        match ((self.constant)(condition), condition) {
            (Some(value), _) => Condition::Constant(value),
            _ if condition.is_atom() => condition.clone(),
            (_, Condition::Not(inner)) => negation(self.folded(inner)),
            _ => Condition::joined(matches!(condition, Condition::Or(_)), each()),
        }
    }

    /// `E[way U goal]`, or if `is_universal`, `A[way U goal]`.
    fn until(&self, is_universal: bool, way: Ctl, goal: Ctl) -> Ctl {
        let is_free = way.as_constant() == Some(true);
        let mut pending = vec![goal];
        let (mut now, mut later) = (Vec::new(), Vec::new());
        let is_lone = !matches!(pending[0], Ctl::Or(_));
        while let Some(goal) = pending.pop() {
            match goal {
                Ctl::Or(parts) => pending.extend(parts.into_iter().rev()),
                // What stays false once it is false holds now, or never.
                _ if lasts(&goal, false) => now.push(goal),
                // Where an until holds, its goal is still to come: EF E[f U g] = EF g, AF A[f U g] = AF g.
                Ctl::Until(pair) if is_free && !is_universal => pending.push(pair[1].clone()),
                Ctl::AlwaysUntil(pair) if is_free => pending.push(pair[1].clone()),
                Ctl::Not(inner) => match *inner {
                    Ctl::Globally(kept) if is_free => pending.push(opposite(*kept)),
                    // A[f U AF g] = AF g.
                    Ctl::Globally(_) if is_universal && is_lone => return opposite(*inner),
                    _ => later.push(Ctl::Not(inner)),
                },
                _ => later.push(goal),
            }
        }
        let goal = joined(true, later);
        now.push(match (is_universal, is_free) {
            _ if goal.as_constant().is_some() => goal,
            (false, true) => Ctl::Finally(Box::new(goal)),
            (true, true) => opposite(Ctl::Globally(Box::new(opposite(goal)))),
            (false, false) => Ctl::Until(Box::new([way, goal])),
            (true, false) => Ctl::AlwaysUntil(Box::new([way, goal])),
        });
        joined(true, now)
    }
}

/// Whether `formula`, once it has `value`, is sure to keep it.
fn lasts(formula: &Ctl, value: bool) -> bool {
    match formula {
        Ctl::State(Condition::Constant(_)) => true,
        Ctl::State(Condition::Deadlock) => value,
        Ctl::State(Condition::Not(inner)) => **inner == Condition::Deadlock && !value,
        Ctl::State(_) => false,
        Ctl::Not(inner) => lasts(inner, !value),
        Ctl::And(parts) | Ctl::Or(parts) => parts.iter().all(|part| lasts(part, value)),
        Ctl::Finally(_) => !value,
        Ctl::Next(inner) | Ctl::Globally(inner) => !value && lasts(inner, false),
        Ctl::Until(_) | Ctl::AlwaysUntil(_) => false,
    }
}

/// The negation, which goes inside of `and` and `or`.
fn opposite(formula: Ctl) -> Ctl {
    match formula {
        Ctl::And(parts) => Ctl::Or(parts.into_iter().map(opposite).collect()),
        Ctl::Or(parts) => Ctl::And(parts.into_iter().map(opposite).collect()),
        other => other.negated(),
    }
}

/// The conjunction, or if `decisive` is true the disjunction: flat, with one condition first, and no part twice.
fn joined(decisive: bool, mut pending: Vec<Ctl>) -> Ctl {
    let (mut conditions, mut parts) = (Vec::new(), Numbered::default());
    pending.reverse();
    while let Some(part) = pending.pop() {
        match (part, decisive) {
            (Ctl::Or(inner), true) | (Ctl::And(inner), false) => pending.extend(inner.into_iter().rev()),
            (Ctl::State(condition), _) => conditions.push(condition),
            (part, _) => drop(parts.insert(part)),
        }
    }
    let state = Ctl::State(Condition::joined(decisive, conditions));
    let is_opposed = |part: &Ctl| matches!(part, Ctl::Not(inner) if parts.contains(&**inner));
    if state.as_constant() == Some(decisive) || parts.iter().any(is_opposed) {
        return Ctl::constant(decisive);
    }
    let state = (state.as_constant().is_none() || parts.is_empty()).then_some(state);
    let parts = state.into_iter().chain(parts).collect();
    if decisive { Ctl::any(parts) } else { Ctl::all(parts) }
}
