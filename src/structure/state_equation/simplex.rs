//! Feasibility of linear constraints, in exact integer arithmetic.
//!
//! This is the simplex method in the form that SMT solvers use: fixed homogeneous equations, and
//! bounds that come and go. An infeasible system is explained by the bounds of one row. No library
//! at hand is exact or explains, and an answer in floating point could not be trusted.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dashu_base::Gcd;

use super::super::linear::gcd;
use crate::Stop;
use crate::meter::Meter;

pub(super) type Var = u32;

/// Why there is no answer. The system is of no further use.
#[derive(Clone, Copy, Debug)]
pub(super) enum GaveUp {
    Stopped(Stop),
    Effort,
    Overflow,
}

/// Counts steps of a few nanoseconds each, and 20 more for the call that took them, so that a run of
/// tiny calls uses up its effort too.
pub(super) fn spend(meter: &mut Meter, steps: usize) -> Result<(), GaveUp> {
    meter.spend(steps + 20).map_err(|stop| if meter.is_spent() { GaveUp::Effort } else { GaveUp::Stopped(stop) })
}

/// One side of a variable's range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Side {
    pub(super) var: Var,
    pub(super) lower: bool,
}

#[derive(Clone)]
struct Variable {
    /// The upper and the lower bound.
    bounds: [Option<i128>; 2],
    /// The value while it is not basic; always whole.
    value: i128,
    row: Option<u32>,
    /// The rows that it occurs in.
    uses: u32,
}

/// `scale * basic = Σ weight * variable`, over variables that are not basic.
#[derive(Clone)]
struct Row {
    basic: Var,
    /// Positive.
    scale: i64,
    /// Sorted by variable.
    terms: Vec<(Var, i64)>,
    /// The value of the right side.
    total: i128,
}

#[derive(Clone, Default)]
pub(super) struct Simplex {
    variables: Vec<Variable>,
    rows: Vec<Row>,
    /// For each variable, the rows that it occurs in, and some that it has left. Empty until the first pivot.
    columns: Vec<Vec<u32>>,
    /// Whether a value has changed since the totals were computed.
    stale: bool,
}

impl Simplex {
    /// A new variable without bounds.
    pub(super) fn variable(&mut self) -> Var {
        self.variables.push(Variable { bounds: [None; 2], value: 0, row: None, uses: 0 });
        if !self.columns.is_empty() {
            self.columns.push(Vec::new());
        }
        self.variables.len() as Var - 1
    }

    /// A new variable that equals a weighted sum of others.
    pub(super) fn sum(&mut self, terms: impl IntoIterator<Item = (Var, i64)>) -> Result<Var, GaveUp> {
        let (scale, terms) =
            self.without_basics(terms.into_iter().filter(|term| term.1 != 0).collect()).ok_or(GaveUp::Overflow)?;
        terms.iter().for_each(|term| self.variables[term.0 as usize].uses += 1);
        let mut row = Row { basic: self.variable(), scale, terms, total: 0 };
        row.total = total(&row, &self.variables).ok_or(GaveUp::Overflow)?;
        self.variables[row.basic as usize].row = Some(self.rows.len() as u32);
        if !self.columns.is_empty() {
            row.terms.iter().for_each(|term| self.columns[term.0 as usize].push(self.rows.len() as u32));
        }
        self.rows.push(row);
        Ok(self.variables.len() as Var - 1)
    }

    /// A multiple of a sum over the variables that are not basic, sorted, and the factor. All are
    /// replaced at once: one at a time would copy a long sum for each.
    fn without_basics(&self, mut terms: Vec<(Var, i64)>) -> Option<(i64, Vec<(Var, i64)>)> {
        let row_of = |var: Var| self.variables[var as usize].row.map(|row| &self.rows[row as usize]);
        if terms.iter().all(|term| row_of(term.0).is_none()) {
            terms.sort_unstable();
            debug_assert!(terms.is_sorted_by(|a, b| a.0 < b.0));
            return Some((1, terms));
        }
        let lcm =
            |multiple: i128, row: &Row| (multiple / gcd_of(multiple, row.scale.into())).checked_mul(row.scale.into());
        let scale = terms.iter().filter_map(|term| row_of(term.0)).try_fold(1, lcm)?;
        let mut parts = Vec::new();
        for (var, weight) in terms {
            let own = [(var, 1)];
            let (divisor, inner) = row_of(var).map_or((1, &own[..]), |row| (row.scale, &row.terms));
            let factor = (scale / i128::from(divisor)).checked_mul(weight.into())?;
            for &(var, weight) in inner {
                parts.push((var, factor.checked_mul(weight.into())?));
            }
        }
        parts.sort_unstable_by_key(|part| part.0);
        let add =
            |run: &[(Var, i128)]| Some((run[0].0, run.iter().try_fold(0i128, |sum, part| sum.checked_add(part.1))?));
        let mut sums: Vec<_> = parts.chunk_by(|a, b| a.0 == b.0).map(add).collect::<Option<_>>()?;
        sums.retain(|sum| sum.1 != 0);
        let common = sums.iter().fold(scale, |common, sum| gcd_of(common, sum.1));
        let narrow = |number: i128| i64::try_from(number / common).ok();
        Some((narrow(scale)?, sums.into_iter().map(|(var, sum)| Some((var, narrow(sum)?))).collect::<Option<_>>()?))
    }

