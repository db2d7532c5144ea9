//! What an operation gives, and how it is made from the endpoint.

use crate::endpoint::Endpoint;

/// What an [`Operation`](crate::Operation) can give: a state, a tuple of payloads and a state, or
/// the enum of a choice. The macros implement it; it is public so that code can be generic over it.
pub trait Output: Sized {
    /// Whether only a receive gives it, which spares its future the code of the other tasks.
    #[doc(hidden)]
    const ONLY_RECEIVED: bool = false;

    /// Completes `branch`. This is a trait rather than a function pointer because the indirect call
    /// would cost a tenth of a message's time.
    #[doc(hidden)]
    fn open(endpoint: Endpoint, branch: usize) -> Self;
}

/// Implements [`Output`] for each number of payloads up to that of the names given.
macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        #[doc(hidden)]
        #[allow(non_snake_case, unused_parens, reason = "one payload is itself, not a tuple")]
        impl<$first: 'static, $($rest: 'static,)* Next: Output> Output for ($first, $($rest,)* Next) {
            const ONLY_RECEIVED: bool = true;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn open(mut endpoint: Endpoint, branch: usize) -> Self {
                let ($first $(, $rest)*) = endpoint.take(branch);
                ($first, $($rest,)* Next::open(endpoint, branch))
            }
        }
        tuples!($($rest)*);
    };
}

tuples!(A B C D E F G H I J K L M N O P Q R S T U V W X Y Z AA AB AC AD AE AF);
