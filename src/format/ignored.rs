//! Warnings about the parts of a file that an analysis passes over.

use super::Loaded;
use crate::Net;

/// What an analysis makes of the parts of a file that plain firing ignores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Uses {
    /// Untimed firing from one initial marking.
    Firing,
    /// The time intervals too.
    Time,
    /// A parametric initial marking too.
    Parameters,
    /// It only describes or copies the net.
    Everything,
}

impl Loaded {
    /// Adds a warning for each part of the net that affects its behaviour, and is not among `uses`.
    pub fn warn_of_ignored(&mut self, uses: Uses) {
        self.warnings.extend(uses.warnings(&self.net));
    }
}

impl Uses {
    /// A warning for each part of `net` that affects its behaviour, and is not among these uses.
    pub fn warnings(self, net: &Net) -> impl Iterator<Item = String> {
        let notes = net.annotations();
        let ignores_time = matches!(self, Uses::Firing | Uses::Parameters);
        let ignores_parameters = matches!(self, Uses::Firing | Uses::Time);
        let warnings = [
            (
                ignores_time && net.is_timed(),
                "the time intervals are ignored here; `tokenfire classes` analyses the net with them",
            ),
            (
                ignores_time && !notes.priorities.is_empty(),
                "the priorities between transitions are ignored: any enabled transition may fire",
            ),
            (
                ignores_parameters && !notes.parametric.is_empty(),
                "the initial marking is parametric, and the least one is taken; `tokenfire cover` analyses them all",
            ),
        ];
        warnings.into_iter().filter(|&(applies, _)| applies).map(|(_, text)| text.to_owned())
    }
}
