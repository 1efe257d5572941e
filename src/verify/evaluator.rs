//! The gates of a circuit, kept up to date while a marking changes one place at a time.

use crate::net::circuit::{Atom, Circuit, Gate, GateId};
use crate::{Budget, PlaceId, Stop};

pub(super) struct Evaluator {
    pub(super) gates: Vec<Gate>,
    pub(super) sums: Vec<Vec<(PlaceId, i64)>>,
    marking: Vec<u64>,
    values: Vec<i128>,
    /// For each place, the sums that it is in, with its weight.
    shares: Vec<Vec<(u32, i64)>>,
    /// For each sum, its atoms.
    atoms: Vec<Vec<(GateId, Atom)>>,
    parents: Vec<Vec<u32>>,
    /// For each gate, how many more of its parts must hold; at most 0 if it holds.
    missing: Vec<i32>,
    /// The steps taken that no meter has counted yet.
    work: usize,
}

impl Evaluator {
    pub(super) fn new(circuit: Circuit, marking: &[u64], budget: &Budget) -> Result<Self, Stop> {
        budget.reserve_if_large(Self::bytes_needed(&circuit))?;
        let gates = Vec::from_iter(circuit.gates);
        let sums = Vec::from_iter(circuit.sums);
        let values: Vec<i128> = sums.iter().map(|terms| super::formula::sum_in(terms, marking)).collect();
        let (mut shares, mut atoms) = (vec![Vec::new(); marking.len()], vec![Vec::new(); sums.len()]);
        for (sum, terms) in (0..).zip(&sums) {
            terms.iter().for_each(|&(place, weight)| shares[place.index()].push((sum, weight)));
        }
        let mut parents = vec![Vec::new(); gates.len()];
        let mut missing = Vec::<i32>::with_capacity(gates.len());
        for (id, gate) in gates.iter().enumerate() {
            missing.push(match gate {
                Gate::Atom(atom) => {
                    atoms[atom.sum].push((id, *atom));
                    i32::from(atom.gap(values[atom.sum]) > 0)
                }
                Gate::All(parts) | Gate::Any(parts) => {
                    parts.iter().for_each(|&part| parents[part].push(id as u32));
                    let needed = if matches!(gate, Gate::All(_)) { parts.len() } else { 1 };
                    needed as i32 - parts.iter().filter(|&&part| missing[part] <= 0).count() as i32
                }
            });
        }
        Ok(Self { gates, sums, marking: marking.to_vec(), values, shares, atoms, parents, missing, work: 0 })
    }

    /// About what the tables take. A list with one entry has room for four, and `initial` makes three such lists a place.
    fn bytes_needed(circuit: &Circuit) -> usize {
        let places = circuit.net.places().len();
        let terms: usize = circuit.sums.iter().map(Vec::len).sum();
        let parts = |gate: &Gate| if let Gate::All(parts) | Gate::Any(parts) = gate { parts.len() } else { 0 };
        let gates: usize = circuit.gates.iter().map(|gate| 128 + 8 * parts(gate)).sum();
        32 * (places + terms) + 48 * terms.min(places) + 256 * circuit.sums.len() + gates
    }

    #[inline]
    pub(super) fn holds(&self, gate: GateId) -> bool {
        self.missing[gate] <= 0
    }

    #[inline]
    pub(super) fn value(&self, sum: usize) -> i128 {
        self.values[sum]
    }

    /// Whether any gate or sum depends on the place.
    #[inline]
    pub(super) fn watches(&self, place: usize) -> bool {
        !self.shares[place].is_empty()
    }

    #[inline]
    pub(super) fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    pub(super) fn marking(&self) -> &[u64] {
        &self.marking
    }

    #[inline]
    pub(super) fn set(&mut self, place: usize, tokens: u64) {
        let change = tokens.wrapping_sub(std::mem::replace(&mut self.marking[place], tokens)) as i64;
        if change == 0 {
            return;
        }
        for &(sum, weight) in &self.shares[place] {
            let value = &mut self.values[sum as usize];
            self.work += self.atoms[sum as usize].len();
            *value += i128::from(weight) * i128::from(change);
            for &(gate, atom) in &self.atoms[sum as usize] {
                let holds = if atom.at_least { *value >= atom.limit } else { *value <= atom.limit };
                if holds != (self.missing[gate] == 0) {
                    self.missing[gate] = i32::from(!holds);
                    self.work += pass_on(&self.parents, &mut self.missing, gate, holds);
                }
            }
        }
    }
}

/// Tells the gates above `gate` that it has changed. Gives the steps that this took.
fn pass_on(parents: &[Vec<u32>], missing: &mut [i32], gate: GateId, holds: bool) -> usize {
    let mut work = parents[gate].len();
    for &parent in &parents[gate] {
        let count = &mut missing[parent as usize];
        *count += if holds { -1 } else { 1 };
        if *count == i32::from(!holds) {
            work += pass_on(parents, missing, parent as usize, holds);
        }
    }
    work
}