    pub(super) fn bound(&self, side: Side) -> Option<i128> {
        self.variables[side.var as usize].bounds[usize::from(side.lower)]
    }

    pub(super) fn set_bound(&mut self, side: Side, limit: Option<i128>) {
        self.variables[side.var as usize].bounds[usize::from(side.lower)] = limit;
    }

    pub(super) fn set_range(&mut self, var: Var, low: Option<i128>, high: Option<i128>) {
        self.variables[var as usize].bounds = [high, low];
    }

    /// The value in the last solution, as a numerator and a positive denominator.
    pub(super) fn value(&self, var: Var) -> (i128, i128) {
        let variable = &self.variables[var as usize];
        let row = variable.row.map(|row| &self.rows[row as usize]);
        row.map_or((variable.value, 1), |row| (row.total, row.scale.into()))
    }

    /// For a variable whose value is a fraction: bounds of which one holds wherever all variables are whole, and
    /// none does now. Some variable whose weight in its row is a fraction has to move.
    pub(super) fn cause_of_fraction(&self, var: Var) -> Option<Vec<(Side, i128)>> {
        let row = &self.rows[self.variables[var as usize].row? as usize];
        let causes = row.terms.iter().filter(|term| term.1 % row.scale != 0);
        let moves = |&(var, _): &(Var, i64)| {
            let value = self.variables[var as usize].value;
            [(Side { var, lower: false }, value - 1), (Side { var, lower: true }, value + 1)]
        };
        Some(causes.flat_map(moves).collect())
    }

    /// The work of a pass over the whole system.
    pub(super) fn size(&self) -> usize {
        self.variables.len() + self.rows.iter().map(|row| 8 + row.terms.len()).sum::<usize>()
    }

    /// Finds a solution, or else bounds that cannot all hold.
    pub(super) fn conflict(&mut self, rng: &mut fastrand::Rng, meter: &mut Meter) -> Result<Option<Vec<Side>>, GaveUp> {
        for (var, variable) in (0..).zip(&mut self.variables) {
            let (low, high) = (variable.bounds[1].unwrap_or(i128::MIN), variable.bounds[0].unwrap_or(i128::MAX));
            if low > high {
                return Ok(Some(vec![Side { var, lower: true }, Side { var, lower: false }]));
            }
            if variable.row.is_none() && !(low..=high).contains(&variable.value) {
                (variable.value, self.stale) = (variable.value.clamp(low, high), true);
            }
        }
        if std::mem::take(&mut self.stale) {
            spend(meter, self.size())?;
            for row in &mut self.rows {
                row.total = total(row, &self.variables).ok_or(GaveUp::Overflow)?;
            }
        }
        // Short rows and rare variables keep the rows sparse, but may cycle; Bland's rule cannot.
        let mut free_choices = 100 + 10 * self.rows.len();
        spend(meter, self.variables.len() + 2 * self.rows.len())?;
        // The rows to look at, by their urgency when they last changed.
        let mut suspects = BinaryHeap::new();
        let mut changed = Vec::from_iter(0..self.rows.len() as u32);
        loop {
            if free_choices == 1 {
                changed = Vec::from_iter(0..self.rows.len() as u32);
            }
            free_choices = free_choices.saturating_sub(1);
            let urgency = |row: &Row| if free_choices > 0 { row.terms.len() } else { row.basic as usize };
            let entry = |index: u32| Reverse((urgency(&self.rows[index as usize]), index));
            suspects.extend(
                changed.drain(..).filter(|&index| self.violated(&self.rows[index as usize]).is_some()).map(entry),
            );
            let mut current = std::iter::from_fn(|| suspects.pop()).filter(|&suspect| suspect == entry(suspect.0.1));
            let with_side = |Reverse((_, index)): Reverse<(usize, u32)>| {
                Some((index as usize, self.violated(&self.rows[index as usize])?))
            };
            let Some((index, side)) = current.find_map(with_side) else { return Ok(None) };
            let row = &self.rows[index];
            let blocking = |&(var, weight): &(Var, i64)| Side { var, lower: side.lower != (weight > 0) };
            let movable =
                |term: &&(Var, i64)| self.bound(blocking(term)) != Some(self.variables[term.0 as usize].value);
            let entering = row.terms.iter().filter(movable).min_by_key(|&&(var, weight)| match free_choices {
                0 => (false, var, 0),
                _ => (weight.abs() != row.scale, self.variables[var as usize].uses, rng.u32(..)),
            });
            match entering {
                None => return Ok(Some(row.terms.iter().map(blocking).chain([side]).collect())),
                Some(&(entering, _)) => {
                    self.index_columns(meter)?;
                    let pivot = self.solve_for(index, side, entering).ok_or(GaveUp::Overflow)?;
                    self.columns[side.var as usize].push(index as u32);
                    changed = self.eliminate(&pivot, meter)?;
                    changed.push(index as u32);
                    self.rows[index] = pivot;
                    self.prune_columns(index);
                }
            }
        }
    }

