//! One run of a test, on a tokio runtime of its own.

use std::fmt;
use std::future::poll_fn;
use std::mem::take;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::Poll;

use partita_runtime::__private::simulation::set_current;

use crate::choices::{ChoiceKey, Choices};
use crate::failure::Cause;
use crate::panics;
use crate::report::Coverage;
use crate::story::Story;
use crate::world::World;

/// The test's own future is polled after at most this many other tasks, so that it gets turns as they do.
const TASKS_PER_TURN: u32 = 8;

/// How many steps the remaining tasks may take once the test's own future is done. The limit is long,
/// so that they reach their assertions, until some run shows that they never come to rest.
pub(crate) const LONG_OVERTIME: u64 = 100_000;
pub(crate) const SHORT_OVERTIME: u64 = 1000;

/// What a test is given for each run. It can be cloned and sent to the run's tasks.
#[derive(Clone)]
pub struct Sim(Arc<World>);

impl Sim {
    /// One of `items`, such as `1..=4` or `[false, true]`, chosen by the run's seed. A failure is
    /// shrunk towards the first, so put the simplest there.
    ///
    /// # Panics
    /// If there are no items.
    #[track_caller]
    pub fn pick<Items: IntoIterator>(&self, items: Items) -> Items::Item {
        let mut items = items.into_iter();
        let item = match items.size_hint() {
            (count, most) if most.unwrap_or(usize::MAX) == count => items.nth(self.position(count)),
            _ => {
                let items = Vec::from_iter(items);
                let position = self.position(items.len());
                items.into_iter().nth(position)
            }
        };
        item.expect("`pick` needs at least one item")
    }

    fn position(&self, count: usize) -> usize {
        let mut state = self.0.lock();
        let nth = state.story.picks.len() as u32;
        let position = state.choices.pick(nth, count.max(1) as u64);
        state.story.picks.push(position);
        position as usize
    }
}

impl fmt::Debug for Sim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Sim")
    }
}

pub(crate) type TestFuture<'a> = Pin<Box<dyn Future<Output = ()> + 'a>>;

/// A test, and what its runs share.
pub(crate) struct TestRunner<'a> {
    pub(crate) test: &'a mut dyn FnMut(Sim) -> TestFuture<'a>,
    pub(crate) max_steps: u64,
    pub(crate) max_overtime: u64,
    pub(crate) coverage: Coverage,
    /// Whether panics also go to the usual hook, which can print a backtrace.
    pub(crate) prints_panics: bool,
}

pub(crate) struct FailedRun {
    pub(crate) cause: Cause,
    pub(crate) story: Story,
    pub(crate) choices: Vec<(ChoiceKey, u64)>,
    /// The steps that it took after the test's own future was done.
    pub(crate) overtime: u64,
}

impl TestRunner<'_> {
    /// Also gives how many steps the run took.
    pub(crate) fn run(&mut self, choices: Choices) -> (Option<FailedRun>, u64) {
        // A thread for blocking work needs the world, which needs the runtime's clock first.
        let shared = Arc::new(OnceLock::<std::sync::Weak<World>>::new());
        let (for_threads, prints_panics) = (shared.clone(), self.prints_panics);
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .start_paused(true)
            .event_interval(TASKS_PER_TURN)
            .on_thread_park(|| panics::watched().into_iter().for_each(|world| world.note_idle()))
            .on_thread_start(move || {
                panics::watch(
                    for_threads.get().and_then(|it| it.upgrade()).map(|it| (it, prints_panics)),
                );
            })
            .build_local(tokio::runtime::LocalOptions::default())
            .expect("a runtime without I/O can always be built");
        let entered = runtime.enter();
        let world = Arc::new(World::new(
            choices,
            take(&mut self.coverage),
            self.max_steps,
            self.max_overtime,
        ));
        drop(entered);
        shared.get_or_init(|| Arc::downgrade(&world));
        panics::watch(Some((world.clone(), prints_panics)));
        set_current(Some(world.clone()));

        let outcome = catch_unwind(AssertUnwindSafe(|| runtime.block_on(self.play(&world))));
        let unwound = outcome.err().map(|payload| panics::message_of(&*payload));
        world.end(unwound.map(|message| Cause::Panic { message, location: None }));
        set_current(None);
        drop(runtime);
        let cause = world.tear_down();
        panics::watch(None);

        let mut state = world.lock();
        self.coverage = take(&mut state.coverage);
        let (story, choices) = (take(&mut state.story), take(&mut state.choices.made));
        let overtime = state.test_done_at.map_or(0, |done| state.steps - done);
        if cause.is_none() && overtime > self.max_overtime {
            self.max_overtime = SHORT_OVERTIME;
        }
        (cause.map(|cause| FailedRun { cause, story, choices, overtime }), state.steps)
    }

    async fn play(&mut self, world: &Arc<World>) {
        tokio::spawn(world.clone().keep_time());
        let mut test = Some((self.test)(Sim(world.clone())));
        poll_fn(|context| {
            world.test_waker.get_or_init(|| context.waker().clone());
            if !world.is_over()
                && test.as_mut().is_some_and(|it| it.as_mut().poll(context).is_ready())
            {
                test = None;
                let mut state = world.lock();
                state.test_done_at = Some(state.steps);
            }
            if world.is_over() { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
    }
}
