//! The four figures of the examination `StateSpace`.
//!
//! A diagram or a search gives all four. The two maxima are also bounds, which `verify` can often settle
//! on a net with far too many markings to count. So four computations take turns, until all is known.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::format::Model;
use crate::net::MAX_TOKENS;
use crate::rota::Rota;
use crate::verify::coloured::{self, Questions};
use crate::verify::{self, Formula, Method, Options, Property, Proposition, TokenSum, Value, Verdict};
use crate::{Budget, Halt, Net, Result, Stop, explicit, symbolic};

pub(super) const NAMES: [&str; 4] = ["STATES", "TRANSITIONS", "MAX_TOKEN_IN_PLACE", "MAX_TOKEN_PER_MARKING"];
/// How long a turn lasts. The caches of a diagram take some milliseconds to come back into the processor's.
const QUANTUM: Duration = Duration::from_millis(20);
const DIAGRAM: &str = "diagram";
const IN_PLACE: usize = 2;
const IN_MARKING: usize = 3;

/// In the order of [`NAMES`], each with what found it.
type Figures = [Option<(String, Method)>; 4];

type Work<'a> = dyn Fn(&Budget) -> Result<()> + Sync + 'a;

/// The figures known so far.
struct Sheet<'a> {
    options: &'a Options,
    figures: Mutex<Figures>,
    /// Cancelled once all are known.
    race: Budget,
}

pub(super) fn of(model: &Model, options: &Options, budget: &Budget) -> Result<Figures> {
    let unfolding;
    let net = match model {
        Model::Plain(net) => Some(net),
        // The most tokens in a marking can be had without the unfolding, so a tenth of the time is kept.
        Model::Coloured(net) => {
            let share = budget.time_left().map_or(budget.clone(), |left| budget.clone().with_time_limit(left / 10 * 9));
            unfolding = Halt::split(net.unfold(&share))?.ok();
            unfolding.as_ref()
        }
    };
    let sheet = Sheet { options, figures: Mutex::default(), race: budget.child() };
    net.map_or(Ok(()), |net| sheet.race(model, net))?;
    // If time is left, memory was short, and the maxima can now have all of it.
    let is_wanted = |index: usize| budget.check().is_ok() && sheet.figures()[index].is_none();
    let for_place = net.filter(|_| is_wanted(IN_PLACE));
    if is_wanted(IN_MARKING) {
        let half = budget.time_left().filter(|_| for_place.is_some()).map(|left| left / 2);
        sheet.bound_marking(model, &budget.clone().with_time_limit(half.unwrap_or(Duration::MAX)))?;
    }
    if let Some(net) = for_place.filter(|_| is_wanted(IN_PLACE)) {
        sheet.bound_place(net, budget)?;
    }
    Ok(sheet.figures().clone())
}