    fn violated(&self, row: &Row) -> Option<Side> {
        let [high, low] = self.variables[row.basic as usize].bounds;
        // A total is far from the ends of the range, so a product that saturates still compares right.
        let scaled = |bound: i128| if row.scale == 1 { bound } else { bound.saturating_mul(row.scale.into()) };
        if low.is_some_and(|low| row.total < scaled(low)) {
            Some(Side { var: row.basic, lower: true })
        } else {
            high.is_some_and(|high| row.total > scaled(high)).then_some(Side { var: row.basic, lower: false })
        }
    }

    /// Puts the basic variable of a row at the bound `leaving`, and solves the row for `entering`.
    /// Takes the row out, or gives `None` on overflow.
    fn solve_for(&mut self, index: usize, leaving: Side, entering: Var) -> Option<Row> {
        let mut pivot = Row { terms: std::mem::take(&mut self.rows[index].terms), ..self.rows[index] };
        let (_, weight) = pivot.terms.remove(pivot.terms.partition_point(|term| term.0 < entering));
        pivot.terms.insert(pivot.terms.partition_point(|term| term.0 < leaving.var), (leaving.var, -pivot.scale));
        if weight > 0 {
            pivot.terms.iter_mut().try_for_each(|term| term.1.checked_neg().map(|negated| term.1 = negated))?;
        }
        (pivot.basic, pivot.scale) = (entering, weight.checked_abs()?);
        let value = self.bound(leaving)?;
        let bounds = self.variables[leaving.var as usize].bounds;
        self.variables[leaving.var as usize] = Variable { bounds, value, row: None, uses: 1 };
        self.variables[entering as usize].row = Some(index as u32);
        self.variables[entering as usize].uses -= 1;
        pivot.total = total(&pivot, &self.variables)?;
        Some(pivot)
    }

    fn index_columns(&mut self, meter: &mut Meter) -> Result<(), GaveUp> {
        if self.columns.is_empty() {
            spend(meter, 4 * self.size())?;
            self.columns = self.variables.iter().map(|own| Vec::with_capacity(own.uses as usize)).collect();
            for (index, row) in (0..).zip(&self.rows) {
                row.terms.iter().for_each(|term| self.columns[term.0 as usize].push(index));
            }
        }
        Ok(())
    }

    /// Keeps the columns of a row's variables within twice their true length.
    fn prune_columns(&mut self, index: usize) {
        for &(var, _) in &self.rows[index].terms {
            let column = &mut self.columns[var as usize];
            if column.len() > 2 * self.variables[var as usize].uses as usize + 8 {
                column.sort_unstable();
                column.dedup();
                column.retain(|&row| self.rows[row as usize].has(var));
            }
        }
    }

    /// Replaces the basic variable of `pivot` in all rows, and gives those that it was in.
    fn eliminate(&mut self, pivot: &Row, meter: &mut Meter) -> Result<Vec<u32>, GaveUp> {
        let mut column = std::mem::take(&mut self.columns[pivot.basic as usize]);
        column.sort_unstable();
        column.dedup();
        spend(meter, 4 * (pivot.terms.len() + column.len()))?;
        column.retain(|&index| self.rows[index as usize].has(pivot.basic));
        for &index in &column {
            let row = &mut self.rows[index as usize];
            let enters = |var: Var| self.columns[var as usize].push(index);
            substitute(row, pivot, &mut self.variables, enters).ok_or(GaveUp::Overflow)?;
            row.total = total(row, &self.variables).ok_or(GaveUp::Overflow)?;
            spend(meter, 2 * (row.terms.len() + pivot.terms.len()))?;
        }
        Ok(column)
    }
}

