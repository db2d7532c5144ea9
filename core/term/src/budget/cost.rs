//! How much budget each kind of work costs, charged with [`Meter::visits`](super::Meter::visits).
//!
//! The unit, called a *look*, is the time to examine one role, node or edge in an unoptimised
//! build. The weights are rough ratios of running time, chosen so that using up a budget takes
//! about as long in any algorithm. Raising a weight can turn an accepted protocol into an undecided
//! one.

/// The fixed cost of building, hashing and storing one state. Each role adds one more unit.
pub const STATE_OVERHEAD: usize = 30;

/// The cost of adding one node to a graph of executions, when the node's state is already stored.
pub const UNFOLD_NODE: usize = 10;

/// The cost of minimising, checking and printing one node of a global type.
pub const FINISH_TYPE_NODE: usize = 100;

/// The cost of replaying one step of an execution and deciding whether an error needs to show it.
pub const REPLAY_STEP: usize = 3;

/// The cost of replaying one step of an execution and turning it into text for an error.
pub const SPELL_STEP: usize = 4;

/// The cost of visiting one node in a shortest-path search, which records its way in a hash map.
pub const PATH_NODE: usize = 4;

/// The cost of hashing or sorting one node as a member of a set of nodes.
pub const SET_MEMBER: usize = 2;

/// The cost of visiting one state of a buffered protocol while searching for bottom components:
/// sets of states that the session can never leave.
pub const COMPONENT_STATE: usize = 3;

/// The cost of numbering and storing a message queue whose contents have not been seen before.
pub const NEW_QUEUE: usize = 4;

/// The cost of storing `count` 32-bit words. Charging for this makes the budget limit memory too.
pub fn store(count: usize) -> usize {
    const WORDS_PER_LOOK: usize = 4;
    count / WORDS_PER_LOOK
}

/// How many numbers a simple loop can compare or copy for one unit of budget.
const NUMBERS_PER_LOOK: usize = 16;

/// The cost of comparing or copying `count` plain numbers.
pub fn scan(count: usize) -> usize {
    count / NUMBERS_PER_LOOK
}

/// The cost of testing one bit in each of `count` sets of roles.
pub fn test_role_sets(count: usize) -> usize {
    const TESTS_PER_LOOK: usize = 4;
    count / TESTS_PER_LOOK
}

/// The cost of copying one set of roles and merging another into it. A set has a bit for each role.
pub fn merge_role_sets(role_count: usize) -> usize {
    const ALLOCATION: usize = 4;
    const BITS_PER_LOOK: usize = 128;
    ALLOCATION + role_count / BITS_PER_LOOK
}

/// The cost of iterating over a bit set with `members` roles in it. Zero words are skipped quickly.
pub fn list_role_set(members: usize, role_count: usize) -> usize {
    const MEMBERS_PER_LOOK: usize = 3;
    const SKIPPED_BITS_PER_LOOK: usize = 512;
    1 + members / MEMBERS_PER_LOOK + role_count / SKIPPED_BITS_PER_LOOK
}

/// The cost of finding the strongly connected components of a subgraph with `nodes` nodes and
/// `edges` edges, in a graph of `graph_size` nodes. The subgraph is copied, and then searched
/// twice.
pub fn components(nodes: usize, edges: usize, graph_size: usize) -> usize {
    const PER_NODE: usize = 6;
    const PER_EDGE: usize = 2;
    PER_NODE * nodes + PER_EDGE * edges + scan(graph_size)
}

/// The cost of unpacking a state of the proof for all family sizes, and working out what each of
/// its `groups` can do. Such a state counts groups of alike members instead of listing each member.
pub fn load_counted_state(groups: usize) -> usize {
    const PER_GROUP: usize = 12;
    STATE_OVERHEAD + groups * PER_GROUP + groups * groups / 2
}

/// The extra cost, on top of [`load_counted_state`], of a group of members with unusually many
/// `options`. Each option is compared with every group. An option that is a request is also
/// compared with each option of the role that serves it, which has about as many.
pub fn many_options(options: usize, groups: usize, are_requests: bool) -> usize {
    const USUAL: usize = 8;
    let unusual = options.saturating_sub(USUAL);
    unusual * (1 + groups / 2) + if are_requests { scan(unusual * unusual) } else { 0 }
}

/// The cost of making one move in a state that counts family members in `groups`, and numbering the
/// resulting state. `sides` is the size of the state's table of what each role knows of each other.
pub fn save_counted_state(groups: usize, sides: usize) -> usize {
    const PER_GROUP: usize = 3;
    STATE_OVERHEAD + groups * PER_GROUP + scan(sides)
}

/// The cost of trying `count` steps from one position of the game that the proof for all family
/// sizes solves.
pub fn game_steps(count: usize) -> usize {
    const STEPS_PER_LOOK: usize = 4;
    1 + count / STEPS_PER_LOOK
}

/// The cost of making and numbering one view of two roles, in the local proof.
pub const VIEW_EDGE: usize = 16;

/// The cost of asking what `neighbours` of a role mean for each of its `choices`.
pub fn weigh_neighbours(neighbours: usize, choices: usize) -> usize {
    const OVERHEAD: usize = 8;
    OVERHEAD + neighbours + choices * (2 + scan(2 * neighbours))
}

/// The cost of one round of striking out the `views` and `edges` of a pair of roles.
pub fn sift_views(views: usize, edges: usize) -> usize {
    const PER_VIEW: usize = 4;
    PER_VIEW * (1 + views) + edges
}