impl Sheet<'_> {
    fn race(&self, model: &Model, net: &Net) -> Result<()> {
        let threads = self.race.threads();
        // The limit is on the whole process. With a lower one, the others give up first, and the diagram,
        // which may yet finish, gets their memory.
        let lesser = |threads| self.race.clone().with_max_memory(self.race.max_memory() / 3 * 2).with_threads(threads);
        let contenders: [(&str, Budget, &Work); 4] = [
            (DIAGRAM, self.race.clone().with_threads(threads.div_ceil(2)), &|budget| self.count(net, budget)),
            ("search", lesser(threads / 2), &|budget| self.search(net, budget)),
            (NAMES[IN_PLACE], lesser(1), &|budget| self.bound_place(net, budget)),
            (NAMES[IN_MARKING], lesser(1), &|budget| self.bound_marking(model, budget)),
        ];
        let goes_on = || matches!(self.race.check(), Ok(()) | Err(Stop::MaxMemory));
        thread::scope(|scope| {
            let mut rota = Rota::new(scope);
            for (name, budget, work) in contenders {
                // The diagram counts most small nets before the others start.
                let delay = if name == DIAGRAM { Duration::ZERO } else { QUANTUM };
                rota.start(name, &budget, delay, move |own| own.check().map_or(Ok(()), |()| work(own)))?;
            }
            while rota.keys().len() > 0 && goes_on() {
                // The diagram has two thirds of a lone thread: it is the likeliest to give all four figures, and a
                // maximum mostly comes at once or never.
                rota.rotate(threads, |name| if name == DIAGRAM { 6.0 } else { 1.0 }, goes_on);
                thread::park_timeout(QUANTUM);
                std::iter::from_fn(|| rota.next_ended()).try_for_each(|(_, outcome)| outcome)?;
            }
            rota.finish().into_iter().collect()
        })
    }

    fn count(&self, net: &Net, budget: &Budget) -> Result<()> {
        let found = symbolic::count(net, symbolic::Engine::Saturation, budget)?;
        let figures: [&dyn ToString; 4] =
            [&found.markings, &found.edges, &found.max_tokens_in_place, &found.max_tokens_in_marking];
        self.post_all(found.stopped_by, figures, Method::Saturation);
        Ok(())
    }

    fn search(&self, net: &Net, budget: &Budget) -> Result<()> {
        let found = explicit::explore(net, &self.options.explicit, budget)?;
        let figures: [&dyn ToString; 4] =
            [&found.markings, &found.edges, &found.max_tokens_in_place, &found.max_tokens_in_marking];
        self.post_all(found.stopped_by, figures, Method::Explicit);
        Ok(())
    }

    fn bound_place(&self, net: &Net, budget: &Budget) -> Result<()> {
        if let Some((most, by)) = most_in_place(net, &self.for_bounds(), budget)? {
            self.post(IN_PLACE, &most, by);
        }
        Ok(())
    }

    fn bound_marking(&self, model: &Model, budget: &Budget) -> Result<()> {
        let all = |net: &Net| Formula::bound(net, "all", TokenSum::of(net.place_ids())).map(|all| [all]);
        let mut found = match model {
            Model::Plain(net) => verify::query(net, &all(net)?, &self.for_bounds(), budget)?,
            // With its colours merged, the net may be small enough for any method.
            Model::Coloured(net) => {
                let all = all(net.outline())?;
                coloured::decide(net, Questions::Formulas(&all), self.options, budget, &mut |_, _| {})?.1
            }
        };
        match found.verdicts.remove(0) {
            Some(Verdict { value: Value::Number(most), by, .. }) => self.post(IN_MARKING, &most, by),
            Some(Verdict { by, .. }) => self.post_unbounded(by),
            None => {}
        }
        Ok(())
    }

    /// Without the two methods that run already, and stubborn sets, which spare nothing when all places matter.
    fn for_bounds(&self) -> Options {
        let mut options = self.options.clone();
        options.methods.retain(|method| ![Method::Saturation, Method::Explicit, Method::Stubborn].contains(method));
        options
    }

    fn figures(&self) -> MutexGuard<'_, Figures> {
        self.figures.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn post(&self, index: usize, figure: &dyn ToString, by: Method) {
        log::info!("{} is found by {by}", NAMES[index]);
        let mut figures = self.figures();
        figures[index].get_or_insert((figure.to_string(), by));
        if figures.iter().all(Option::is_some) {
            self.race.cancel();
        }
    }

    fn post_unbounded(&self, by: Method) {
        (0..NAMES.len()).for_each(|index| self.post(index, &"+inf", by));
    }

    /// Posts what a pass over all markings has settled, if it ended with `stop`.
    fn post_all(&self, stop: Option<Stop>, figures: [&dyn ToString; 4], by: Method) {
        match stop {
            None => figures.into_iter().enumerate().for_each(|(index, figure)| self.post(index, figure, by)),
            Some(Stop::Unbounded) => self.post_unbounded(by),
            Some(_) => {}
        }
    }
}

