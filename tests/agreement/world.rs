//! What the roles of one run share: how it is set up, and the records that judge it.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use partita::__private::buffered::Size;

use crate::case::Case;
use crate::ledger::Ledger;
use crate::model::Model;

/// In how many runs each kind of option, fault and outcome has occurred.
pub type Coverage = BTreeMap<String, usize>;

pub struct World<'a> {
    pub case: &'a Case,
    seed: u64,
    /// For each role, how many members it has or will have.
    pub sizes: Vec<usize>,
    /// Whether roles crash and give up on each other.
    pub has_faults: bool,
    /// Whether stubs take roles over.
    pub has_stubs: bool,
    pub ledger: RefCell<Ledger<'a>>,
    /// Only where every move is known: in one process, and without stubs.
    pub model: Option<RefCell<Model<'a>>>,
    /// How many waits have come to an end.
    pub progress: Cell<usize>,
    occurred: RefCell<BTreeSet<String>>,
    coverage: &'a RefCell<Coverage>,
}

impl<'a> World<'a> {
    /// Also gives the source of all further choices in the run.
    pub fn new(case: &'a Case, seed: u64, coverage: &'a RefCell<Coverage>) -> (Self, Rng) {
        let mut random = Rng::with_seed(seed);
        let sizes = case.roles.iter().map(|role| match role.size {
            Size::One => 1,
            Size::Exactly(size) => size,
            Size::Chosen(least, most) => random.usize(least..=most.unwrap_or(least + 4)),
            Size::Joining => random.usize(..=5),
        });
        let world = Self {
            case,
            seed,
            sizes: sizes.collect(),
            has_faults: random.u8(..4) > 0,
            has_stubs: false,
            ledger: RefCell::new(Ledger::new(case)),
            model: None,
            progress: Cell::new(0),
            occurred: RefCell::default(),
            coverage,
        };
        (world, random)
    }

    pub fn with_model<T>(&self, act: impl FnOnce(&mut Model<'a>) -> T) -> Option<T> {
        self.model.as_ref().map(|model| act(&mut model.borrow_mut()))
    }

    pub fn cover(&self, what: impl Into<String>) {
        let what = what.into();
        if self.occurred.borrow_mut().insert(what.clone()) {
            *self.coverage.borrow_mut().entry(what).or_default() += 1;
        }
    }
}

/// Says which run it was that failed, whether in a check or inside the runtime.
impl Drop for World<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("with seed {} and sizes {:?} of\n{}", self.seed, self.sizes, self.case.text);
        }
    }
}
