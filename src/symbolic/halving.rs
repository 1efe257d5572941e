//! Successive halving without an end: who gets the next share of work.
//!
//! Each rung doubles the steps that a search has had. When a rung has a turn, it goes to the search
//! waiting there that has found the most markings. High rungs have few turns, so the leader gets
//! up to two fifths of the work, while new candidates never stop entering at the bottom.

/// The n-th search passes a rung when the leader has done n to this power times as much. Above 1,
/// the shares of all the searches have a finite sum, so the leader keeps a fixed part.
const SELECTIVITY: f64 = 1.5;
/// How many searches may wait on a rung. Each holds its diagrams, and a fifth best would hardly get a turn.
const WAITING: usize = 4;

struct Rung<T> {
    /// Each with its progress, the best last.
    waiting: Vec<(f64, T)>,
    turns: usize,
    /// The best progress of those that have gone on.
    record: f64,
}

impl<T> Rung<T> {
    fn lead(&self) -> f64 {
        self.waiting.last().map_or(0.0, |best| best.0)
    }

    /// How many turns count against the next. A search that beats the record need not queue, or it
    /// could never overtake a leader that started earlier.
    fn queue(&self) -> usize {
        if self.lead() > self.record { 0 } else { self.turns }
    }
}

/// The searches that compete with one another.
pub(super) struct Bracket<T> {
    rungs: Vec<Rung<T>>,
    entered: usize,
}

pub(super) enum Promotion<T> {
    /// The candidate with this number is to climb to rung 0.
    Enter(usize),
    /// A search is to climb to this rung.
    Climb(usize, T),
}

impl<T> Default for Bracket<T> {
    fn default() -> Self {
        Self { rungs: Vec::new(), entered: 0 }
    }
}

impl<T> Bracket<T> {
    /// When the next turn is due, in units of the work that reaches rung 0.
    pub(super) fn due(&self) -> f64 {
        self.next().0
    }

    fn next(&self) -> (f64, Option<usize>) {
        let due = |turns: usize, work: f64| (turns as f64 + 1.0).powf(SELECTIVITY) * work;
        let rungs = self.rungs.iter().enumerate().filter(|(_, rung)| !rung.waiting.is_empty());
        let climbs = rungs.map(|(index, rung)| (due(rung.queue(), (index as f64).exp2()), Some(index)));
        climbs.fold((due(self.entered, 0.5), None), |best, climb| if climb.0 < best.0 { climb } else { best })
    }

    pub(super) fn take_turn(&mut self) -> Promotion<T> {
        if let Some(index) = self.next().1
            && let Some((progress, search)) = self.rungs[index].waiting.pop()
        {
            let rung = &mut self.rungs[index];
            (rung.turns, rung.record) = (rung.turns + 1, rung.record.max(progress));
            return Promotion::Climb(index + 1, search);
        }
        self.entered += 1;
        Promotion::Enter(self.entered - 1)
    }

    /// Puts a search on the rung that it has reached, and gives the one that drops out for it.
    pub(super) fn arrive(&mut self, rung: usize, progress: f64, search: T) -> Option<T> {
        if self.rungs.len() == rung {
            self.rungs.push(Rung { waiting: Vec::new(), turns: 0, record: 0.0 });
        }
        let waiting = &mut self.rungs[rung].waiting;
        waiting.insert(waiting.partition_point(|other| other.0 < progress), (progress, search));
        (waiting.len() > WAITING).then(|| waiting.remove(0).1)
    }

    /// The most progress of a waiting search; 0 if none waits.
    pub(super) fn lead(&self) -> f64 {
        self.rungs.iter().map(Rung::lead).fold(0.0, f64::max)
    }

    /// That search; of equals, the one on the highest rung.
    pub(super) fn take_leader(&mut self) -> Option<T> {
        let rung = self.rungs.iter_mut().max_by(|left, right| left.lead().total_cmp(&right.lead()))?;
        rung.waiting.pop().map(|(_, search)| search)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_but_better_candidate_ends_up_highest() {
        let mut bracket = Bracket::default();
        let mut highest = (0, 0);
        while highest.0 < 12 {
            let (rung, number) = match bracket.take_turn() {
                Promotion::Enter(number) => (0, number),
                Promotion::Climb(rung, number) => (rung, number),
            };
            highest = if rung > highest.0 { (rung, number) } else { highest };
            bracket.arrive(rung, if number == 9 { 2.0 } else { 1.0 }, number);
        }
        assert_eq!(highest.1, 9);
    }
}
