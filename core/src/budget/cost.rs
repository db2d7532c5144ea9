//! What each kind of work costs, to be paid with [`Meter::visits`](super::Meter::visits).
//!
//! The unit is one look at one role, node or edge in an unoptimised build. The weights are rough
//! ratios of running time, chosen so that a spent budget takes about as long whichever algorithm
//! spent it. Raising one can turn an accepted protocol into an undecided one.

/// Building, hashing and storing one state, apart from the one look at each of its roles.
pub const STATE_OVERHEAD: usize = 30;

/// Adding one node to a graph that is being unfolded, where its state is already known.
pub const UNFOLD_NODE: usize = 10;

/// Minimising, checking and printing one node of a global type.
pub const FINISH_TYPE_NODE: usize = 100;

/// Taking one step of a known run again, and deciding whether an error needs to show it.
pub const REPLAY_STEP: usize = 3;

/// Taking one step of a known run again, and spelling it out for an error.
pub const SPELL_STEP: usize = 4;

/// Passing one node in a search for a shortest path, which records its way in a hash map.
pub const PATH_NODE: usize = 4;

/// Hashing or sorting one node as a member of a set of nodes.
pub const SET_MEMBER: usize = 2;

/// Entering and leaving one state of a buffered protocol in the search for its traps.
pub const TRAP_STATE: usize = 3;

/// Numbering and storing the contents of a queue that no state has had before.
pub const NEW_QUEUE: usize = 4;

/// Keeping `count` 32-bit words. It is charged for the memory, which the budget so bounds too.
pub fn store(count: usize) -> usize {
    const WORDS_PER_LOOK: usize = 4;
    count / WORDS_PER_LOOK
}

/// A loop that only compares or copies numbers gets through this many in the time of one look.
const NUMBERS_PER_LOOK: usize = 16;

/// Comparing or copying `count` plain numbers.
pub fn scan(count: usize) -> usize {
    count / NUMBERS_PER_LOOK
}

/// Testing one bit in each of `count` sets of roles.
pub fn test_role_sets(count: usize) -> usize {
    const TESTS_PER_LOOK: usize = 4;
    count / TESTS_PER_LOOK
}

/// Copying one set of roles and merging another into it. Sets hold a bit for each role.
pub fn merge_role_sets(role_count: usize) -> usize {
    const ALLOCATION: usize = 4;
    const BITS_PER_LOOK: usize = 128;
    ALLOCATION + role_count / BITS_PER_LOOK
}

/// Going through a set of roles that has `members`. Its empty words are skipped quickly.
pub fn list_role_set(members: usize, role_count: usize) -> usize {
    const MEMBERS_PER_LOOK: usize = 3;
    const SKIPPED_BITS_PER_LOOK: usize = 512;
    1 + members / MEMBERS_PER_LOOK + role_count / SKIPPED_BITS_PER_LOOK
}

/// Finding the strongly connected components among `nodes` of a graph that has `graph_size`. They
/// are copied into a graph of their own, which is then searched twice.
pub fn components(nodes: usize, edges: usize, graph_size: usize) -> usize {
    const PER_NODE: usize = 6;
    const PER_EDGE: usize = 2;
    PER_NODE * nodes + PER_EDGE * edges + scan(graph_size)
}

/// Unpacking a state with counted members, and working out what each of its groups can do.
pub fn survey_counted_state(groups: usize) -> usize {
    const PER_GROUP: usize = 12;
    STATE_OVERHEAD + groups * PER_GROUP + groups * groups / 2
}

/// What one group adds to [`survey_counted_state`] if it has more options than is usual. Each is
/// held against every group, and a request against each option of its server, which has as many.
pub fn many_options(options: usize, groups: usize, are_requests: bool) -> usize {
    const USUAL: usize = 8;
    let unusual = options.saturating_sub(USUAL);
    unusual * (1 + groups / 2) + if are_requests { scan(unusual * unusual) } else { 0 }
}

/// Making a move in a state with counted members, and numbering the result. `sides` is the size of
/// its table of what each role knows of each other.
pub fn save_counted_state(groups: usize, sides: usize) -> usize {
    const PER_GROUP: usize = 3;
    STATE_OVERHEAD + groups * PER_GROUP + scan(sides)
}

/// Trying each of so many steps from one spot of the game on counted states.
pub fn game_steps(count: usize) -> usize {
    const STEPS_PER_LOOK: usize = 4;
    1 + count / STEPS_PER_LOOK
}