impl Row {
    fn has(&self, var: Var) -> bool {
        self.terms.binary_search_by_key(&var, |term| term.0).is_ok()
    }
}

/// The greatest common divisor of a `positive` number and any other.
fn gcd_of(positive: i128, other: i128) -> i128 {
    if positive == 1 { 1 } else { positive.unsigned_abs().gcd(other.unsigned_abs()) as i128 }
}

fn total(row: &Row, variables: &[Variable]) -> Option<i128> {
    let add = |sum: i128, &(var, weight): &(Var, i64)| match variables[var as usize].value {
        0 => Some(sum),
        value => sum.checked_add(value.checked_mul(weight.into())?),
    };
    row.terms.iter().try_fold(0, add).filter(|total| total.unsigned_abs() < 1 << 126)
}

/// Replaces the basic variable of `definition` in `row`, where it occurs. Tells which variable `enters` it.
fn substitute(row: &mut Row, definition: &Row, variables: &mut [Variable], mut enters: impl FnMut(Var)) -> Option<()> {
    let (_, weight) = row.terms.remove(row.terms.partition_point(|term| term.0 < definition.basic));
    variables[definition.basic as usize].uses -= 1;
    let common = gcd(weight.unsigned_abs(), definition.scale as u64) as i64;
    let own = definition.scale / common;
    let other = weight / common;
    let mut terms = Vec::with_capacity(row.terms.len() + definition.terms.len());
    let mut rest = &row.terms[..];
    for &(var, added) in &definition.terms {
        while let [first, tail @ ..] = rest
            && first.0 < var
        {
            terms.push((first.0, first.1.checked_mul(own)?));
            rest = tail;
        }
        let mut sum = added.checked_mul(other)?;
        if let [first, tail @ ..] = rest
            && first.0 == var
        {
            sum = sum.checked_add(first.1.checked_mul(own)?)?;
            variables[var as usize].uses -= 1;
            rest = tail;
        } else {
            enters(var);
        }
        if sum != 0 {
            terms.push((var, sum));
            variables[var as usize].uses += 1;
        }
    }
    for &(var, weight) in rest {
        terms.push((var, weight.checked_mul(own)?));
    }
    row.scale = row.scale.checked_mul(own)?;
    let shared = |divisor, term: &(Var, i64)| (divisor > 1).then(|| gcd(divisor, term.1.unsigned_abs()));
    if let Some(divisor @ 2..) = terms.iter().try_fold(row.scale as u64, shared) {
        terms.iter_mut().for_each(|term| term.1 /= divisor as i64);
        row.scale /= divisor as i64;
    }
    row.terms = terms;
    Some(())
}

#[cfg(test)]
mod tests {
    use microlp::{ComparisonOp, OptimizationDirection, Problem};

    use super::*;
    use crate::Budget;

    #[test]
    fn feasibility_agrees_with_a_floating_point_solver_and_conflicts_are_infeasible() {
        let budget = Budget::new();
        let mut conflicts = 0;
        for seed in 0..400 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut simplex = Simplex::default();
            let mut sums: Vec<Vec<(Var, i64)>> = (0..5).map(|_| vec![(simplex.variable(), 1)]).collect();
            for _ in 0..8 {
                sums.push((0..5).map(|var| (var, rng.i64(-3..=3))).collect());
                let var = simplex.sum(sums[sums.len() - 1].clone()).unwrap();
                simplex.set_bound(Side { var, lower: rng.bool() }, Some(rng.i128(-4..=4)));
                simplex.set_bound(Side { var: rng.u32(..5), lower: rng.bool() }, Some(rng.i128(-2..=2)));
                let found = simplex.conflict(&mut rng, &mut Meter::new(&budget)).unwrap();
                let every = (0..=var).flat_map(|var| [true, false].map(|lower| Side { var, lower }));
                let mut problem = Problem::new(OptimizationDirection::Minimize);
                let columns: Vec<_> =
                    (0..5).map(|_| problem.add_var(0.0, (f64::NEG_INFINITY, f64::INFINITY))).collect();
                for side in found.clone().unwrap_or_else(|| every.collect()) {
                    let Some(limit) = simplex.bound(side) else { continue };
                    let terms =
                        sums[side.var as usize].iter().map(|&(var, weight)| (columns[var as usize], weight as f64));
                    let sign = if side.lower { ComparisonOp::Ge } else { ComparisonOp::Le };
                    problem.add_constraint(terms.collect::<Vec<_>>(), sign, limit as f64);
                }
                assert_eq!(problem.solve().is_err(), found.is_some(), "seed {seed}");
                conflicts += usize::from(found.is_some());
            }
        }
        assert!((300..2900).contains(&conflicts), "{conflicts}");
    }
}
