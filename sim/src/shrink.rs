//! Looks for a simpler run that fails in the same way: smaller picks, fewer faults, shorter delays.

use crate::choices::{ChoiceKind, Choices, Script, combine};
use crate::run::{FailedRun, TestRunner};

/// Shrinking stops after this many runs, or this many steps in all. Neither depends on the
/// machine, so a replay shrinks to the same run.
const MAX_RUNS: u32 = 3000;
const MAX_STEPS: u64 = 600_000;

/// With a smaller pick the old faults may hit nobody, so this many fresh seeds are tried too.
const SEEDS_PER_PICK: u32 = 60;

/// One failing run shrinks only so far. Others are sought among this many seeds, and shrunk as well.
const SEEDS_FOR_RIVALS: u32 = 100;
const RIVALS: u32 = 3;

struct Shrinker<'a, 'b> {
    runner: &'a mut TestRunner<'b>,
    seed: u64,
    runs: u32,
    steps: u64,
}

pub(crate) fn shrink(runner: &mut TestRunner<'_>, seed: u64, mut best: FailedRun) -> FailedRun {
    let mut shrinker = Shrinker { runner, seed, runs: 0, steps: 0 };
    shrinker.drop_choices(&mut best);
    shrinker.lower_picks(&mut best);
    shrinker.drop_choices(&mut best);
    let size = |run: &FailedRun| (run.story.fault_count(), run.story.lines.len());
    for _ in 0..RIVALS {
        let picks = picks_of(&best);
        let Some(mut rival) = shrinker.search(&best, &picks, SEEDS_FOR_RIVALS) else { break };
        shrinker.drop_choices(&mut rival);
        if size(&rival) < size(&best) {
            best = rival;
        }
    }
    shrinker.lower_choices(&mut best);
    shrinker.drop_choices(&mut best);
    best
}

fn picks_of(run: &FailedRun) -> Script {
    run.choices.iter().copied().filter(|(key, _)| key.kind == ChoiceKind::Pick).collect()
}

impl Shrinker<'_, '_> {
    fn is_spent(&self) -> bool {
        self.runs >= MAX_RUNS || self.steps >= MAX_STEPS
    }

    /// The run with these choices, if it fails as `like` does.
    fn attempt(
        &mut self,
        like: &FailedRun,
        seed: Option<u64>,
        script: Script,
    ) -> Option<FailedRun> {
        if self.is_spent() {
            return None;
        }
        let (failed, steps) = self.runner.run(Choices::new(seed, script));
        (self.runs, self.steps) = (self.runs + 1, self.steps + steps);
        failed.filter(|run| run.cause.is_like(&like.cause))
    }

    /// Replaces `best` with the run of `script`, if that fails alike.
    fn adopt(&mut self, best: &mut FailedRun, script: Script) -> bool {
        self.attempt(best, None, script).map(|run| *best = run).is_some()
    }

    fn search(&mut self, like: &FailedRun, picks: &Script, seeds: u32) -> Option<FailedRun> {
        (0..seeds).find_map(|_| {
            self.attempt(like, Some(combine(self.seed, self.runs.into())), picks.clone())
        })
    }

    fn lower_picks(&mut self, best: &mut FailedRun) {
        for key in picks_of(best).into_keys() {
            let Some(&position) = picks_of(best).get(&key) else { continue };
            for lower in (0..position.min(4)).chain((position > 8).then_some(position / 2)) {
                let (mut script, mut picks) =
                    (Script::from_iter(best.choices.clone()), picks_of(best));
                script.insert(key, lower);
                picks.insert(key, lower);
                let found = self
                    .attempt(best, None, script)
                    .or_else(|| self.search(best, &picks, SEEDS_PER_PICK));
                if let Some(run) = found {
                    *best = run;
                    break;
                }
            }
        }
    }

    /// Makes choices calm: all at once, then by halves, and so on down to each alone. Sorting puts
    /// faults first, and choices of a kind together.
    fn drop_choices(&mut self, best: &mut FailedRun) {
        let troubles = |run: &FailedRun| {
            let mut keys = Vec::from_iter(
                run.choices.iter().map(|it| it.0).filter(|key| key.kind != ChoiceKind::Pick),
            );
            keys.sort_unstable();
            keys
        };
        let mut length = troubles(best).len();
        while length > 0 && !self.is_spent() {
            let (mut start, mut has_shrunk) = (0, false);
            while let Some(chunk) =
                troubles(best).get(start..).and_then(|rest| rest.chunks(length).next())
                && !self.is_spent()
            {
                let mut script = Script::from_iter(best.choices.clone());
                script.retain(|key, _| chunk.binary_search(key).is_err());
                if self.adopt(best, script) {
                    has_shrunk = true;
                } else {
                    start += length;
                }
            }
            if length > 1 || !has_shrunk {
                length /= 2;
            }
        }
    }

    /// Lowers each number as far as it goes, by bisection. A delay ends up at the deadline that it passes.
    fn lower_choices(&mut self, best: &mut FailedRun) {
        for (key, mut failing) in best.choices.clone() {
            let mut least = u64::from(key.kind != ChoiceKind::Pick);
            let mut trial = least;
            while least < failing && !self.is_spent() {
                let mut script = Script::from_iter(best.choices.clone());
                script.insert(key, trial);
                if self.adopt(best, script) {
                    failing = trial;
                } else {
                    least = trial + 1;
                }
                trial = least + (failing - least) / 2;
            }
        }
    }
}