/// Asks whether some place can hold so many tokens: in steps that double until none can, and then halve.
fn most_in_place(net: &Net, options: &Options, budget: &Budget) -> Result<Option<(u64, Method)>> {
    let mut reached = net.places().iter().map(|place| place.initial).max().unwrap_or(0);
    let mut refuted: Option<(u64, Method)> = None;
    let mut step = 1;
    while reached < MAX_TOKENS && budget.check().and_then(|()| budget.reserve_unless_small(net.footprint())).is_ok() {
        let tokens = match refuted {
            Some((tokens, by)) if tokens == reached + 1 => return Ok(Some((reached, by))),
            Some((tokens, _)) => reached.midpoint(tokens),
            None => (reached + step).min(MAX_TOKENS),
        };
        match can_hold(net, tokens, options, budget)? {
            Some((true, _)) => (reached, step) = (tokens, (2 * step).min(tokens)),
            Some((false, by)) => refuted = Some((tokens, by)),
            None => break,
        }
    }
    Ok(None)
}

/// Whether some place ever holds so many `tokens`.
fn can_hold(net: &Net, tokens: u64, options: &Options, budget: &Budget) -> Result<Option<(bool, Method)>> {
    // More methods know this property than that formula. In an unfolding it is about all colours together.
    if tokens == 2 && !net.is_unfolded() {
        let verdict = verify::check(net, &[Property::Safe], options, budget)?.verdicts.remove(0);
        return Ok(verdict.map(|verdict| (!verdict.holds(), verdict.by)));
    }
    let some = Proposition::any(net.place_ids().map(|place| TokenSum::from(place).at_least(tokens.into())));
    let verdict = verify::query(net, &[Formula::holds(net, "some", some.ef())?], options, budget)?.verdicts.remove(0);
    Ok(verdict.map(|verdict| (verdict.holds(), verdict.by)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Kinds, finite_nets, net};

    fn figures(net: Net, budget: &Budget) -> [Option<String>; 4] {
        of(&Model::Plain(net), &Options::default(), budget).unwrap().map(|figure| Some(figure?.0))
    }

    #[test]
    fn the_bounds_alone_and_the_race_agree_with_the_naive_search() {
        let options = Options { witnesses: false, ..Options::default() };
        for (index, (net, graph)) in finite_nets(Kinds::All, 60, 300).enumerate() {
            let budget = Budget::new().with_threads(1 + index % 3);
            let [markings, edges, _, in_place, in_marking] = graph.counts().map(|count| Some(count.to_string()));
            let most = most_in_place(&net, &options, &budget).unwrap();
            assert_eq!(most.map(|(most, _)| most.to_string()), in_place, "{}", net.name());
            assert_eq!(figures(net, &budget), [markings, edges, in_place, in_marking]);
        }
    }

    #[test]
    fn a_net_that_cannot_be_counted_still_gets_its_maxima() {
        let huge = "pl a (4000000000000)\ntr t a*2 -> b\ntr u b -> a*2\npl c (1)\ntr v c -> d*3";
        let (model, options) = (Model::Plain(net(huge)), Options::default());
        let Model::Plain(net) = &model else { unreachable!() };
        let sheet = Sheet { options: &options, figures: Mutex::default(), race: Budget::new().with_threads(1) };
        let known = || sheet.figures().clone().map(|figure| Some(figure?.0));
        std::thread::scope(|scope| {
            let race = scope.spawn(|| sheet.race(&model, net));
            while known().iter().flatten().count() < 2 && !race.is_finished() {
                std::thread::sleep(Duration::from_millis(5));
            }
            sheet.race.cancel();
        });
        assert_eq!(known(), [None, None, Some("4000000000000".into()), Some("4000000000003".into())]);
    }

    #[test]
    fn an_unbounded_net_has_four_infinite_figures_on_one_thread() {
        let found = figures(net("pl p (1)\ntr t p -> p q"), &Budget::new().with_threads(1));
        assert_eq!(found, [(); 4].map(|()| Some("+inf".to_owned())));
    }
}
