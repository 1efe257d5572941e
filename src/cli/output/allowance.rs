//! Drops the witnesses that there is no time left to print.

use super::reply::Reply;
use super::wording::plural;
use crate::analysis::Outcome;
use crate::{Budget, Net, Witness};

/// The bytes of JSON that go out in a second. This is less than a pipe takes, to be safe on a slow machine.
const BYTES_A_SECOND: f64 = 1e8;
/// How far printing may run past the time limit, so that ordinary witnesses are never lost to it.
const SPARE_SECONDS: f64 = 1.0;
/// What a step takes besides its id: its quotes and comma, or in a timed run, as long as so many
/// bytes take, for its delay and date.
const UNTIMED_BYTES: usize = 3;
const TIMED_BYTES: usize = 80;

/// The bytes that witnesses may still take.
pub(crate) struct Allowance(f64);

impl Allowance {
    /// Text folds and shortens its witnesses, so only JSON is limited.
    pub(crate) fn new(as_json: bool, budget: &Budget) -> Self {
        let seconds = budget.time_left().filter(|_| as_json).map_or(f64::INFINITY, |left| left.as_secs_f64());
        Self((seconds + SPARE_SECONDS) * BYTES_A_SECOND)
    }

    /// Says whether `witness` fits, and counts it if it does.
    pub(crate) fn takes(&mut self, net: &Net, witness: &Witness, is_timed: bool) -> bool {
        let extra = if is_timed { TIMED_BYTES } else { UNTIMED_BYTES };
        let bytes = witness.sequence.iter().map(|&step| net.transition(step).id.len() + extra).sum::<usize>() as f64;
        let fits = bytes <= self.0;
        self.0 -= if fits { bytes } else { 0.0 };
        fits
    }

    /// Leaves each verdict, without its witness if that does not fit.
    pub(crate) fn trim<Q: std::fmt::Display>(mut self, net: &Net, outcomes: &mut [Outcome<Q>], reply: &mut Reply) {
        for Outcome { question, verdict, .. } in outcomes {
            let Some(verdict) = verdict else { continue };
            let is_timed = verdict.delays.is_some();
            if let Some(dropped) = verdict.witness.take_if(|witness| !self.takes(net, witness, is_timed)) {
                reply.warn(too_long(&format!("`{question}`"), &dropped));
            }
        }
    }
}

pub(crate) fn too_long(subject: &str, witness: &Witness) -> String {
    let steps = plural(witness.sequence.len(), "step");
    format!("the witness for {subject} is left out: its {steps} cannot be printed within the time limit")
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn witnesses_share_what_can_be_printed_in_the_time_left() {
        let net = crate::testing::net(&format!("tr {}", "t".repeat(997)));
        let witness = |steps| net.replay(std::iter::repeat_n(crate::TransitionId::new(0), steps)).unwrap();
        let over = Budget::new().with_time_limit(Duration::ZERO);
        let mut allowance = Allowance::new(true, &over);
        assert_eq!(
            [60_000, 60_000, 40_000].map(|steps| allowance.takes(&net, &witness(steps), false)),
            [true, false, true]
        );
        assert!(Allowance::new(false, &over).takes(&net, &witness(200_000), false));
        assert!(Allowance::new(true, &Budget::new()).takes(&net, &witness(200_000), false));
    }
}
