//! What Partita's generated code runs on. Programs use it through the crate `partita`.
//!
//! Each folder uses only those below it:
//!
//! | folder | job |
//! |---|---|
//! | `net` | roles in separate processes, on either runtime |
//! | `api` | the states, futures and handles that users hold, on either runtime |
//! | `basic` | the runtime of protocols whose states each talk to one peer |
//! | `buffered` | the runtime of all other protocols |
//! | `common` | a protocol's tables, errors, settings and small tools |

#![deny(unsafe_code)]

// The loom models call the macros, whose output names `partita`.
#[cfg(all(test, loom))]
extern crate self as partita;

mod api;
mod basic;
mod buffered;
mod common;
#[cfg(all(test, loom))]
mod models;
#[cfg(feature = "net")]
pub mod net;

pub use api::handle::{HandleCall, HandleError};
pub use api::operation::{Exchanged, Operation, Raced, Ready, RecvOr, TimedRecv, Tried};
pub use api::output::Output;
pub use api::parts::Alone;
pub use api::prelude;
pub use buffered::connect::Joiner;
pub use buffered::each::Each;
pub use buffered::peers::{Members, Waiting};
pub use buffered::sizes::SizeError;
pub use common::config::Config;
pub use common::error::{Error, ErrorKind, Participant};
#[cfg(feature = "inspect")]
pub use common::inspect::inspect;
#[cfg(all(test, loom))]
use partita_macros::{global, session};

/// What [`inspect`](fn@inspect) gives.
#[cfg(feature = "inspect")]
pub mod inspect {
    pub use crate::common::inspect::{BufferUse, RoleSnapshot, Snapshot, StatusCount, Wait};
}

/// What generated code calls. It is not part of the public interface and changes without notice.
#[doc(hidden)]
pub mod __private {
    // Generated code names `Vec` through this path, because a `no_std` crate cannot write
    // `std::vec::Vec`.
    pub use std::vec::Vec;

    #[cfg(all(test, loom))]
    pub use partita_macros::{replace_with, session_with_global, session_with_session};

    pub use crate::api::generic::GenericProtocol;
    #[cfg(feature = "net")]
    pub use crate::api::generic::fingerprint_with_arguments;
    pub use crate::api::handle::{Driver, HandleTable, Runner, StateRow, Turn, TurnKind};
    pub use crate::api::output::Unknown;
    pub use crate::api::parts::{LeadsTo, Numbering, Starts, StubPayloads};
    pub use crate::api::same_type::{same_as_elsewhere, same_as_in_global, same_part};
    pub use crate::api::state::{IssuedTo, Sealed, seal, write_endpoints, write_name};
    pub use crate::basic::channel::PayloadType;
    pub use crate::basic::endpoint::{BasicBlank as Blank, BasicEndpoint as Endpoint};
    pub use crate::basic::payloads::{Itself, Payload, PayloadTypes, WithinBounds};
    pub use crate::basic::plan::BasicProtocol as Protocol;
    pub use crate::common::packed::PackedTables;
    #[cfg(feature = "net")]
    pub use crate::net::generated::{
        Codec, EachSize, EndState, PartCodecs, SizesFor, Wire, WirePayload, WirePayloads,
    };
    pub use crate::{
        __first_type as first_type, __impl_states as impl_states, __second_type as second_type,
    };

    /// What the crate `partita-sim` builds on.
    #[cfg(feature = "sim")]
    pub mod simulation {
        pub use crate::common::inspect::RoleRecord;
        pub use crate::common::names::{Names, RoleIdentity};
        pub use crate::common::simulation::{RoleEvent, Simulator, Transit, set_current};
    }

    /// What the code generated for a buffered protocol calls.
    pub mod buffered {
        pub use crate::__impl_buffered_states as impl_states;
        pub use crate::buffered::connect::Endpoints;
        pub use crate::buffered::each::unzip;
        pub use crate::buffered::endpoint::{Answer, Blank, Endpoint, MakePayload};

        pub use crate::buffered::plan::Protocol;
        pub use crate::common::tables::{
            Action, Capacity, MessageTable, RoleTable, Selector, Size, Tables, Transition,
        };
        #[cfg(feature = "net")]
        pub use crate::net::generated::BufferedWire as Wire;
    }
}
