//! What an operation gives, and how it is made from the endpoint.

use crate::basic::endpoint::BasicEndpoint;
use crate::buffered::endpoint::Endpoint;

/// What an [`Operation`](crate::Operation) can give: a state, a tuple of payloads and a state, or
/// the enum of a choice. The macros implement it; it is public so that code can be generic over it.
pub trait Output: Sized {
    /// Whether `open` takes a message that has arrived. Only a receive gives such an output.
    #[doc(hidden)]
    const TAKES_MESSAGE: bool = false;

    /// Makes the output, once its operation has completed. An operation could hold a pointer to such
    /// a function instead of using a trait, but every message would pay for an indirect call.
    #[doc(hidden)]
    fn open(_: BasicEndpoint) -> Self {
        unreachable!("the output of a buffered protocol is opened by `open_buffered`")
    }

    /// Whether this output belongs to a buffered protocol, and so implements `open_buffered` in
    /// place of `open`.
    #[doc(hidden)]
    const IS_BUFFERED: bool = false;

    /// Makes the output of a buffered protocol's operation, once that has completed.
    #[doc(hidden)]
    fn open_buffered(_: Endpoint) -> Self {
        unreachable!("only the output of a buffered protocol is opened this way")
    }
}

/// Implements [`Output`] for tuples `(payloads.., next_state)`, from one payload up to as many as
/// there are names in the argument.
macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        #[doc(hidden)]
        #[allow(non_snake_case, unused_parens, reason = "one payload is itself, not a tuple")]
        impl<$first: 'static, $($rest: 'static,)* Next: Output> Output for ($first, $($rest,)* Next) {
            const TAKES_MESSAGE: bool = true;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn open(mut endpoint: BasicEndpoint) -> Self {
                let ($first $(, $rest)*) = endpoint.take();
                ($first, $($rest,)* Next::open(endpoint))
            }

            const IS_BUFFERED: bool = Next::IS_BUFFERED;

            #[inline]
            fn open_buffered(mut endpoint: Endpoint) -> Self {
                let ($first $(, $rest)*) = endpoint.unpack();
                ($first, $($rest,)* Next::open_buffered(endpoint))
            }
        }
        tuples!($($rest)*);
    };
}

// One more than the 32 payloads that a label may have, for the index of a member.
tuples!(Index A B C D E F G H I J K L M N O P Q R S T U V W X Y Z AA AB AC AD AE AF);

/// A placeholder for a state whose type is unknown because the protocol has an error. The const
/// argument is that compile error, since rustc reports no further errors about a type that contains
/// one.
///
/// A type alias must use all its parameters, so the alias for a generic state passes them on as
/// `Parameters`.
pub struct Unknown<const ERROR: bool, Parameters = ()>(std::marker::PhantomData<Parameters>);

impl<const ERROR: bool, Parameters> Output for Unknown<ERROR, Parameters> {
    fn open(_: BasicEndpoint) -> Self {
        Self(std::marker::PhantomData)
    }
}
